"""Which of a table's payments were typed in before, or booked from a bank's file."""

from datetime import datetime

from tailrace.adapters.imports.commands.making import RowCommand
from tailrace.application import index, twins
from tailrace.application.journal import Journal
from tailrace.application.repeats import RULE
from tailrace.domain.events.bank import StatementRecorded
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import parse_cents
from tailrace.domain.values.times import day


def recognise_other_ways(
    rows: list[RowCommand], journal: Journal, overlap: str | None, now: datetime
) -> None:
    """A row is a line of the bank if it has that line's id and day. Any other twin is in doubt."""
    rows = [row for row in rows if not row.booked]
    sought = [
        twins.Sought(
            row.fields["member"],
            parse_cents(row.fields["amount"]),
            day(row.at or now),
            bool(row.at),
        )
        for row in rows
    ]
    found = zip(rows, twins.twins_of(journal, sought, ("bank", "typed")), strict=True)
    candidates, taken = [(row, entries) for row, entries in found if entries], set[int]()
    ids = _ids_of_lines(journal, [entry for _, entries in candidates for entry in entries])
    for row, entries in candidates:
        own = set(row.references)
        for entry in (entry for entry in entries if entry.position not in taken):
            is_its_day = not row.at or day(entry.header.at) in {day(row.at), *row.figure.days}
            if is_its_day and own & ids.get(entry.position, set()):
                row.booked = entry
                taken.add(entry.position)
                break
    for row, entries in candidates if overlap != "book" else ():
        if not row.booked and (twin := next((e for e in entries if e.position not in taken), None)):
            if overlap is None:
                hint = "If it is, give --overlap skip. If it is new, give --overlap book."
                raise Refused(RULE, f"{row.where} may be {twins.described(twin)}", hint)
            row.booked = twin
            taken.add(twin.position)


def _ids_of_lines(journal: Journal, payments: list[Entry]) -> dict[int, set[str]]:
    """By a payment's position. Its own id names its line, and that its statement."""
    named = {
        entry.position: entry.header.command["id"].split("-")[1:3]
        for entry in payments
        if index.way_of(entry) == "bank"
    }
    keys = {index.by_id(index.FROM_THE_BANK + name[0]) for name in named.values()}
    events = (event for entry in journal.find(*keys) for event in entry.events)
    lines = {n.line: n for e in events if isinstance(e, StatementRecorded) for n in e.lines}
    found = {}
    for position, name in named.items():
        if line := lines.get("-".join(name)):
            given = line.entry_ref, line.transaction_ref, line.uetr, line.end_to_end
            found[position] = {index.by_reference(one) for one in given if one}
    return found
