"""Tables of differences between states."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tailrace.adapters.tables.history import LAYERS
from tailrace.adapters.tables.model import EQUITY, Document, Table, words
from tailrace.adapters.tables.story import put_right

if TYPE_CHECKING:
    from tailrace.projections.difference import Change, Comparison, Difference

_CHANGE = ("Before", "After", "Change")


def _changes(title: str, kind: str, changes: dict[str, dict[str, Change]]) -> Table:
    rows = [
        (name, words(figure), c.before, c.after, c.change)
        for name, figures in changes.items()
        for figure, c in figures.items()
    ]
    return Table(title, (kind, "Figure", *_CHANGE), rows)


def difference(report: Difference) -> Document:
    lines = [
        (
            n.default,
            n.paragraph,
            n.group,
            n.party,
            n.realised,
            n.repaid,
            n.realised_before,
            n.realised_after,
        )
        for n in report.lines
    ]
    layers = [(LAYERS[name], c.before, c.after, c.change) for name, c in report.layers.items()]
    of_lines = ("Realised", "Repaid", "Realised before", "Realised after")
    tables = [
        put_right(report.corrections),
        Table("Layers", ("Layer", *_CHANGE), layers),
        _changes("Defaults", "Default", report.defaults),
        _changes("Parties", "Party", report.parties),
        Table("Lines", ("Default", "Paragraph", "Group", "Party", *of_lines), lines),
    ]
    notes = [] if report.parties or report.defaults else ["No figure changes."]
    title = f"Difference from position {report.from_position}"
    return Document(title, tables, notes + report.notices, main="Parties")


def who_pays_more(report: Difference) -> Table:
    """The largest first."""
    realised = {name: f["realised"] for name, f in report.parties.items() if "realised" in f}
    rows = sorted(((name, c.change) for name, c in realised.items()), key=lambda row: -row[1])
    return Table("Who would pay", ("Party", "Realised"), rows, ["Realised"])


def comparison(report: Comparison) -> Document:
    sums = ("As booked", "Compared", "Difference")
    changes = {**report.parties, EQUITY: report.equity, "(uncovered)": report.uncovered}
    if not (report.equity.before or report.equity.after):
        del changes[EQUITY]
    rows = [(name, c.before, c.after, c.change) for name, c in changes.items()]
    title = (
        f"Default {report.default} under rulebook {report.rulebook} "
        f"({words(report.dedicated_amount_basis)}), booked under {report.booked_rulebook}"
    )
    return Document(title, [Table("Realised", ("Party", *sums), rows, sums)], report.notices)
