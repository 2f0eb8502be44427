"""Checking a ledger's snapshots and projections against those that its log gives."""

import zlib

from eventsourcing.persistence import Tracking

from tailrace.application import cache
from tailrace.application.cache import Cache, Segment
from tailrace.application.chain import Head
from tailrace.application.journal import Journal
from tailrace.application.projection import LedgerProjection
from tailrace.application.store import APPLICATION, Store
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.errors import Damaged, Refused

# What the fold raises on events that no command could have caused.
UNFOLDABLE = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    Refused,
    TypeError,
    ValueError,
)


class CheckingCache(Cache):
    """It makes each new segment itself, and compares it with what the ledger has stored."""

    def __init__(self, ledger: Store, basis: Store) -> None:
        super().__init__(basis)
        self._ledger = ledger
        self.faults: list[Damaged] = []
        self.checked: set[int] = set()

    def take_up(self, start: Head, head: Head) -> bool:
        return False

    def add(self, segment: Segment, state: State) -> None:
        dumped = cache.dump_state(state)
        self.segments.append(segment := segment._replace(state_hash=cache.checksum(dumped)))
        summary = (segment.end, "segment", cache.sealed(segment))
        # In this order, because a writer stores the two together.
        states = self._ledger.select("snapshots", cache.SNAPSHOTS, segment.after, segment.end)
        summaries = self._ledger.select("snapshots", cache.SEGMENTS, segment.after, segment.end)
        for row in (row for row in summaries if row != summary):
            self.faults.append(Damaged(row[0], "snapshot", "its summary does not match the log"))
        for end, _, packed in states:
            if end != segment.end or not summaries:
                self.faults.append(Damaged(end, "snapshot", "no summary covers it"))
            elif cache.unpacked(packed) != dumped:
                self.faults.append(Damaged(end, "snapshot", "it differs from a replay of the log"))
            else:
                self.checked.add(end)
        if segment.end not in self.checked or self._store is not self._ledger:
            self._unstored[segment.end] = zlib.compress(dumped, 1)

    def check_none_in(self, after: int, upto: int) -> None:
        for end, _, _ in self._ledger.select("snapshots", cache.SEGMENTS, after, upto):
            self.faults.append(Damaged(end, "snapshot", "its summary does not match the log"))


class ProjectionCheck:
    """It folds the projections again, as far as the ledger has stored them."""

    def __init__(self, ledger: Store, journal: Journal) -> None:
        self._view, self.checked = ledger.view, journal.head.position
        self._upto = _tracked(ledger)
        self._projection = LedgerProjection(self._view, journal, self.checked)
        self.faults: list[Damaged] = []

    def add(self, entry: Entry) -> None:
        if entry.end <= self._upto:
            self._projection.process_event(entry, Tracking(APPLICATION, entry.end))

    def give_up_at(self, entry: Entry) -> None:
        """For an entry whose times cannot be put in a table."""
        self._upto = min(self._upto, entry.position)

    def end_batch(self) -> None:
        self._projection.end_batch()
        if self._projection.position >= self.checked + cache.SEGMENT_EVENTS:
            self.compare()

    def compare(self) -> None:
        position, rows = self._projection.position, self._projection.take_rows()
        if found := self._view.first_difference(rows, self.checked, position):
            detail = f"tailrace_{found[0]} differs from the log"
            self.faults.append(Damaged(found[1], "projection", detail))
        self.checked = position

    @property
    def reach(self) -> int:
        return min(self.checked, self._upto)


def _tracked(store: Store) -> int:
    return (store.view.max_tracking_id(APPLICATION) or 0) if _is_checked(store) else 0


def _is_checked(store: Store) -> bool:
    """Not what a role may not read, nor an earlier release's projections, which nothing uses."""
    return not (store.view.is_closed() or store.view.is_outdated())


def faults_beyond_the_log(store: Store) -> list[Damaged]:
    # The log's end is read last, since a writer adds to the log first.
    summaries = store.select("snapshots", cache.SEGMENTS)
    tracked, trusted = _tracked(store), store.view.head()
    stray = store.view.first_row_beyond() if _is_checked(store) else None
    last = store.last_position()
    if (reach := max(tracked, *(end for end, _, _ in summaries), 0)) > last:
        detail = f"the log ends here, but snapshots or projections reach position {reach}"
        return [Damaged(last + 1, "truncation", detail)]
    if stray:
        return [
            Damaged(stray[1], "projection", f"tailrace_{stray[0]} has a row that is not tracked")
        ]
    if trusted.position < tracked:
        return [Damaged(tracked, "projection", "they are incomplete, or those of another log")]
    return []
