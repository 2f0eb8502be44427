"""Tables of the log, and of differences between states."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from tailrace.adapters.tables.model import Document, Table, listed, words

if TYPE_CHECKING:
    from tailrace.projections.difference import Change, Comparison, Difference
    from tailrace.projections.holdings import TableReceipt
    from tailrace.projections.log import Log, LogEntry

_NO_POSTING = {"": None}
_CHANGE = ("Before", "After", "Change")


def _inline(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + listed(f"{key}: {_inline(item)}" for key, item in value.items()) + "}"
    return f"[{listed(map(_inline, value))}]" if isinstance(value, list) else str(value)


def details(entry: LogEntry) -> str:
    fields = {k: v for k, v in entry.command.items() if k not in ("command", "at")}
    reversed_by = f"REVERSED at {entry.reversed_by}: " if entry.reversed_by else ""
    return reversed_by + " ".join(f"{key}={_inline(value)}" for key, value in fields.items())


def entries(logged: list[LogEntry]) -> Table:
    return Table(
        "Entries",
        ("Position", "Business time", "Recorded", "By", "Command", "Events", "Details"),
        [
            (
                e.position,
                e.at,
                e.recorded_at,
                e.actor,
                e.command["command"],
                len(e.events),
                details(e),
            )
            for e in logged
        ],
    )


def postings(logged: list[LogEntry]) -> Table:
    return Table(
        "Events",
        ("Position", "Aggregate", "Event", "Clause", "Account", "Amount"),
        [
            (event.position, event.aggregate, event.what, event.clause, account, amount)
            for entry in logged
            for event in entry.events
            for account, amount in (event.postings or _NO_POSTING).items()
        ],
    )


def log(report: Log) -> Document:
    notes = [f"Earlier entries: --before {report.before}."] if report.before else []
    return Document("Log", [entries(report.entries), postings(report.entries)], notes)


def _changes(title: str, kind: str, changes: dict[str, dict[str, Change]]) -> Table:
    rows = [
        (name, words(figure), c.before, c.after, c.change)
        for name, figures in changes.items()
        for figure, c in figures.items()
    ]
    return Table(title, (kind, "Figure", *_CHANGE), rows)


def difference(report: Difference) -> Document:
    lines = [(n.default, n.paragraph, n.group, n.party, n.realised, n.repaid) for n in report.lines]
    tables = [
        _changes("Defaults", "Default", report.defaults),
        _changes("Parties", "Party", report.parties),
        Table("Lines", ("Default", "Paragraph", "Group", "Party", "Realised", "Repaid"), lines),
    ]
    notes = [] if report.parties or report.defaults else ["No figure changes."]
    title = f"Difference from position {report.from_position}"
    return Document(title, tables, notes + report.notices, main="Parties")


def comparison(report: Comparison) -> Document:
    sums = ("As booked", "Compared", "Difference")
    changes = {**report.parties, "(uncovered)": report.uncovered}
    rows = [(name, c.before, c.after, c.change) for name, c in changes.items()]
    title = (
        f"Default {report.default} under rulebook {report.rulebook} "
        f"({words(report.dedicated_amount_basis)}), booked under {report.booked_rulebook}"
    )
    return Document(title, [Table("Realised", ("Party", *sums), rows, sums)], report.notices)


def holdings(receipt: TableReceipt) -> Table:
    columns = [words(name) for held in receipt.holds[:1] for name in (*held.of, *held.amounts)]
    return Table(
        f"In the ledger after {receipt.source}",
        [column.capitalize() for column in columns],
        [[*held.of.values(), *held.amounts.values()] for held in receipt.holds],
        [words(name).capitalize() for name in receipt.totals],
    )
