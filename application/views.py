"""The journal as projections see it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.moment import NOW, Moment
from tailrace.application.store import Wanted
from tailrace.domain.aggregates.approvals import Approvals
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import CommandRecorded, Entry
from tailrace.domain.values.times import BEGINNING, END, day
from tailrace.projections.concerns import parties
from tailrace.projections.decisions import decisions
from tailrace.projections.log import Span
from tailrace.projections.report import View


@dataclass(frozen=True)
class JournalHistory:
    """Entries are read many at a time, and once: a realisation is large, and concerns everyone."""

    journal: Journal
    upto: int
    until: datetime
    _read: dict[int, Entry] = field(default_factory=dict)

    def entry(self, position: int) -> Entry | None:
        return self._read.get(position) or self.journal.entry(position)

    def state_after(self, entry: Entry) -> State:
        return self.journal.state_at(entry.end, entry.header.at)

    def state_before(self, entry: Entry) -> State:
        at, slot = entry.order
        start = at - timedelta.resolution
        return self.journal.replay(self.upto, start).advance((at, slot - 1))

    def entries(self, positions: Collection[int]) -> list[Entry]:
        found = self.journal.entries_at(p for p in positions if p not in self._read)
        self._read.update((entry.position, entry) for entry in found)
        return [self._read[position] for position in sorted(positions) if position in self._read]

    def of_aggregate(self, aggregate: str) -> list[Entry]:
        return self._with_key(index.by_aggregate(aggregate))

    def of_party(self, party: str) -> list[Entry]:
        return self._with_key(index.by_party(party))

    def with_postings(self) -> list[Entry]:
        return self._with_key(index.POSTS)

    def recorded(self, aggregates: Collection[str]) -> list[Entry]:
        return self._within(self._positions(*map(index.by_aggregate, aggregates)))

    def closings(self, periods: Collection[str]) -> list[Entry]:
        return self._within(self._positions(*map(index.by_closing, periods)))

    def commands(self, name: str, after: int, until: datetime) -> list[Entry]:
        wanted = Wanted(min(until, self.until), name, None, None, None)
        found = self.journal.candidates_after(wanted, after, self.upto)
        return [
            e for e in found if e.header.command["command"] == name and e.header.at <= wanted.until
        ]

    def concerning(self, member: str, kind: str) -> list[Entry]:
        wanted = Wanted(self.until, None, None, index.by_subject(kind), index.for_member(member))
        return [
            entry
            for entry in self.journal.candidates_after(wanted, 0, self.upto)
            if entry.header.at <= self.until
            and any(event.topic.startswith(f"{kind}.") for event in entry.events)
            and member in parties(entry)
        ]

    def corrections(self) -> list[Entry]:
        return self._within(self._positions(index.CORRECTION))

    def late_facts(self, after: int, until: datetime) -> list[Entry]:
        if not (late := {position for position in self._positions(index.LATE) if position > after}):
            return []
        wanted = Wanted(min(until, self.until), None, None, index.LATE, None)
        found = self.journal.candidates_after(wanted, after, self.upto)
        return [e for e in found if e.position in late and e.header.at <= wanted.until]

    def reversals(self, positions: Collection[int]) -> dict[int, int]:
        return self.journal.reversals(positions, self.upto)

    def decisions(self) -> dict[int, CommandRecorded]:
        positions = self._positions(index.DECISION)
        headers = self.journal.headers_at(positions - self.reversals(positions).keys())
        return {
            position: header
            for position, header in headers.items()
            if position + header.events <= self.upto and header.at <= self.until
        }

    def approvals(self) -> Approvals:
        if self.journal.approvals == Approvals():  # Then they never were anything else.
            return self.journal.approvals
        return self.journal.approvals_at(self.journal.booked_by(self.upto, self.until))

    def on_proposals(self) -> list[Entry]:
        last = self.journal.booked_by(self.upto, self.until)
        found = self._positions(index.ON_PROPOSALS)
        return [entry for entry in self.entries(found) if entry.end <= last]

    def last_movements(
        self, parties: Collection[str], before: Entry, count: int
    ) -> dict[str, list[int]]:
        keys = {index.by_party(party): party for party in parties}
        unread = {
            keys[key]: [position for position in positions if position < before.position]
            for key, positions in self.journal.positions(keys).items()
        }
        found: dict[str, list[int]] = {party: [] for party in parties}
        while unread:
            tried = {party: left[len(found[party]) - count :] for party, left in unread.items()}
            entries = self._standing({position for some in tried.values() for position in some})
            earlier = {entry.position for entry in entries if entry.order < before.order}
            for party, some in tried.items():
                found[party] += [position for position in some if position in earlier]
                unread[party] = unread[party][: len(unread[party]) - len(some)]
            unread = {p: left for p, left in unread.items() if left and len(found[p]) < count}
        return found

    def _positions(self, *keys: str) -> set[int]:
        found = self.journal.positions(keys).values()
        return {position for some in found for position in some if position <= self.upto}

    def _with_key(self, key: str) -> list[Entry]:
        return sorted(self._standing(self._positions(key)), key=lambda entry: entry.order)

    def _standing(self, positions: Collection[int]) -> list[Entry]:
        wanted = {position for position in positions if position <= self.upto}
        return [e for e in self._within(wanted - self.reversals(wanted).keys()) if e.outcome]

    def _within(self, positions: Collection[int]) -> list[Entry]:
        entries = self.entries(positions)
        return [e for e in entries if e.end <= self.upto and e.header.at <= self.until]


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
    return View(state, history, last.end if last else min(upto, 1), journal.is_drill, now)


def read_span(journal: Journal, view: View, clock: datetime) -> Span:
    first, today = journal.entry(2), day(clock)
    return Span(
        **view.heading,
        last_position=journal.head.position,
        decisions=decisions(JournalHistory(journal, journal.head.position, END)),
        business_days=(day(first.header.at), day(journal.latest)) if first else (today, today),
        recording_days=(day(first.header.recorded_at), day(journal.recorded_at))
        if first
        else (today, today),
    )
