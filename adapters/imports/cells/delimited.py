"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from tailrace.adapters.imports.cells.limits import count_cells, require_few
from tailrace.adapters.imports.cells.sheet import InputCell, Sheet, SheetRow

_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


def sheets(text: str) -> Iterator[Sheet]:
    """The text as split by each delimiter that it might have, the likeliest first."""
    if stated := _SEP_LINE.match(text):
        yield _sheet("\n" + text[stated.end() :], stated[1])
        return
    marks = (mark for mark in ";\t,|" if mark in text)
    for mark in sorted(marks, key=lambda mark: -text.count(mark, 0, 10_000)):
        yield _sheet(text, mark)


def _sheet(text: str, delimiter: str) -> Sheet:
    last = text.rstrip(" ")[-1:]
    sheet = Sheet(
        "", delimiter=delimiter, ends_in_mid_line=last != "\n", ends_in_a_digit=last.isdigit()
    )
    used = text.rstrip(delimiter + "\n")  # A spreadsheet may save a million empty rows below.
    require_few(0, used.count(delimiter) + used.count("\n"))
    with suppress(csv.Error):  # It is met again below, where its row is known.
        require_few(count_cells(filter(None, chain.from_iterable(_reader(text, delimiter)))))
    reader, line = _reader(text, delimiter), 1
    try:
        for fields in reader:
            stripped = enumerate(map(str.strip, fields), start=1)
            cells: dict[int, InputCell] = {n: _unguarded(cell) for n, cell in stripped if cell}
            if cells:
                sheet.rows.append(SheetRow(line, cells, len(fields)))
            line = reader.line_num + 1
    except csv.Error:
        sheet.broken = (
            f"row {line}: a cell is longer than the limit of {csv.field_size_limit():,} "
            "characters, or a quotation mark is never closed"
        )
    if sheet.rows and not sheet.broken and _leaves_a_quote_open(text, sheet):
        sheet.broken = (
            f"row {sheet.rows[-1].number}: a quotation mark is never closed. "
            "Close it, unless the file is cut off"
        )
    return sheet


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _unguarded(cell: str) -> str:
    """Exports write ="007" to keep a spreadsheet from making it a number."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _leaves_a_quote_open(text: str, sheet: Sheet) -> bool:
    """The reader takes the end of the file for the closing mark. A further line shows it."""
    last = text.split("\n", sheet.rows[-1].number - 1)[-1]
    try:
        rows: list[list[str]] = list(_reader(f"{last}\nend", sheet.delimiter))
        return rows[-1] != ["end"]
    except csv.Error:
        return True
