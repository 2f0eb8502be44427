"""Totals are left out, and they check the rows that are read."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from tailrace.adapters.imports.cells.sheet import InputCell, SheetRow, as_text
from tailrace.adapters.imports.layout.amounts import possible_amounts
from tailrace.adapters.imports.layout.clients import are_said_to_be_clients, is_own_account
from tailrace.adapters.imports.layout.findings import flag
from tailrace.adapters.imports.layout.table import InputTable, Read
from tailrace.adapters.imports.layout.vocabulary import folded
from tailrace.domain.values.money import EUR, Cents, eur

_TOTAL = (
    r"(?:sub-?|grand |zwischen|gesamt|ins)?"
    r"(?:total[es]?|totaal|sum|summe|somme|gesamt|ergebnis|all accounts|^net$)(?:betrag)?"
)
_IS_TOTAL, _HAS_TOTAL = re.compile(rf"{_TOTAL}:?|\*+"), re.compile(rf"\b{_TOTAL}\b|^\*+$")
_DIGIT = re.compile("[0-9]")
# A sheet may show its rows rounded, and add them up unrounded.
ROUNDING = EUR
_NO_SUM = "it says total, but is not the sum of other rows. Rows may be missing"
_MAY_BE_A_SUM = "it is the sum of other rows with its ids, so it may be their total"


def says_total(text: str) -> bool:
    return _IS_TOTAL.fullmatch(folded(text)) is not None


class _Suspect(NamedTuple):
    """A row that has a word for a total, or no id at all."""

    row: SheetRow
    column: int  # Of its label, or 0.
    is_bare: bool  # Its label has nothing else but plain words. `Total Energy` may be a name.
    could_be_booked: bool


def drop_totals(table: InputTable, read: Read) -> None:
    """A row is a total if it looks like one and adds up. If it says so and does not, rows lack."""
    suspects, totals = {one.row.number: one for one in _suspects(table)}, set()
    sums, is_faulty = _adding_up(table, suspects, read), bool(table.findings.problems)
    for number, (row, column, is_bare, could_be_booked) in suspects.items():
        is_sum, is_clients = number in sums, column == table.header.client
        if is_sum and (is_bare or not could_be_booked):
            totals.add(number)
        elif not could_be_booked and is_bare:
            totals.add(number)
            if read(row) and not is_faulty:  # Beside rows that cannot be read, it proves nothing.
                table.refuse_row(row, _NO_SUM)
        elif could_be_booked and column not in table.header.ignored:
            opens_a_note = table.kind.payments and _HAS_TOTAL.match(folded(row[column]))
            if is_bare or is_sum or opens_a_note:
                way_on = (
                    "" if is_clients else f"If it is a row like any: {table.ignoring(column)}. "
                )
                table.refuse_row(row, _MAY_BE_A_SUM if is_sum else _NO_SUM, way_on)
    table.totals = [row for row in table.data if row.number in totals]
    table.data = [row for row in table.data if row.number not in totals]
    table.findings.name_rows("Left out, as totals", totals)
    _refuse_unlabelled_sums(table, read)


def _suspects(table: InputTable) -> Iterator[_Suspect]:
    header, given = table.header, {row.number: row for row in table.sheet.rows}
    accounts = {folded(cell) for cell in table.column(header.client)} if header.client else ()
    for row in (given[row.number] for row in table.data):  # With the columns that are ignored.
        for column, cell in row.cells.items():
            is_label = isinstance(cell, str) and _HAS_TOTAL.search(cell.casefold())
            if is_label and not table.ids.has(header.ids, as_text(cell)):
                rest = _HAS_TOTAL.sub("", folded(cell)).strip()
                yield _Suspect(
                    row, column, rest in accounts or table.is_plain(rest), _has_ids(table, row)
                )
                break
        else:
            if all(row[column] == "" for column in header.ids.values()):
                yield _Suspect(row, 0, is_bare=False, could_be_booked=False)


def _adding_up(table: InputTable, suspects: dict[int, _Suspect], read: Read) -> set[int]:
    """A suspect that could be booked must be a sum of rows with its own ids."""
    found: set[int] = set()
    bare = {number for number, one in suspects.items() if one.is_bare}
    without_ids = {number for number, one in suspects.items() if not one.could_be_booked}
    # One payment's amount again may as well be another, whose member is unknown or forgotten.
    sure = bare if table.kind.payments else {n for n, one in suspects.items() if one.column}
    # A total may or may not count the rows that a flag leaves out.
    readings = [table.data] if suspects else []
    if suspects and table.left_out:
        readings.append(sorted(table.data + table.left_out, key=lambda row: row.number))
    for rows in readings:
        for alike in _by_ids(table, [row for row in rows if row.number not in without_ids]):
            numbers = {row.number for row in alike}
            for some in (numbers & bare, {number for number in numbers if number in suspects}):
                found |= _sums(alike, some, some, read)
        subtotals = (found & bare) - without_ids
        found |= _sums(
            [row for row in rows if row.number not in subtotals], without_ids, sure, read
        )
    return found


def _has_ids(table: InputTable, row: SheetRow) -> bool:
    """A scenario may have any name, but that of a total."""
    return all(
        table.ids.find(role, row[c]) if role in table.ids.known else not says_total(folded(row[c]))
        for role, c in table.header.ids.items()
    )


def _by_ids(table: InputTable, rows: list[SheetRow]) -> list[list[SheetRow]]:
    """The rows that share their ids, and among those again the clients'."""
    found, client = defaultdict(list), table.header.client
    for row in rows:
        ids = tuple(folded(row[column]) for column in table.header.ids.values())
        found[ids].append(row)
        if client and not is_own_account(table, row[client]):
            found[*ids, "clients"].append(row)
    return list(found.values())


