"""Documents as plain text. No column is squeezed to fit the window: a cut figure is a wrong one."""

from __future__ import annotations

import re
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from math import ceil
from typing import TYPE_CHECKING

from tailrace.adapters.tables.default import evidence, heading
from tailrace.adapters.tables.model import DRILL, Bar, Cell, Document, Gauge, Table, listed, text

if TYPE_CHECKING:
    from tailrace.projections.explanation.model import Explanation

BAR_WIDTH = 20
_WIDEST = 110  # Of a paragraph or a rule.


def _bold(line: str) -> str:
    return f"\x1b[1m{line}\x1b[0m" if sys.stdout.isatty() else line


def _glyphs() -> tuple[str, str, str]:
    """Used, repaid, unused."""
    return ("█", "▒", "·") if "utf" in (sys.stdout.encoding or "").lower() else ("#", "=", ".")


def bar(cell: Bar, width: int = BAR_WIDTH) -> str:
    if not cell.available:
        return ""

    def cells(amount: Decimal) -> int:
        # Anything shows as something, and only all of it fills the bar.
        count = ceil(amount / cell.available * width)
        return count if amount == cell.available else min(count, width - 1)

    used, net = cells(cell.used), cells(cell.used - cell.repaid)
    bearing, repaid, unused = _glyphs()
    return bearing * net + repaid * (used - net) + unused * (width - used)


def _cell(cell: Cell) -> str:
    if isinstance(cell, Gauge):
        return bar(Bar(cell.scale, cell.value, Decimal(0)), 2 * BAR_WIDTH)
    return bar(cell) if isinstance(cell, Bar) else " ".join(text(cell).split())


def table_lines(table: Table) -> Iterator[str]:
    from terminaltables3 import AsciiTable  # Other formats need not load it.

    total = [table.total] if table.total else []
    rows = [[_cell(cell) for cell in row] for row in [table.columns, *table.rows, *total]]
    for (row, column), now in table.corrected.items():
        rows[row + 1][column] += f" (corrected: {text(now) or 'none'})"
    grid = AsciiTable(rows)
    grid.outer_border = grid.inner_column_border = False
    grid.inner_footing_row_border = bool(total)
    grid.justify_columns = {n: "right" for n, right in enumerate(table.number_columns) if right}
    yield from ("", _bold(table.title))
    for line in grid.table.split("\n"):
        yield f" {line}".rstrip() if line.strip("-") else f"  {line[2:_WIDEST]}"
    if any(isinstance(cell, Bar) for cell in table.rows[0]):
        yield "  {} used  {} used and repaid  {} not used".format(*_glyphs())


def _head(document: Document) -> Iterator[str]:
    if document.drill:
        yield _bold(DRILL)
    yield f"{_bold(document.title)}  (position {document.position}, amounts in EUR)"
    for note in document.notes:
        yield note
        if now := document.corrected_notes.get(note):
            yield f"  (corrected: {now})"


def render(document: Document) -> str:
    tables = (line for table in document.tables if table.rows for line in table_lines(table))
    return "\n".join([*_head(document), *tables])


def _wrapper() -> Callable[[str], str]:
    width = min(_WIDEST, max(60, shutil.get_terminal_size().columns))
    # `textwrap` would take longer than explaining does.
    line = re.compile(rf"\S.{{0,{width - 5}}}(?<=\S)(?=\s|$)|\S+")
    return lambda paragraph: "  " + "\n    ".join(line.findall(paragraph))


def render_story(document: Document) -> str:
    """Sentences are read as prose, so only the amounts get a table."""
    wrapped, (exceptions, timeline, costs) = _wrapper(), document.tables
    lines = [*_head(replace(document, notes=[])), wrapped(" ".join(document.notes))]
    for kind, rows in groupby(exceptions.rows, lambda row: row[0]):
        lines += ["", _bold(str(kind))]
        lines += (wrapped(f"{what}{f' (entry {n})' if n else ''}") for _, n, what in rows)
    lines += ["", _bold(timeline.title)]
    for position, at, _, actor, kind, what in timeline.rows:
        lines += ["", f"{text(at)}  entry {position}, by {actor}: {kind}", wrapped(str(what))]
    return "\n".join([*lines, *(table_lines(costs) if costs.rows else [])])


def render_explanation(report: Explanation, document: Document) -> str:
    """Arithmetic is read as prose, so it gets paragraphs and not a table."""
    wrapped = _wrapper()
    lines = list(_head(document))
    for item in report.items:
        readings = f" Readings: {listed(item.readings)}." if item.readings else ""
        decided = f"Decided under revision {item.revision}."
        lines += ["", _bold(heading(item)), *map(wrapped, item.steps)]
        lines.append(wrapped(f"{decided} Entries: {listed(item.positions)}.{readings}"))
    if report.evidence:
        lines += table_lines(evidence("Entries relied on", report.evidence))
        lines += ["", _bold("Readings relied on")]
    for name, reading in report.readings.items():
        lines.append(wrapped(f"{name}, on {reading.clause}: {reading.choice} {reading.reason}"))
    return "\n".join(lines)
