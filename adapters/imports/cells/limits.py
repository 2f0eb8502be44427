"""How much a table's file may hold. No library has such limits, and counting is far quicker than
parsing, so it comes first."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from tailrace.adapters.files.archive import unpacked
from tailrace.adapters.files.text import MAX_BYTES, Upload
from tailrace.domain.values.errors import Malformed

MAX_CELLS = 1_000_000
MAX_ITEMS = 4 * MAX_CELLS  # Fields, XML elements or binary records, empty cells among them.
MAX_UNPACKED = 256 * 2**20

Parts = dict[str, bytes]  # The files in a workbook's ZIP archive, by name.

_END_OF_CELL = re.compile(rb"</(?:[\w.-]++:)?(?:v|is|table-cell)\s*+>")


@dataclass
class Room:
    """What a reader has filled so far. A merge, a repeat or a shared text counts each time."""

    cells: int = 0
    characters: int = 0

    def take(self, cells: int, characters: int = 0) -> None:
        self.cells += cells
        self.characters += characters
        require_few(self.cells)
        if self.characters > MAX_BYTES:
            raise _beyond(f"{MAX_BYTES // 2**20} MiB of text")


def require_few(cells: int, items: int = 0) -> None:
    if cells > MAX_CELLS:
        raise _beyond(f"{MAX_CELLS:,} cells")
    if items > MAX_ITEMS:
        raise _beyond(f"{MAX_CELLS:,} cells, or too many empty cells and formats")


def count_cells(cells: Iterable[object], most: int = MAX_CELLS) -> int:
    """It stops once they are too many."""
    return sum(1 for _ in islice(cells, most + 1))


def workbook_parts(upload: Upload) -> Parts:
    parts = {name.replace("\\", "/"): content for name, content in unpacked(upload, MAX_UNPACKED)}
    tags = sum(content.count(b"<") for content in parts.values())
    cells = count_cells(end for part in parts.values() for end in _END_OF_CELL.finditer(part))
    require_few(cells, tags // 2)
    return parts


def _beyond(limit: str) -> Malformed:
    return Malformed(f"the file has more than the limit of {limit}. Split it up.")
