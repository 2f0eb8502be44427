"""Totals are left out, and they check the rows that are read."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from tailrace.adapters.imports.cells.sheet import SheetRow, as_text
from tailrace.adapters.imports.layout.amounts import possible_amounts
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import folded
from tailrace.domain.values.money import EUR, Cents, eur

_TOTAL = r"(?:sub|sub-|grand |zwischen|gesamt|ins)?(?:totals?|sum|summe|gesamt|ergebnis)(?:betrag)?"
_IS_TOTAL, _HAS_TOTAL = re.compile(rf"{_TOTAL}:?|\*+"), re.compile(rf"\b{_TOTAL}\b|^\*+$")
# A sheet may show its rows rounded, and add them up unrounded.
ROUNDING = EUR

Amounts = dict[int, Cents]  # By column.


def says_total(text: str) -> bool:
    return _IS_TOTAL.fullmatch(folded(text)) is not None


class _Sum:
    def __init__(self) -> None:
        self.rows, self.amounts = 0, Counter[int]()

    def add(self, amounts: Amounts) -> None:
        self.rows += 1
        self.amounts.update(amounts)

    def equals(self, total: Amounts, margin: Cents = 0) -> bool:
        return bool(total) and all(abs(self.amounts[c] - n) <= margin for c, n in total.items())


def drop_totals(table: InputTable, read: Callable[[SheetRow], Amounts]) -> None:
    """A row is a total if it says just that, or if it looks like one and adds up."""
    suspects = {row.number for row in table.data if _may_be_total(table, row)}
    if not suspects:
        return
    amounts = {row.number: read(row) for row in table.data}
    whole, so_far, block = _Sum(), _Sum(), _Sum()
    for number in amounts.keys() - suspects:
        whole.add(amounts[number])
    kept, totals, unexplained = [], [], []
    for row in table.data:
        stated = amounts[row.number]
        if row.number in suspects:
            # One row and the same amount again may as well be a second payment.
            fewest = 1 if _HAS_TOTAL.search(folded(row.text)) else 2
            labelled = _is_labelled(table, row)
            sums = (part for part in (block, so_far, whole) if part.rows >= fewest)
            adds_up = any(part.equals(stated, ROUNDING * labelled) for part in sums)
            if adds_up and not labelled and _is_complete(table, row):
                cause = (
                    "it speaks of a total and is the sum of others, but it could be one more row"
                )
                table.refuse_row(row, cause, "If it is, take that word away. ")
            if labelled or adds_up:
                totals.append(row.number)
                unexplained += [] if adds_up else [row]
                block = _Sum()
                continue
        kept.append(row)
        block.add(stated)
        so_far.add(stated)
    rows, table.data = table.data, kept
    table.findings.name_rows("Left out, as totals", totals)
    # With rows left out on purpose, or some that cannot be read, a total proves nothing.
    if unexplained and not (table.options.skip_rows or table.findings.problems):
        _require_a_sum(table, rows, set(totals), unexplained, amounts, so_far)


def check_total_in_words(table: InputTable, figures: Cents) -> None:
    """A footer may give it in one cell, as `Total: EUR 9,000.00`."""
    for row in () if table.options.skip_rows or len(table.header.amounts) > 1 else table.remarks:
        if found := re.fullmatch(rf"{_TOTAL}:? (.*)", row.text, re.IGNORECASE):
            stated = possible_amounts(found[1])
            if stated and all(abs(total - figures) > ROUNDING for total in stated):
                cause = f"{row.text!r} is not the sum of the rows, which come to {eur(figures)}"
                table.refuse_row(row, f"{cause}. Rows may be missing")


def _require_a_sum(
    table: InputTable,
    rows: list[SheetRow],
    totals: set[int],
    unexplained: list[SheetRow],
    amounts: dict[int, Amounts],
    whole: _Sum,
) -> None:
    """A total may also cover the rows to any other total, above or below, or those of one id."""
    for column in table.header.amounts.values():
        running, at_total, by_id = 0, {}, defaultdict[object, int](int)
        for row in rows:
            if row.number in totals:
                at_total[row.number] = running
                continue
            running += (amount := amounts[row.number].get(column, 0))
            for other, cell in row.cells.items():
                by_id[other, cell] += amount if other != column else 0
        stops, subtotals = {0, running, *at_total.values()}, set(by_id.values())
        for row in unexplained:
            stated, here = amounts[row.number].get(column), at_total[row.number]
            if stated is None or stated in subtotals or {here - stated, here + stated} & stops:
                continue
            table.refuse_row(
                row,
                f"it says total, but {eur(stated)} is not the sum of other rows, which come to "
                f"{eur(whole.amounts[column])}. Rows may be missing, or hidden from the total",
            )


def _labels(table: InputTable, row: SheetRow) -> Iterator[str]:
    for cell in row.cells.values():
        is_word = (
            isinstance(cell, str) and not cell[:1].isdigit() and _HAS_TOTAL.search(cell.casefold())
        )
        if is_word and not table.ids.has(table.header.ids, as_text(cell)):
            yield as_text(cell)


def _may_be_total(table: InputTable, row: SheetRow) -> bool:
    return any(_labels(table, row)) or all(row[c] == "" for c in table.header.ids.values())


def _is_labelled(table: InputTable, row: SheetRow) -> bool:
    """An id's cell holds the bare word, or the ids are empty and another cell does."""
    names = [as_text(row[column]) for column in table.header.ids.values()]
    return any(says_total(t) for t in _labels(table, row) if t in names or not any(names))


def _is_complete(table: InputTable, row: SheetRow) -> bool:
    """It has all its ids, and the word is only part of some note."""
    return not any(map(says_total, _labels(table, row))) and all(
        table.ids.find(role, row[column]) for role, column in table.header.ids.items()
    )
