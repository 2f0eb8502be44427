"""CSV, TSV and xlsx files as grids of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from tailrace.adapters.files.text import Upload, decode
from tailrace.adapters.imports.layout.units import shown_unit
from tailrace.domain.values.errors import Malformed

MAX_CELLS = 3_000_000
MAX_UNPACKED = 256 * 2**20
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


class Unreadable(NamedTuple):
    why: str


class Number(NamedTuple):
    """A spreadsheet's own number, and any unit but the euro that its format shows."""

    value: Decimal
    unit: str


InputCell = str | Number | date | datetime | Unreadable


@dataclass(frozen=True)
class Grid:
    sheet: str  # Empty for a text file.
    rows: list[tuple[int, list[InputCell]]]  # By row number, without empty rows.
    delimiter: str = ""
    broken: str = ""  # Why the rest of a text file could not be read.


def grids(upload: Upload, encoding: str | None) -> tuple[list[Grid], list[str]]:
    """Each way to read the file: a grid per sheet, or per delimiter. And any notices."""
    if upload.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise Malformed(f"{upload.name} is an old or encrypted Excel file. Save it as .xlsx.")
    if upload.content.startswith(b"PK\x03\x04"):
        return _workbook(upload), []
    text, notices = decode(upload, encoding)
    if stated := _SEP_LINE.match(text):
        return [_delimited("\n" + text[stated.end() :], stated[1])], notices
    return [_delimited(text, mark) for mark in ";\t,|" if mark in text], notices


def _delimited(text: str, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[int, list[InputCell]]] = []
    line = 1
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                rows.append((line, [cell.strip() for cell in row]))
            line = reader.line_num + 1
    except csv.Error as error:
        return Grid("", rows, delimiter, f"row {line}: {error}")
    # A quote that is never closed would swallow all later rows into one cell.
    if rows and text.count('"') % 2 and any("\n" in str(cell) for cell in rows[-1][1]):
        return Grid("", rows, delimiter, f"row {rows[-1][0]}: a quotation mark is never closed")
    return Grid("", rows, delimiter)


def _workbook(upload: Upload) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(upload.content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
                raise Malformed(f"{upload.name} unpacks to more than {MAX_UNPACKED // 2**20} MiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(upload.content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            return [
                Grid(sheet.title, list(_sheet_rows(sheet, formulas[sheet.title])))
                for sheet in values.worksheets
            ]
    except Malformed:
        raise
    except Exception as error:  # The library lets out whatever its zip and XML parsers raise.
        raise Malformed(f"{upload.name} is not a readable .xlsx workbook ({error})") from None


def _sheet_rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[InputCell]]]:
    count = 0
    # Some programs state a wrong size for a sheet, which would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for number, (row, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        count += len(row) + 1
        if count > MAX_CELLS:
            raise Malformed(f"sheet {values.title} has more than the limit of {MAX_CELLS:,} cells")
        cells = [_cell(cell, source) for cell, source in zip(row, sources, strict=True)]
        if any(cell != "" for cell in cells):
            yield number, cells


def _cell(cell: Any, source: Any) -> InputCell:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {value}")
    if value is None and source.data_type == "f" and cell.data_type == "n":
        return Unreadable("the cell is a formula that was never calculated. Open and save the file")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(Decimal(repr(value)), shown_unit(cell.number_format or ""))
    if isinstance(value, date):
        return value
    return "" if value is None else str(value).strip()


def as_text(cell: InputCell) -> str:
    if isinstance(cell, Number):
        return f"{cell.value.normalize():f}"
    return cell.why if isinstance(cell, Unreadable) else str(cell)
