"""What every file format is read into: sheets that hold only the cells with something in them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from tailrace.adapters.imports.cells.limits import Room


class Unreadable(NamedTuple):
    why: str


class Number(NamedTuple):
    """A spreadsheet's own number, and what its format does to it."""

    value: Decimal
    mark: str = ""  # Shown beside it, such as € or Mio.
    as_id: str = ""  # Such as 007 for 7.


InputCell = str | Number | date | datetime | time | Unreadable
NEVER_CALCULATED = Unreadable(
    "the cell is a formula that was never calculated. Open the file, recalculate it and save it"
)


class Area(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


@dataclass(slots=True)
class SheetRow:
    """Rows and columns count from 1, as in a spreadsheet."""

    number: int
    cells: dict[int, InputCell]
    width: int = 0  # In a text file: how many cells the line has, empty ones too.
    copies: frozenset[int] = frozenset()  # Columns that only show another cell, by a merge.
    struck: frozenset[int] = frozenset()  # Columns whose text is struck through.

    def __getitem__(self, column: int) -> InputCell:
        return self.cells.get(column, "")

    @property
    def written(self) -> dict[int, InputCell]:
        if not self.copies:
            return self.cells
        return {column: cell for column, cell in self.cells.items() if column not in self.copies}

    @property
    def text(self) -> str:
        return " ".join(" ".join(map(as_text, self.written.values())).split())


@dataclass
class Sheet:
    name: str  # Empty for a text file.
    hidden: bool = False
    room: Room = field(default_factory=Room)  # A workbook's sheets share one.
    rows: list[SheetRow] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    # Each with its row. A text box and a printed page's head and foot have the row 0.
    comments: list[tuple[int, str]] = field(default_factory=list)
    delimiter: str = ""
    ends_in_mid_line: bool = False
    ends_in_a_digit: bool = False
    broken: str = ""  # Why the rest of a text file could not be read.

    def place(self, row: int, column: int | None = None) -> str:
        if not self.name:
            return f"row {row}"
        cell = f", cell {letters(column)}{row}" if column else ""
        return f"sheet {self.name}, row {row}{cell}"

    def put(self, number: int, column: int, cell: InputCell, *, struck: bool = False) -> None:
        """Rows must come in order."""
        if cell == "":
            return
        self.room.take(1, len(cell) if isinstance(cell, str) else 0)
        if not self.rows or self.rows[-1].number < number:
            self.rows.append(SheetRow(number, {}))
        row = self.rows[-1]
        if row.number != number or column in row.cells:
            raise ValueError("a cell is out of order")
        row.cells[column] = cell
        if struck:
            row.struck |= {column}

    def merge(self, areas: Iterable[Area]) -> None:
        """Each cell of an area shows the first one. What else they hold cannot be seen."""
        numbers = [row.number for row in self.rows]
        columns = sorted({column for row in self.rows for column in row.cells})
        for area in areas:
            rows = self.rows[bisect_left(numbers, area.top) : bisect_right(numbers, area.bottom)]
            across = columns[bisect_left(columns, area.left) : bisect_right(columns, area.right)]
            self.room.take(len(rows) * len(across))
            shown = rows[0][area.left] if rows and rows[0].number == area.top else ""
            for row in rows:
                covered = {c for c in across if (row.number, c) != (area.top, area.left)}
                if shown == "":
                    row.cells = {c: cell for c, cell in row.cells.items() if c not in covered}
                else:
                    row.cells = dict(sorted((row.cells | dict.fromkeys(covered, shown)).items()))
                    row.copies |= covered
        self.rows = [row for row in self.rows if row.written]


def error_cell(shown: str) -> Unreadable:
    return Unreadable(f"the cell holds the error {shown}".strip())


def as_text(cell: InputCell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Number):
        return f"{cell.value.normalize():f}"
    return "#ERROR" if isinstance(cell, Unreadable) else str(cell)


def letters(column: int) -> str:
    rest, last = divmod(column - 1, 26)
    return (letters(rest) if rest else "") + chr(ord("A") + last)
