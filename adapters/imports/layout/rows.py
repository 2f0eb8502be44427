"""Sorting a sheet's rows into data, remarks and sub-headings."""

import re
from bisect import bisect_left
from dataclasses import replace

from tailrace.adapters.imports.cells.sheet import InputCell, Number, SheetRow, Unreadable, as_text
from tailrace.adapters.imports.layout.amounts import has_figure
from tailrace.adapters.imports.layout.dates import clock_in, is_date
from tailrace.adapters.imports.layout.findings import named_rows, quoted, skipping
from tailrace.adapters.imports.layout.header import role_of
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import folded


def sort_rows(table: InputTable) -> None:
    header, skips = table.header, table.options.skipped_rows()
    headings, second_line = _headings(table, header.row), header.second_line
    if second_line and _is_data(table, second_line):
        second_line = None
    skipped, repeated, waiting = [], [], list[SheetRow]()
    for index, given in enumerate(table.sheet.rows):
        row = _without_ignored(given, header.ignored)
        # A title or a sub-heading is about the whole table, whichever column it stands in.
        words = given if abs(index - header.index) > 1 or len(given.written) == 1 else row
        if index == header.index or not (row.written or _has_words(words)):
            continue
        if any(row.number in span for span in skips):
            skipped.append(row.number)
            table.left_out += [row] if header.fits(row, table.ids) else []
        elif index < header.index and header.fits(row, table.ids):
            table.refuse_row(row, "this row of figures stands above the header")
        elif index < header.index or (given is second_line and len(given.written) > 1):
            table.remarks.append(words)
        elif _is_header(table, row):
            if _headings(table, row) == headings:
                repeated.append(row.number)
            else:
                cause = (
                    f"this is a second header, and not the same as the first: {quoted(row.text)}"
                )
                table.findings.refuse(
                    table.sheet.place(row.number), f"{cause}. Give each table a file of its own"
                )
                table.findings.raise_problems()  # The rows under it would be misread.
        elif _is_data(table, row):
            table.data.append(row)
            table.sub_headings += waiting
            waiting = []
        else:
            waiting.append(words)
    table.remarks += waiting
    table.findings.name_rows("Left out, as --skip-rows says", skipped)
    table.findings.name_rows("Left out, as the header again", repeated)


def _without_ignored(row: SheetRow, ignored: set[int]) -> SheetRow:
    if ignored.isdisjoint(row.cells):
        return row
    return replace(row, cells={c: cell for c, cell in row.cells.items() if c not in ignored})


def _has_words(row: SheetRow) -> bool:
    return not all(map(has_figure, row.written.values()))


def _headings(table: InputTable, row: SheetRow) -> dict[int, str]:
    return {c: folded(cell) for c, cell in row.cells.items() if c not in table.header.ignored}


def _is_header(table: InputTable, row: SheetRow) -> bool:
    header = table.header
    if header.has_an_id(row, table.ids):
        return False
    texts = [cell for cell in row.written.values() if isinstance(cell, str)]
    roles = {role_of(text) for text in texts if text[:1].isalpha()}
    groups = header.per_group and any(table.ids.find("group", text) for text in texts)
    return len(roles & {*table.kind.required}) + groups >= 2 or _headings(table, row) == _headings(
        table, header.row
    )


def _is_data(table: InputTable, row: SheetRow) -> bool:
    """It has something like an amount, or like an id. If it is faulty, it is so as data."""
    header, written = table.header, row.written
    if any(_may_be_an_amount(written.get(column, "")) for column in header.amounts.values()):
        return True
    pieces = re.split(r"[\s;,|]+", row.text)
    if any(map(has_figure, pieces)) and any(table.ids.has(header.ids, p) for p in pieces):
        return True
    return any(
        table.ids.find(role, written[column])
        or table.findings.suggestion(as_text(written[column]), table.ids.known.get(role, ()))
        for role, column in header.ids.items()
        if column in written
    )


def _may_be_an_amount(cell: InputCell) -> bool:
    """Digits, but not those of a date, a time or a sentence."""
    if not isinstance(cell, str):
        return isinstance(cell, Number | Unreadable)
    if has_figure(cell):
        return True
    if not re.search("[0-9]", cell):
        return False
    return not (is_date(cell) or clock_in(cell) or len(re.findall(r"[^\W\d]{4,}", cell)) > 2)


def account_for_hidden_rows(table: InputTable) -> None:
    """Whoever filtered a sheet may have meant only what is left. That matters where rows add up
    or compete, and not where each just states its own figure."""
    hidden = _among([row.number for row in table.data], table.sheet.hidden_rows)
    if table.options.hidden == "skip":
        table.left_out += [row for row in table.data if row.number in hidden]
        table.data = [row for row in table.data if row.number not in hidden]
        table.findings.name_rows("Left out, as --hidden says", hidden)
    elif table.options.hidden or table.kind.name in ("requirements", "margins", "stress"):
        table.findings.name_rows("Hidden or filtered out, and read like the others", hidden)
    elif hidden:
        table.findings.refuse(
            table.sheet.place(min(hidden)),
            f"the sheet hides or filters out {named_rows(hidden)}. If they count: --hidden book. "
            f"If not: --hidden skip, or {skipping(hidden)}",
        )


def refuse_struck_rows(table: InputTable) -> None:
    read = {*table.header.ids.values(), *table.header.amounts.values()}
    for row in table.data:
        if not row.struck.isdisjoint(read - row.copies):
            table.refuse_row(row, "it is struck through", "If it stands, take the line away. ")


def _among(numbers: list[int], ranges: list[range]) -> set[int]:
    """`numbers` are in order."""
    ends = ((bisect_left(numbers, r.start), bisect_left(numbers, r.stop)) for r in ranges)
    return {number for first, end in ends for number in numbers[first:end]}
