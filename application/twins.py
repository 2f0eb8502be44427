"""A payment has one identity, whether it is typed in, in a table or in a bank's file.

A bank's line finds the payment that the ledger has for it. This is the other direction: a payment
that is typed in or imported, and looks like one that came by another way.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from tailrace.application import index
from tailrace.application.findings import Findings
from tailrace.application.journal import Journal
from tailrace.domain.commands.base import Command
from tailrace.domain.events.entry import Entry, SourceFile
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.times import day

APART = timedelta(days=5)
_IF_NEW = "If it is another payment, say why with --new, or in the command's `new`."
_WAYS = {"bank": "from the bank's file", "table": "from a table", "typed": "by hand"}


class Sought(NamedTuple):
    """`is_dated` says that `on` is its own day, and not just that of its booking."""

    subject: str
    amount: Cents
    on: date
    is_dated: bool

    def is_near(self, entry: Entry) -> bool:
        times = [entry.header.at] if self.is_dated else [entry.header.at, entry.header.recorded_at]
        return any(abs(day(at) - self.on) <= APART for at in times)


def twins_of(journal: Journal, sought: list[Sought], ways: Iterable[str]) -> list[list[Entry]]:
    """For each, the standing payments that came by these ways and may be it, the nearest first."""
    ways, steps = list(ways), (-APART, timedelta(), APART)
    keys = [
        {index.by_receipt(w, *one[:2], one.on + s) for w in ways for s in steps} for one in sought
    ]
    found = journal.find_each(set().union(*keys))
    positions = (entry.position for entries in found.values() for entry in entries)
    gone = journal.reversals(positions, journal.head.position)
    twins = []
    for one, own in zip(sought, keys, strict=True):
        entries = {e.position: e for key in own for e in found.get(key, ()) if one.is_near(e)}
        standing = (entry for position, entry in sorted(entries.items()) if position not in gone)
        twins.append(sorted(standing, key=lambda entry: abs(day(entry.header.at) - one.on)))
    return twins


def described(twin: Entry) -> str:
    way = _WAYS.get(index.way_of(twin), "as a correction")
    return f"the payment at position {twin.position}, which was booked {way}"


def doubt_typed_payments(
    journal: Journal, booked: list[tuple[Command, Entry]], found: Findings
) -> None:
    """`booked` are the entries of a draft. A table sees to its own rows."""
    typed = [
        (command, Sought(*receipt, day(entry.header.at), command.at is not None))
        for command, entry in (booked if journal.has_imported_payments else ())
        if index.way_of(entry) == "typed" and not entry.corrects
        if (receipt := index.receipt_in(entry))
    ]
    ways = "bank", "table", "restated"
    twins = twins_of(journal, [sought for _, sought in typed], ways)
    for (command, sought), own in zip(typed, twins, strict=True):
        if own:
            doubt = f"The {eur(sought.amount)} for {sought.subject} may be {described(own[0])}."
            found.doubt(command, doubt, _IF_NEW)


def doubt_the_same_file(
    journal: Journal, commands: list[Command], source: SourceFile, found: Findings
) -> None:
    """Without ids or times, only the file shows that its payments were booked before."""
    if not (commands := [one for one in commands if not (one.id or one.at)]):
        return
    key = index.by_source(source.sha256)
    positions = journal.positions([key]).get(key, [])[-max(100, len(commands)) :]
    gone = journal.reversals(positions, journal.head.position)
    earlier = {
        index.by_content(e.header.command): e
        for e in journal.entries_at({*positions} - gone.keys())
    }
    for command in commands if earlier else ():
        if entry := earlier.get(index.by_content(command.as_given())):
            text = f"This very file was booked before, at position {entry.position}."
            found.doubt(command, text, _IF_NEW)
            return
