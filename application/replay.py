"""A state on its way through the standing entries, in business order. It holds few of them at once.

The log is nearly in that order. The exceptions are *strays*: late facts and corrections that reach
back before the end of an earlier segment. A snapshot is the state after all entries before it in
the log, so it is of no use if a stray from behind it belongs in front of it:

    segment      A          B          C          D          tail
    entries      1 to 3     4 to 6     7 to 9     10 to 12   13 May, then a stray of 5 May
    snapshot           a          b          c          d

Even for the present, only `a` will do as a start. But many strays leave no lasting trace, such as a
requirement that the next day's replaces. So at each segment's end the state is compared with that
snapshot. If it equals `b`, then C and D would only lead to `d` again, and the replay skips there.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import datetime
from heapq import heapify, heappop
from typing import Self

from tailrace.application import cache
from tailrace.application.cache import Cache, Segment
from tailrace.domain.aggregates.fold import replay
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.revisions import stamp_of
from tailrace.domain.values.times import BEGINNING, END

Order = tuple[datetime, int]  # As Entry.order.
Step = Callable[[State, Entry], None]
Progress = Callable[[int], None]


def through(at: datetime) -> Order:
    """After every entry of that business time."""
    return at, 2**63


def apply_recorded(state: State, entry: Entry) -> None:
    replay(state, entry.outcome, stamp_of(entry))


@dataclass
class Trail:
    """Where one changed history went. A second try that meets it can skip to where it ended."""

    hashes: dict[Segment, str] = field(default_factory=dict)
    last: tuple[Segment, bytes] | None = None


class Replay:
    def __init__(
        self,
        snapshots: Cache,
        segments: Sequence[Segment],
        read: Callable[[Segment], list[Entry]],
        rest: Iterable[Entry],
        start: datetime,
    ) -> None:
        """It goes through the segments and the rest, from the last snapshot up to `start`."""
        self._snapshots, self._segments, self._read = snapshots, segments, read
        self.state = State()
        self.progress: Progress | None = None
        self.trail: Trail | None = None
        self._next, self._entered = 0, False  # The segment that is under way.
        self._queue: list[tuple[Order, int, Entry]] = []
        self._strays_queued: set[int] = set()  # Of these later segments.
        self._reversed: dict[int, Order] = {}  # Entries that are still ahead, by position.
        self._enqueue(rest)
        self._skip_to_snapshot(through(start))

    @property
    def is_done(self) -> bool:
        return not self._queue and self._next == len(self._segments)

    def commands_ahead(self) -> Iterator[str]:
        """Their names. Some may be of entries that do not stand."""
        yield from (e.command["command"] for _, _, e in self._queue if e.command)
        for segment in self._segments[self._next + self._entered :]:
            yield from segment.commands

    def leave_out(self, entry: Entry) -> None:
        self._reversed[entry.position] = entry.order

    def fork(self) -> Self:
        """Another replay from here, on the very same state. That should be on trial."""
        other = copy(self)
        other._queue, other._reversed = self._queue.copy(), self._reversed.copy()
        other._strays_queued = self._strays_queued.copy()
        return other

    def advance(self, until: Order, step: Step = apply_recorded) -> State:
        """Take each entry up to a point through `step`, except for those that can be skipped."""
        for entry in self.entries(until, may_skip=True):
            step(self.state, entry)
        return self.state

    def entries(self, until: Order, *, may_skip: bool = False) -> Iterator[Entry]:
        while True:
            end = None
            if self._next < len(self._segments):
                end = _end_of(self._segments[self._next])
                if not self._entered:
                    self._enter()
            stop = min(end or until, until)
            while self._queue and self._queue[0][0] <= stop:
                _, position, entry = heappop(self._queue)
                if self._reversed.pop(position, None) is None:
                    yield entry
            if end is None or until < end:
                return
            passed = self._segments[self._next]
            self._next, self._entered = self._next + 1, False
            if self.progress:
                self.progress(passed.end)
            if may_skip:
                self._skip_if_unchanged(passed, until)

    def _enter(self) -> None:
        """Queue all that comes before the end of the next segment: its own entries, and strays."""
        segments, number = self._segments, self._next
        own = self._read(segments[number])
        if number in self._strays_queued:
            self._strays_queued.remove(number)
            own = [entry for entry in own if not self._is_stray(entry, number)]
        self._enqueue(own)
        for later in range(number + 1, len(segments)):
            reaches_back = segments[later].unchanged_until < segments[number].latest
            if reaches_back and later not in self._strays_queued:
                self._strays_queued.add(later)
                self._enqueue(e for e in self._read(segments[later]) if self._is_stray(e, later))
        self._entered = True

    def _is_stray(self, entry: Entry, number: int) -> bool:
        return entry.unchanged_until < (self._segments[number - 1].latest if number else BEGINNING)

    def _enqueue(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._queue.append((entry.order, entry.position, entry))
            if reversal := entry.reversal:
                self._reversed[reversal.position] = reversal.at, reversal.slot
        heapify(self._queue)

    def _skip_if_unchanged(self, passed: Segment, until: Order) -> None:
        trail, reachable = self.trail, list(self._reachable(until))
        if not reachable and not trail:
            return
        dumped = cache.dump_state(self.state)
        found = cache.checksum(dumped)
        if found == passed.state_hash:
            self._skip_to_snapshot(until)
        elif trail and trail.last and trail.hashes.get(passed) == found:
            segment, last = trail.last
            for number in (n for n in reachable if self._segments[n] == segment):
                self._resume(number, cache.load_state(last, segment))
        elif trail:
            if trail.last and trail.last[0].end >= passed.end:  # This is another history.
                trail.hashes.clear()
            trail.hashes[passed], trail.last = found, (passed, dumped)

    def _skip_to_snapshot(self, until: Order) -> None:
        for number in self._reachable(until):
            if state := self._snapshots.state(self._segments[number]):
                return self._resume(number, state)
        return None

    def _resume(self, number: int, state: State) -> None:
        state.last_entry = max(state.last_entry, self.state.last_entry)
        state.revision = max(state.revision, self.state.revision)
        self.state, self._next = state, number + 1

    def _reachable(self, until: Order) -> Iterator[int]:
        """The segments to whose end nothing but their own entries leads from here, last first."""
        ahead = [*self._reversed.values(), *(item[0] for item in self._queue[:1])]
        limit = min([until, *((at, slot - 1) for at, slot in ahead)])
        # The snapshot of a segment whose strays are queued already counts them.
        stop, unchanged_until = min(self._strays_queued, default=len(self._segments)), END
        for number in reversed(range(self._next, len(self._segments))):
            segment = self._segments[number]
            if number < stop and segment.latest <= unchanged_until and _end_of(segment) <= limit:
                yield number
            if number not in self._strays_queued:
                unchanged_until = min(unchanged_until, segment.unchanged_until)


def _end_of(segment: Segment) -> Order:
    return segment.latest, segment.end
