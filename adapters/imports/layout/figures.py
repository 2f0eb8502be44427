"""Reading the rows of data. All their faults are reported at once."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

from tailrace.adapters.imports.cells.sheet import InputCell, Number, SheetRow, Unreadable, as_text
from tailrace.adapters.imports.layout import amounts
from tailrace.adapters.imports.layout.clients import is_own_account
from tailrace.adapters.imports.layout.findings import quoted
from tailrace.adapters.imports.layout.ids import shown
from tailrace.adapters.imports.layout.table import Amounts, InputTable
from tailrace.adapters.imports.layout.times import RowTimes
from tailrace.adapters.imports.layout.totals import ROUNDING, says_total
from tailrace.adapters.imports.layout.vocabulary import NO_REFERENCE, folded
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.parsing import parse_id

_IF_NO_DATA = "If the row is a total or a remark, leave it out with --skip-rows"
MAX_REFERENCES = 160  # Characters in all, since they go into an id.


@dataclass(frozen=True, slots=True)
class Figure:
    """What one row says. With a column per group, what one of its cells says."""

    where: str
    row: int
    ids: dict[str, str]
    amounts: dict[str, Cents]
    at: datetime | None
    days: frozenset[date]  # Every date that the row has, also those that do not count.
    references: tuple[str, ...] = ()


class FigureReader:
    def __init__(self, table: InputTable) -> None:
        self._table, self._header = table, table.header
        self._spellings: dict[str, str] = {}
        columns = table.header.amounts.values()
        by_column = {column: amounts.styles_of(table.column(column)) for column in columns}
        # A column that leaves its style open follows the others, if those agree.
        agreed = set.intersection(*by_column.values())
        if decimal := table.options.decimal:
            agreed = {"point" if decimal == "point" else "comma"}
        self._styles = {column: agreed or styles for column, styles in by_column.items()}
        # Numbers that begin again in each file say nothing of a payment.
        table.header.references = [c for c in table.header.references if not table.counts_rows(c)]
        self._row_totals = [
            column
            for column in table.header.row.cells
            if table.header.per_group and says_total(table.header.heading(column))
        ]

    def readable_amounts(self, row: SheetRow) -> Amounts:
        found = {}
        for column, styles in self._styles.items():
            with suppress(ValueError):
                found[column] = amounts.amount(row[column], styles)
        return found

    def figures(self, times: RowTimes) -> Iterator[Figure]:
        for row in self._table.data:
            yield from self._of_row(row, times)

    def _of_row(self, row: SheetRow, times: RowTimes) -> list[Figure]:
        table, header = self._table, self._header
        problems, where = table.findings.problems, table.sheet.place(row.number)
        ids, cents, at, references, before = {}, {}, None, list[str](), len(problems)
        is_clients = header.client and not is_own_account(table, row[header.client])
        named = header.ids | ({"account": header.client} if header.client and is_clients else {})
        for index, (name, column) in enumerate([*named.items(), *header.amounts.items()]):
            try:
                if index < len(named):
                    ids[name] = self._id(name, row[column])
                elif row[column] != "" or name == table.kind.amounts[0]:
                    cents[name] = self._amount(name, row, column)
            except ValueError as error:
                table.findings.refuse(table.sheet.place(row.number, column), str(error), name)
        try:
            at = times.of(row)
        except ValueError as error:
            table.findings.refuse(where, str(error), "at")
        for column in header.references:
            try:
                references += _reference(row[column], MAX_REFERENCES - len("|".join(references)))
            except ValueError as error:
                way_on = f"To do without: {table.ignoring(column)}"
                table.findings.refuse(where, f"{error}. {way_on}", header.name(column))
        if header.per_group and len(problems) == before:
            self._check_across(row, cents)
        if len(problems) > before:
            return []
        days = times.days_of(row, at)
        if not header.per_group:
            return [Figure(where, row.number, ids, cents, at, days, tuple(references))]
        return [
            Figure(where, row.number, ids | {"group": group}, {"amount": amount}, at, days)
            for group, amount in cents.items()
        ]

    def _check_across(self, row: SheetRow, cents: dict[str, Cents]) -> None:
        table, total = self._table, sum(cents.values())
        if not cents:
            table.refuse_row(row, "has no amount. Write 0 for no requirement")
        for column in () if self._header.ignored else self._row_totals:
            try:
                stated = amounts.amount(row[column], next(iter(self._styles.values())))
            except ValueError:
                continue
            if abs(stated - total) > ROUNDING:
                table.findings.refuse(
                    table.sheet.place(row.number, column),
                    f"the groups come to {eur(total)}, and not to {eur(stated)}. A column may be "
                    f"missing. If none is: {table.ignoring(column)}",
                    self._header.name(column),
                )

    def _amount(self, name: str, row: SheetRow, column: int) -> Cents:
        kind = self._table.kind
        if column in row.copies:
            raise ValueError(
                "the cell is merged with others, so its amount is not this one's alone"
            )
        cents = amounts.amount(row[column], self._styles[column])
        if cents < 0 and not (kind.signed and name == kind.amounts[0]):
            way_on = f". To leave the row out: --skip-rows {row.number}" * kind.payments
            raise ValueError(f"expected zero or more, not {as_text(row[column])!r}{way_on}")
        return cents

    def _id(self, role: str, cell: InputCell) -> str:
        ids, text = self._table.ids, shown(cell)
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        if cell == "":
            raise ValueError("is missing, and the row is not the sum of others")
        if role not in ids.known:  # A name of the table's own, such as a scenario's.
            return self._spellings.setdefault(folded(text), parse_id(" ".join(text.split())))
        if found := ids.find(role, cell):
            return found
        hint = self._table.findings.suggestion(text, ids.known[role])
        raise ValueError(f"the ledger has no {role} {quoted(text)}. {hint or _IF_NO_DATA}")


def _reference(cell: InputCell, room: int) -> list[str]:
    if isinstance(cell, Unreadable):
        raise ValueError(cell.why)
    text = " ".join(shown(cell).removeprefix("'").replace("|", "/").split())
    too_long = isinstance(cell, Number) and abs(cell.value) >= 10**15
    if too_long or re.fullmatch(r"[0-9][.,][0-9]+[eE]\+[0-9]+", text):
        raise ValueError(f"{text!r} may have lost digits when it was saved as a number")
    if folded(text) in NO_REFERENCE:
        return []
    return [parse_id(re.sub(r"^([0-9]+)\.0$", r"\1", text), room)]
