"""A report as titled tables of typed cells. Each medium decides how a cell looks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from tailrace.domain.values.times import BERLIN

DRILL = "DRILL: this is a simulation, not the live ledger."


class Bar(NamedTuple):
    """Only media that can draw show it."""

    available: Decimal
    used: Decimal
    repaid: Decimal


class Gauge(NamedTuple):
    value: Decimal
    scale: Decimal


Cell = str | int | bool | Decimal | date | datetime | Bar | Gauge | None
Row = Sequence[Cell]

# Beside the parties, in a table of who bears what.
EQUITY = "(equity)"


@dataclass
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    totals: Sequence[str] = ()  # The columns that are summed in a last row.
    # In a past view: by row and column, what an amount was later corrected to, or None if it went.
    corrected: Mapping[tuple[int, int], Decimal | None] = field(default_factory=dict)
    # In a member's view: the columns that are not exact, and those whose gaps are not its to see.
    rounded: Sequence[str] = ()
    withheld: Sequence[str] = ()

    @property
    def total(self) -> Row | None:
        if not self.totals or len(self.rows) < 2:
            return None
        sums: list[Cell] = []
        for index, column in enumerate(self.columns):
            amounts = [cell for row in self.rows if isinstance(cell := row[index], Decimal)]
            sums.append(sum(amounts) if amounts and column in self.totals else None)
        return ["Total", *sums[1:]]

    @property
    def number_columns(self) -> list[bool]:
        return [
            any(type(row[column]) in (int, Decimal) for row in self.rows)
            for column in range(len(self.columns))
        ]

    def without_bars(self) -> "Table":
        return self.without("")

    def without(self, name: str) -> "Table":
        kept = [i for i, column in enumerate(self.columns) if column != name]
        rows = [[row[i] for i in kept] for row in self.rows]
        corrected = {(row, kept.index(i)): now for (row, i), now in self.corrected.items()}
        return replace(
            self, columns=[self.columns[i] for i in kept], rows=rows, corrected=corrected
        )


@dataclass
class Document:
    """`main` is the title of the table that stands for the whole where only one fits."""

    title: str
    tables: list[Table]
    notes: list[str] = field(default_factory=list)
    main: str = ""
    corrected_notes: Mapping[str, str] = field(default_factory=dict)
    position: int = 0
    drill: bool = False


def text(cell: Cell) -> str:
    if cell is None or isinstance(cell, Bar | Gauge):
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Decimal):
        return f"{cell:,f}"
    if isinstance(cell, datetime):
        return f"{cell.astimezone(BERLIN):%Y-%m-%d %H:%M:%S %Z}"
    return str(cell)


def minute(moment: datetime) -> str:
    local = moment.astimezone(BERLIN)
    return f"{local.day} {local:%b %Y, %H:%M}"


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def by(entry: object) -> str | None:
    """Who booked it, with any second person. A member's view may have neither."""
    actor, approver = (vars(entry).get(name) for name in ("actor", "approved_by"))
    return f"{actor}, approved by {approver}" if approver else actor


def words(name: str) -> str:
    return name.replace("_", " ").replace("ssitg", "SSITG")
