"""Finding a table's header, under whatever stands above it."""

import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from tailrace.adapters.imports.cells.grids import Grid, InputCell, as_text
from tailrace.adapters.imports.layout.units import without_units
from tailrace.domain.values.errors import Malformed, Problem

_ROWS_SEARCHED = 50
_OTHER_NAMES = {
    "member": ("member id", "clearing member", "mitglied"),
    "group": ("liquidation group", "gruppe", "liquidationsgruppe"),
    "amount": ("betrag", "einzahlung"),
    "price": ("preis",),
    "loss": ("verlust",),
    "margin": ("margins", "sicherheiten"),
    "auction": ("auktion",),
    "scenario": ("szenario",),
    "at": ("date", "datum", "time", "timestamp", "as of", "value date", "stichtag"),
    "currency": ("ccy", "currency code", "whg", "währung", "waehrung"),
}
_NAMES = {other: name for name, others in _OTHER_NAMES.items() for other in others}


@dataclass(frozen=True)
class Header:
    grid: Grid
    index: int  # In the grid's rows.
    columns: dict[str, int]
    groups: dict[str, int]  # In a table with one column per group.
    others: dict[int, str]

    @property
    def cells(self) -> list[InputCell]:
        return self.grid.rows[self.index][1]

    @property
    def where(self) -> str:
        return self.place(self.grid.rows[self.index][0])

    def place(self, row: int) -> str:
        return f"sheet {self.grid.sheet}, row {row}" if self.grid.sheet else f"row {row}"


def folded(cell: InputCell) -> str:
    return " ".join(unicodedata.normalize("NFKC", as_text(cell)).casefold().split())


def _name(heading: str) -> str:
    """`Amount (EUR)`, `amount_eur` and `Amount in €` are all `amount`. So is `Amount (USD)`."""
    name = without_units(heading)
    return _NAMES.get(name, name)


def find_header(
    grid: Grid, required: Collection[str], optional: Collection[str], groups: Iterable[str] = ()
) -> Header | None:
    """With `groups`, a row of group ids may stand in for the `group` and `amount` columns."""
    known_groups = {folded(group): group for group in groups}
    for index, (_, cells) in enumerate(grid.rows[:_ROWS_SEARCHED]):
        headings = [folded(cell) for cell in cells]
        names = [_name(heading) for heading in headings]
        per_group = [
            known_groups.get(heading) or known_groups.get(name)
            for heading, name in zip(headings, names, strict=True)
        ]
        wide = "member" in names and "group" not in names and any(per_group)
        if not (wide or set(required) <= set(names)):
            continue
        header = Header(grid, index, {}, {}, {})
        wanted = {"member", *optional} if wide else {*required, *optional}
        for column, (name, group) in enumerate(zip(names, per_group, strict=True)):
            if wide and group:
                _claim(header, header.groups, group, column)
            elif name in wanted:
                _claim(header, header.columns, name, column)
            else:
                header.others[column] = as_text(cells[column])
        return header
    return None


def _claim(header: Header, columns: dict[str, int], name: str, column: int) -> None:
    if columns.setdefault(name, column) != column:
        both = " and ".join(repr(as_text(header.cells[c])) for c in (columns[name], column))
        message = f"two columns could be meant: {both}. Leave one out with --ignore, or rename it"
        raise Malformed([Problem(message, header.where, name)])


def missing_columns(grids: Iterable[Grid], required: Collection[str]) -> list[str]:
    """What the row that comes closest to a header lacks."""
    rows = (
        {_name(folded(cell)) for cell in cells}
        for g in grids
        for _, cells in g.rows[:_ROWS_SEARCHED]
    )
    return min(
        ([name for name in required if name not in row] for row in rows), key=len, default=[]
    )
