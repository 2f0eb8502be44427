"""The journal as projections see it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.moment import NOW, Moment
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import Unknown, find
from tailrace.domain.values.times import BEGINNING, day
from tailrace.projections.log import Log, LogEntry, LogFilter, Span, log_entry
from tailrace.projections.report import View


@dataclass(frozen=True)
class JournalHistory:
    journal: Journal
    upto: int
    until: datetime

    def entry(self, position: int) -> Entry | None:
        return self.journal.entry(position)

    def of_aggregate(self, aggregate: str) -> list[Entry]:
        return sorted(self._standing(index.by_aggregate(aggregate)), key=lambda entry: entry.order)

    def of_party(self, party: str, before: int | None = None) -> Iterator[Entry]:
        return self._standing(index.by_party(party), before)

    def _standing(self, key: str, before: int | None = None) -> Iterator[Entry]:
        positions = self.journal.positions([key]).get(key, [])
        wanted = [p for p in positions if p <= self.upto and (before is None or p < before)]
        reversals = self.journal.reversals(wanted, self.upto)
        for position in reversed(wanted):
            entry = None if position in reversals else self.journal.entry(position)
            if entry and entry.outcome and entry.end <= self.upto and entry.header.at <= self.until:
                yield entry


def view_at(journal: Journal, moment: Moment, clock: datetime) -> View:
    upto, until = journal.bounds(moment)
    state = journal.state_at(upto, until)
    last = journal.entry(state.last_entry)
    if moment == NOW:
        now = max(clock, journal.latest) if journal.is_drill else clock
    else:
        # A position alone names no time, so it is read at that of its latest entry.
        given = [bound for bound in (moment.at, moment.known_at) if bound]
        now = min(given) if given else state.at if state.at > BEGINNING else clock
    history = JournalHistory(journal, upto, until)
    return View(state, history, last.end if last else min(upto, 1), journal.is_drill, day(now))


def read_log(
    journal: Journal,
    view: View,
    moment: Moment,
    wanted: LogFilter,
    *,
    limit: int | None,
    before: int | None,
    stored: bool,
) -> Log:
    """The latest entries that match, oldest first."""
    upto, until = journal.bounds(moment)
    if wanted.member not in (None, HOUSE, *journal.state().members):
        raise Unknown("member", str(wanted.member), journal.state().members)
    if wanted.command is not None:
        from tailrace.domain.commands.catalogue import COMMANDS  # Slow to import.

        find("command", wanted.command, COMMANDS)
    matching = (
        entry
        for entry in journal.entries_back(upto if before is None else min(upto, before - 1))
        if entry.header.at <= until and wanted.matches(entry)
    )
    entries = list(islice(matching, limit))[::-1]
    reversals = journal.reversals((entry.position for entry in entries), upto)
    more = next(matching, None) is not None
    return Log(
        **view.heading,
        entries=[log_entry(e, reversals.get(e.position), stored=stored) for e in entries],
        before=entries[0].position if more else None,
    )


def read_entry(journal: Journal, position: int, moment: Moment) -> LogEntry | None:
    upto, until = journal.bounds(moment)
    entry = journal.entry(position)
    if entry is None or entry.end > upto or entry.header.at > until:
        return None
    reversed_by = journal.reversals([entry.position], upto).get(entry.position)
    return log_entry(entry, reversed_by, stored=True)


def read_span(journal: Journal, view: View, clock: datetime) -> Span:
    first, today = journal.entry(2), day(clock)
    return Span(
        **view.heading,
        last_position=journal.head.position,
        business_days=(day(first.header.at), day(journal.latest)) if first else (today, today),
        recording_days=(day(first.header.recorded_at), day(journal.recorded_at))
        if first
        else (today, today),
    )
