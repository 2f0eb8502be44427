"""Tables of the log."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from tailrace.adapters.tables.model import Document, Table, by, listed, words
from tailrace.domain.values.times import BERLIN, parse_time

if TYPE_CHECKING:
    from tailrace.projections.holdings import TableReceipt
    from tailrace.projections.log import Log, LogEntry

_NO_POSTING = {"": None}


def inline(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + listed(f"{key}: {inline(item)}" for key, item in value.items()) + "}"
    return f"[{listed(map(inline, value))}]" if isinstance(value, list) else str(value)


def details(entry: LogEntry) -> str:
    fields = {"proposal": entry.proposal} if entry.proposal else dict[str, Any]()
    fields |= {k: v for k, v in entry.command.items() if k not in ("command", "at")}
    for name in fields.keys() & {"deadline", "done_at"}:  # They are recorded in UTC.
        fields[name] = parse_time(fields[name]).astimezone(BERLIN).isoformat()
    reversed_by = f"REVERSED at {entry.reversed_by}: " if entry.reversed_by else ""
    return reversed_by + " ".join(f"{key}={inline(value)}" for key, value in fields.items())


def entries(logged: list[LogEntry], details: Callable[[LogEntry], str] = details) -> Table:
    return Table(
        "Entries",
        ("Position", "Business time", "Recorded", "By", "Command", "Events", "Details"),
        [
            (
                e.position,
                e.at,
                e.recorded_at,
                by(e),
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


def holdings(receipt: TableReceipt) -> Table:
    columns = [words(name) for held in receipt.holds[:1] for name in (*held.of, *held.amounts)]
    return Table(
        f"In the ledger after {receipt.source}",
        [column.capitalize() for column in columns],
        [[*held.of.values(), *held.amounts.values()] for held in receipt.holds],
        [words(name).capitalize() for name in receipt.totals],
    )
