"""The journal as projections see it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice

from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.moment import NOW, Moment
from tailrace.application.store import Wanted
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import Unknown, find
from tailrace.domain.values.times import BEGINNING, day
from tailrace.projections.log import Log, LogEntry, LogFilter, Span, log_entry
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

    def entries(self, positions: Collection[int]) -> list[Entry]:
        found = self.journal.entries_at(p for p in positions if p not in self._read)
        self._read.update((entry.position, entry) for entry in found)
        return [self._read[position] for position in sorted(positions) if position in self._read]

    def of_aggregate(self, aggregate: str) -> list[Entry]:
        return self._with_key(index.by_aggregate(aggregate))

    def of_party(self, party: str) -> list[Entry]:
        return self._with_key(index.by_party(party))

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

    def _with_key(self, key: str) -> list[Entry]:
        positions = self.journal.positions([key]).get(key, [])
        return sorted(self._standing(positions), key=lambda entry: entry.order)

    def _standing(self, positions: Collection[int]) -> list[Entry]:
        wanted = {position for position in positions if position <= self.upto}
        entries = self.entries(wanted - self.journal.reversals(wanted, self.upto).keys())
        return [
            e for e in entries if e.outcome and e.end <= self.upto and e.header.at <= self.until
        ]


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
    after: int | None,
    stored: bool,
) -> Log:
    """The entries that match, oldest first: the first after `after`, or else the latest."""
    upto, until = journal.bounds(moment)
    if wanted.member not in (None, HOUSE, *journal.state().members):
        raise Unknown("member", str(wanted.member), journal.state().members)
    if wanted.command is not None:
        from tailrace.domain.commands.catalogue import COMMANDS  # Slow to import.

        find("command", wanted.command, COMMANDS)
    last, sought = upto if before is None else min(upto, before - 1), _in_the_index(wanted, until)
    if after is None:
        candidates = journal.candidates_back(sought, last, limit and limit + 1)
    else:
        journal.bounds(Moment.parse(after))
        candidates = journal.candidates_after(sought, after, last)
    matching = (e for e in candidates if e.header.at <= until and wanted.matches(e))
    entries = sorted(islice(matching, limit), key=lambda entry: entry.position)
    reversals = journal.reversals((entry.position for entry in entries), upto)
    more = next(matching, None) is not None
    if after is not None:
        # No entry up to the end of the last whole one is left, so the next page can start there.
        whole = next(journal.entries_back(last), None)
        after = entries[-1].end if more else max(after, whole.end if whole else 0)
    return Log(
        **view.heading,
        entries=[log_entry(e, reversals.get(e.position), stored=stored) for e in entries],
        before=entries[0].position if more and after is None else None,
        after=after,
    )


def _in_the_index(wanted: LogFilter, until: datetime) -> Wanted:
    subject, member = wanted.aggregate, wanted.member
    return Wanted(
        until,
        wanted.command,
        wanted.actor,
        None if subject is None or subject == "fund" else index.by_subject(subject),
        None if member is None else (member, index.by_party(member)),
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
