"""The log as entries, and the state at any point of it.

The state is the fold of the standing entries in business order. Most entries arrive in that order
and are simply applied. A late fact or a correction sends the fold back to a snapshot before it.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import groupby, takewhile

from tailrace.application import cache, chain, index
from tailrace.application.cache import Cache, CacheGone, Segment
from tailrace.application.chain import EMPTY, EventRow, Head, NewerFormat
from tailrace.application.moment import Moment
from tailrace.application.store import Store
from tailrace.application.tail import Tail
from tailrace.domain.aggregates.fold import replay
from tailrace.domain.aggregates.state import State
from tailrace.domain.aggregates.undo import Savepoint
from tailrace.domain.events.entry import CommandRecorded, Entry, LedgerOpened
from tailrace.domain.rules.revisions import NEWEST, stamp_of
from tailrace.domain.values.errors import Damaged, Malformed, StoreUnavailable
from tailrace.domain.values.times import BEGINNING, END

Progress = Callable[[int], None]
_USUAL_ENTRY = 8  # Events.
_WORTH_A_SEGMENT = 100  # Entries.


class Replaced(StoreUnavailable):
    """The store no longer holds what was read from it, as after a failover or a restore."""


def counted(rows: Iterable[EventRow], progress: Progress | None) -> Iterator[EventRow]:
    for row in rows:
        if progress and row[0] % 1000 == 0:
            progress(row[0])
        yield row


def standing(entries: Iterable[Entry]) -> list[Entry]:
    """Those that no later one of them reverses, in business order."""
    kept: dict[int, Entry] = {}
    for entry in entries:
        kept[entry.position] = entry
        if reversal := entry.reversal:
            kept.pop(reversal.position, None)
    return sorted(kept.values(), key=lambda entry: entry.order)


class Journal:
    def __init__(self, store: Store, cache_store: Store | None = None) -> None:
        self.store = store
        self.cache = Cache(cache_store or store)
        self.opened: LedgerOpened | None = None
        self.head = EMPTY
        self.latest = BEGINNING  # Business time.
        self.recorded_at = BEGINNING
        self.revision = 1  # The newest that the log holds.
        self._first = EMPTY
        self._tail = Tail()
        self._state: State | None = None

    @property
    def ledger(self) -> str | None:
        return self.opened.ledger if self.opened else None

    @property
    def is_drill(self) -> bool:
        return self.opened is not None and self.opened.drill_of is not None

    def open(self, opened: LedgerOpened, head: Head) -> None:
        self.opened, self.head, self._first = opened, head, head
        self.revision = opened.revision

    def catch_up(self, progress: Progress | None = None) -> None:
        """Read what has been written since the last look."""
        if self.opened is None and not self._start():
            return
        rows = self.store.read(self.head.position - 1)
        last = next(rows, None)
        if last is None or chain.head_of(last) != self.head:
            raise Replaced(f"the log in {self.store.name} was replaced while it was being read")
        for entry in chain.entries(chain.checked(rows, self.head)):
            if self._state is not None and entry.unchanged_until >= self.latest:
                replay(self._state, entry.outcome, stamp_of(entry))
            else:
                self._state = None
            self.add(entry, self._state)
            if self.cut() and progress:
                progress(entry.end)

    @contextmanager
    def on_trial(self) -> Iterator[Savepoint]:
        """Entries that are added within the block are taken off again, unless the trial is kept."""
        state = self.state()
        attributes, length = vars(self).copy(), len(self._tail.entries)
        with state.on_trial() as trial:
            try:
                yield trial
            finally:
                if not trial.kept:
                    vars(self).update(attributes)
                    self._tail.truncate(length)

    def add(self, entry: Entry, state: State | None) -> None:
        """Take on an entry, with the state after it if the caller has that."""
        self._tail.entries.append(entry)
        self._state = state
        self.head = Head(entry.end, entry.hash)
        self.latest = max(self.latest, entry.header.at)
        self.recorded_at = entry.header.recorded_at
        self.revision = max(self.revision, entry.header.rules)

    def cut(self) -> bool:
        """Turn the tail into segments where it is long enough. Only for committed entries."""
        segments = self.cache.segments
        before = len(segments)
        while self.head.position >= (start := self._tail_start()).position + cache.SEGMENT_EVENTS:
            count = self._tail.count_before(start.position + cache.SEGMENT_EVENTS) + 1
            entries = self._tail.entries[:count]
            last = entries[-1]
            latest = max(entry.header.at for entry in entries)
            revision = max(entry.header.rules for entry in entries)
            segment = Segment(
                *start,
                last.end,
                last.hash,
                unchanged_until=min(entry.unchanged_until for entry in entries),
                latest=max(latest, segments[-1].latest) if segments else latest,
                recorded_at=last.header.recorded_at,
                revision=max(revision, segments[-1].revision if segments else 1),
            )
            self.cache.add(segment, self.state_at(last.end), Tail(entries).keys())
            self._tail = Tail(self._tail.entries[count:])
            self.cache.save()
        return len(segments) > before

    def state(self) -> State:
        """The present state. It is shared, so it may change only on trial."""
        if self._state is None:
            self._state = self.rewind(self.head.position, END)[0]
        return self._state

    def adopt(self, state: State | None) -> None:
        self._state = state

    def state_at(self, upto: int, until: datetime = END) -> State:
        if upto >= self.head.position and until >= self.latest:
            return self.state()
        return self.rewind(upto, until, horizon=until)[0]

    def states_at(self, times: Collection[datetime]) -> Iterator[tuple[datetime, State]]:
        """The state at each business time, in one pass. Each holds only until the next is given."""
        if past := sorted(at for at in times if at < self.latest):
            state, later = self.rewind(self.head.position, past[0], horizon=past[-1])
            later.reverse()
            for at in past:
                while later and later[-1].header.at <= at:
                    entry = later.pop()
                    replay(state, entry.outcome, stamp_of(entry))
                yield at, state
        yield from ((at, self.state()) for at in times if at >= self.latest)

    def rewind(
        self, upto: int, until: datetime, *, horizon: datetime = END
    ) -> tuple[State, list[Entry]]:
        """A fresh state at a business time, and the standing entries that come after it.

        Only entries that end by position `upto` count. A snapshot is the state after all entries
        before it in the log, so it serves only if they all come first in business time too:

            segment       A            B             tail
            entries       1 2 3 May    4 5 6 May     7 May, then a late fact of 5 May
            snapshot      ^ to 3 May   ^ to 6 May

        Even for the present, B's snapshot will not do, since the late fact belongs inside it. So
        this walks back, keeping the earliest time that the entries passed over have touched, and
        stops at A. From there it applies the rest in business order.

        Segments wholly after `horizon` are not read, so the list is complete only up to it.
        """
        tail = [entry for entry in self._tail.entries if entry.end <= upto]
        earliest = min([until, *(entry.unchanged_until for entry in tail)])
        state, passed_over = None, []
        for segment in reversed(self.cache.segments):
            if segment.after >= upto:
                continue
            serves = segment.end <= upto and segment.latest <= earliest
            if serves and (state := self.cache.state(segment)):
                break
            earliest = min(earliest, segment.unchanged_until)
            if segment.unchanged_until <= horizon:
                passed_over.append(segment)
        state = state or State()
        found = [e for s in reversed(passed_over) for e in self._entries_of(s) if e.end <= upto]
        after = []
        for entry in standing(found + tail):
            if entry.header.at <= until:
                replay(state, entry.outcome, stamp_of(entry))
            else:
                after.append(entry)
        return state, after

    def bounds(self, moment: Moment) -> tuple[int, datetime]:
        """A moment as a last position and a last business time."""
        upto = self.head.position if moment.position is None else moment.position
        if upto > self.head.position:
            raise Malformed(f"position {upto} is beyond the ledger's last, {self.head.position}")
        if (known_at := moment.known_at) is not None and known_at < self.recorded_at:
            segment = next((s for s in self.cache.segments if s.recorded_at > known_at), None)
            candidates = self._entries_of(segment) if segment else self._tail.entries
            unknown = next(entry for entry in candidates if entry.header.recorded_at > known_at)
            upto = min(upto, unknown.position - 1)
        return upto, moment.at or END

    def in_business_order(self, upto: int) -> Iterator[Entry]:
        """The standing entries, without holding the whole log in memory.

        They are sorted and let go at each segment's end that no later entry is dated before.
        """
        unchanged_until = min([END, *(entry.unchanged_until for entry in self._tail.entries)])
        settled = set()
        for segment in reversed(self.cache.segments):
            if segment.latest <= unchanged_until:
                settled.add(segment.end)
            unchanged_until = min(unchanged_until, segment.unchanged_until)
        waiting: list[Entry] = []
        for entry in takewhile(lambda entry: entry.end <= upto, self._entries()):
            waiting.append(entry)
            if entry.end in settled:
                yield from standing(waiting)
                waiting = []
        yield from standing(waiting)

    def entries_back(self, upto: int) -> Iterator[Entry]:
        """The entries that end by a position, newest first."""
        yield from (entry for entry in reversed(self._tail.entries) if entry.end <= upto)
        for segment in reversed(self.cache.segments):
            if segment.after < upto:
                yield from (e for e in reversed(self._entries_of(segment)) if e.end <= upto)

    def entry(self, position: int) -> Entry | None:
        """The entry whose command or one of whose events is at this position."""
        if not self._first.position < position <= self.head.position:
            return None
        if position > self._tail_start().position:
            return self._tail.entries[self._tail.count_before(position)]
        while True:
            pair = list(self.store.read(position - 2, position))
            if missing := {position - 1, position} - {row[0] for row in pair}:
                raise Damaged(min(missing), "contiguity", "the event is missing")
            _, topic, _ = pair[-1]
            if topic == CommandRecorded.topic:
                break
            position -= 1
        previous = Head(position - 1, chain.hash_of(pair[0]))
        rows = self.store.read(previous.position, page=_USUAL_ENTRY)
        return next(chain.entries(chain.checked(rows, previous)))

    def positions(self, keys: Collection[str]) -> dict[str, list[int]]:
        """Where the entries with each of these index keys are."""
        if not keys:
            return {}
        in_tail = self._tail.keys()
        try:
            found = self.cache.positions(keys)
        except CacheGone:
            self._index_again()
            found = self.cache.positions(keys)
        return {
            key: positions
            for key in keys
            if (positions := found.get(key, []) + in_tail.get(key, []))
        }

    def find(self, *keys: str) -> list[Entry]:
        return self.entries_at({p for found in self.positions(keys).values() for p in found})

    def find_each(self, keys: Collection[str]) -> dict[str, list[Entry]]:
        """For the keys that have any."""
        positions = self.positions(keys)
        wanted = {position for found in positions.values() for position in found}
        entries = {entry.position: entry for entry in self.entries_at(wanted)}
        return {
            key: [entries[p] for p in found if p in entries] for key, found in positions.items()
        }

    def entries_at(self, positions: set[int]) -> list[Entry]:
        """The entries that begin there. A segment that has many of them is read in one go."""
        ends, found = [segment.end for segment in self.cache.segments], []
        for number, group in groupby(sorted(positions), lambda p: bisect_left(ends, p)):
            wanted = list(group)
            if number < len(ends) and len(wanted) > _WORTH_A_SEGMENT:
                entries = self._entries_of(self.cache.segments[number])
                found += [entry for entry in entries if entry.position in positions]
            else:
                found += filter(None, map(self.entry, wanted))
        return found

    def reversals(self, positions: Iterable[int], upto: int) -> dict[int, int]:
        """For those of these entries that are reversed by `upto`: the entry that does it."""
        keys = {index.by_position(position): position for position in positions}
        return {
            keys[key]: found[0]
            for key, found in self.positions(keys).items()
            if (by := self.entry(found[0])) and by.end <= upto
        }

    def _start(self) -> bool:
        rows = list(chain.checked(self.store.read(0, 1), EMPTY))
        if not rows:
            if next(self.store.read(1), None):
                raise Damaged(1, "contiguity", "the first event is missing")
            return False
        self.open(chain.opening(rows[0]), chain.head_of(rows[0]))
        self.cache.load(self._first)
        if self.cache.segments:
            last = self.cache.segments[-1]
            cached = Head(last.end, last.hash)
            if list(map(chain.head_of, self.store.read(last.end - 1, last.end))) == [cached]:
                self.head = cached
                self.latest, self.recorded_at = last.latest, last.recorded_at
                self.revision = max(self.revision, last.revision)
                if last.revision > NEWEST.number:
                    raise NewerFormat(f"it holds revision {last.revision}")
            else:
                self.cache.distrust()
        return True

    def _index_again(self) -> None:
        self.cache.restart({s.end: Tail(self._entries_of(s)).keys() for s in self.cache.segments})

    def _tail_start(self) -> Head:
        segments = self.cache.segments
        return Head(segments[-1].end, segments[-1].hash) if segments else self._first

    def _entries(self) -> Iterator[Entry]:
        for segment in self.cache.segments:
            yield from self._entries_of(segment)
        yield from self._tail.entries

    def _entries_of(self, segment: Segment) -> list[Entry]:
        rows = chain.checked(self.store.read(segment.after, segment.end), segment.start)
        found = list(chain.entries(rows))
        if not found or found[-1].hash != segment.hash:
            raise Damaged(segment.end, "snapshot", "the log does not end where its snapshot says")
        return found
