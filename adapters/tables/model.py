"""A report as titled tables of typed cells. Each medium decides how a cell looks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from tailrace.domain.times import BERLIN

DRILL = "DRILL: this is a simulation, not the live ledger."


class Bar(NamedTuple):
    """Only media that can draw show it."""

    available: Decimal
    used: Decimal
    repaid: Decimal


Cell = str | int | bool | Decimal | date | datetime | Bar | None
Row = Sequence[Cell]


@dataclass
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    totals: Sequence[str] = ()  # The columns that are summed in a last row.

    @property
    def total(self) -> Row | None:
        if not self.totals or len(self.rows) < 2:
            return None
        sums: list[Cell] = [
            sum((cell for row in self.rows if isinstance(cell := row[i], Decimal)), Decimal("0.00"))
            if column in self.totals
            else None
            for i, column in enumerate(self.columns)
        ]
        return ["Total", *sums[1:]]

    def is_number(self, column: int) -> bool:
        cells = (row[column] for row in self.rows)
        return any(isinstance(c, int | Decimal) and not isinstance(c, bool) for c in cells)

    def without_bars(self) -> "Table":
        kept = [i for i, column in enumerate(self.columns) if column]
        rows = [[row[i] for i in kept] for row in self.rows]
        return Table(self.title, [self.columns[i] for i in kept], rows, self.totals)


@dataclass
class Document:
    """`main` is the title of the table that stands for the whole where only one fits."""

    title: str
    tables: list[Table]
    notes: list[str] = field(default_factory=list)
    main: str = ""
    position: int = 0
    drill: bool = False


def text(cell: Cell) -> str:
    if cell is None or isinstance(cell, Bar):
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Decimal):
        return f"{cell:,f}"
    if isinstance(cell, datetime):
        return f"{cell.astimezone(BERLIN):%Y-%m-%d %H:%M:%S %Z}"
    return str(cell)


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def words(name: str) -> str:
    return name.replace("_", " ").replace("ssitg", "SSITG")