def _refuse_unlabelled_sums(table: InputTable, read: Read) -> None:
    """Such as `Closing balance`: the sum of a member's other rows, and unlike them in words."""
    header = table.header
    columns = header.row.cells.keys() - header.ignored - (header.used - {*header.references})
    if header.client:
        columns = set() if are_said_to_be_clients(table) else {header.client}
    elif not table.kind.payments:
        return

    def is_a_name(cell: InputCell) -> bool:
        return bool(header.client) or not _DIGIT.search(as_text(cell))

    columns = {column for column in columns if any(map(is_a_name, table.column(column)))}
    for alike in _by_ids(table, table.data if columns else []):
        for column in columns if len(alike) > 2 else ():
            counts = Counter(as_text(row[column]) for row in alike)
            unlike = [r for r in alike if counts[as_text(r[column])] == 1 and is_a_name(r[column])]
            whole = Counter[int]()
            for row in alike if unlike else ():
                whole.update(read(row))
            for row in unlike:
                if any(whole.values()) and whole == Counter(
                    {c: 2 * n for c, n in read(row).items()}
                ):
                    as_client = flag("column", f"client={header.name(column)}")
                    way_on = as_client if header.client else table.ignoring(column)
                    table.refuse_row(row, _MAY_BE_A_SUM, f"If it is a row like any: {way_on}. ")


def _sums(rows: list[SheetRow], suspects: set[int], sure: set[int], read: Read) -> set[int]:
    """The suspects that are the sum of the rows up to another or to an end, above or below, or of
    those that share a value. Only those that are `sure` to be totals may sum a single row."""
    amounts = {row.number: read(row) for row in rows} if suspects else {}
    single = {tuple(cents.items()) for number, cents in amounts.items() if number not in suspects}
    found = {
        n for n in suspects if amounts[n] and (n in sure or tuple(amounts[n].items()) not in single)
    }
    for column in {column for number in suspects for column in amounts[number]}:
        running, above, by_value = 0, {}, Counter[object]()
        for row in rows:
            if row.number in suspects:
                above[row.number] = running
            elif cents := amounts[row.number].get(column, 0):
                running += cents
                by_value.update({cell: cents for cell in row.cells.items() if cell[0] != column})
        stops, shared, before = {0, running, *above.values()}, set(by_value.values()), 0
        for number, here in above.items():
            stated, rounding = amounts[number].get(column, 0), ROUNDING * (number in sure)
            is_near = any(abs(stated - cents) <= rounding for cents in (here - before, running))
            if not (is_near or stated in shared or {here - stated, here + stated} & stops):
                found.discard(number)
            before = here
    return found


def check_total_in_words(table: InputTable, figures: Cents) -> None:
    """A footer may give it in one cell, as `Total: EUR 9,000.00`."""
    for row in () if table.options.skip_rows or len(table.header.amounts) > 1 else table.remarks:
        if found := re.fullmatch(rf"{_TOTAL}:? (.*)", row.text, re.IGNORECASE):
            stated = possible_amounts(found[1])
            if stated and all(abs(total - figures) > ROUNDING for total in stated):
                cause = f"{row.text!r} is not the sum of the rows, which come to {eur(figures)}"
                table.refuse_row(row, f"{cause}. Rows may be missing")
