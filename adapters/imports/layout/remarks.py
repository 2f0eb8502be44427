"""The words around the figures: titles, sub-headings, footers, comments and the sheet's name."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from tailrace.adapters.imports.cells.sheet import Sheet, SheetRow, as_text
from tailrace.adapters.imports.kinds import KINDS
from tailrace.adapters.imports.layout import units
from tailrace.adapters.imports.layout.amounts import has_figure
from tailrace.adapters.imports.layout.dates import is_date
from tailrace.adapters.imports.layout.findings import flag, quoted
from tailrace.adapters.imports.layout.notes import check_notes_beside_rows
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import (
    CLIENT_WORDS,
    FINAL,
    TAKES_BACK,
    folded,
    phrase,
    words,
)

_COVER_ROWS = 50
_NO_COMMENTS = flag("ignore", "comments")


class Remark(NamedTuple):
    where: str
    text: str
    way_on: str = ""  # The flag that leaves it out.
    is_a_name: bool = False  # It only says what a sheet, a column or a total is called.


def gather_remarks(table: InputTable, other_sheets: list[Sheet]) -> list[Remark]:
    sheet, header = table.sheet, table.header
    rows = sorted(table.remarks + table.sub_headings, key=lambda row: row.number)
    table.findings.name_rows("Left out, as titles or footers", [row.number for row in rows])
    remarks = [Remark(sheet.place(r.number), r.text, flag("skip-rows", r.number)) for r in rows]
    for number, text in _comments(table):
        where = f"a comment on {sheet.place(number)}" if number else "a text box or printed header"
        remarks.append(Remark(where, text, _NO_COMMENTS))
    only_this = "" if table.options.sheet else flag("sheet", sheet.name)
    remarks.append(Remark("the sheet's name", sheet.name, only_this, len(words(sheet.name)) < 2))
    filled = {column for row in table.data + table.left_out for column in row.cells}
    filled -= {*header.amounts.values()}
    for column in sorted(header.row.written.keys() - header.ignored):
        # A unit could stand over the amounts, over nothing, or in brackets after an id's heading.
        heading = header.heading(column)
        has_aside = "(" in heading and column in header.ids.values()
        is_a_name = len(words(heading)) < 2 or (column in filled and not has_aside)
        remarks.append(Remark(header.where(column), heading, "", is_a_name))
    labels = ((row, cell) for row in table.totals for cell in row.cells.values())
    remarks += [
        Remark(sheet.place(r.number), c, "", "(" not in c)
        for r, c in labels
        if isinstance(c, str) and not has_figure(c)
    ]
    covers = ((s, row) for s in other_sheets if not s.hidden for row in s.rows[:_COVER_ROWS])
    return remarks + [Remark(s.place(r.number), r.text) for s, r in covers if _is_a_line(r)]


def _is_a_line(row: SheetRow) -> bool:
    """Of several words, and no row of another table or list."""
    cells = row.written.values()
    return len(cells) <= 2 and all(isinstance(c, str) for c in cells) and len(words(row.text)) > 1


def _comments(table: InputTable) -> list[tuple[int, str]]:
    found = [] if "comments" in map(folded, table.options.ignore) else table.sheet.comments
    return [(row, " ".join(text.split())) for row, text in found if text.strip()]


def check_remarks(table: InputTable, remarks: list[Remark]) -> None:
    _check_sub_headings(table)
    if table.kind.payments:
        check_notes_beside_rows(table, _comments(table))
    for where, text, way_on, _ in remarks:
        is_other_kind = phrase(text) in KINDS.keys() - {table.kind.name, "replenishments"}
        if way_on and table.kind.payments and (TAKES_BACK.search(phrase(text)) or is_other_kind):
            doubt = f"{quoted(text)} suggests that these are not {table.kind.name} to book"
            table.findings.refuse(where, f"{doubt}. If they are: {way_on}")
    for where, mark in () if table.options.eur else _other_units(table, remarks):
        table.findings.refuse(
            where,
            f"{quoted(mark)} suggests that the amounts are not plain EUR, or have another sign. "
            "Convert them, or confirm with --eur that they are to be booked as they stand",
        )


def _other_units(table: InputTable, remarks: list[Remark]) -> Iterator[tuple[str, str]]:
    for where, text, _, _ in remarks:
        # An auction's unit, or a group, is often called after a currency.
        said = (word for word in text.split() if not table.ids.has(table.header.ids, word))
        if units.names_other_unit(" ".join(said)):
            yield where, text
    for column in table.header.amounts.values():
        heading = table.header.heading(column)
        if not table.ids.find("group", heading) and not units.heading_is_plain(heading):
            yield table.header.where(column), heading
        for row in table.data:
            if not units.is_euro(mark := getattr(row[column], "mark", "")):
                yield table.sheet.place(row.number, column), mark


def _check_sub_headings(table: InputTable) -> None:
    """Words between rows may say anything of the rows under them, so they must be plain ones."""
    titles = {row.text for row in table.remarks if row.number < table.header.row.number}
    numbers = [row.number for row in table.data]
    starts = [bisect_left(numbers, row.number) for row in table.sub_headings]
    ends = dict(zip(starts, [*starts[1:], len(numbers)], strict=False))
    for row, start in zip(table.sub_headings, starts, strict=True):
        block = table.data[start : ends[start]]
        if block and row.text not in titles and not _adds_nothing(table, row, block):
            table.findings.refuse(
                table.sheet.place(row.number),
                f"{quoted(row.text)} stands over other rows, and could change what they mean. "
                f"To leave them out: --skip-rows {row.number}-{block[-1].number}. "
                f"If it changes nothing: --skip-rows {row.number}",
            )


def _adds_nothing(table: InputTable, row: SheetRow, block: list[SheetRow]) -> bool:
    """It has only plain words, and what each row under it says for itself."""
    is_dated = table.header.times or not table.options.dated
    text = folded(
        " ".join(as_text(c) for c in row.written.values() if not (is_dated and is_date(c)))
    )
    for column, cell in block[0].cells.items():
        if all(other[column] == cell for other in block):
            text = re.sub(rf"(?<!\w){re.escape(folded(cell))}(?!\w)", " ", text)
    text = re.sub(r"(page|seite) [0-9]+( ?(of|von|/) ?[0-9]+)?", " ", text)
    names_an_id = any(table.ids.has(table.header.ids, word) for word in text.split())
    # `Received` or `Clients` over some rows says that the others are not.
    is_a_status = not (FINAL | CLIENT_WORDS).isdisjoint(words(text))
    return table.is_plain(text) and not (names_an_id or is_a_status or re.search("[0-9]", text))
