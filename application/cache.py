"""Snapshots. They only save time: deleting them changes no answer.

The log is cut into segments at points that follow from the log alone, so every process makes the
same rows. Each segment has a summary and the state after it. The summary carries a checksum of
itself and one of the state, so that neither is used once it has been damaged or edited.
"""

import zlib
from contextlib import suppress
from datetime import datetime
from functools import cache
from hashlib import sha256
from typing import NamedTuple

from pydantic import TypeAdapter

from tailrace.application.chain import EventRow, Head
from tailrace.application.store import Conflict, Store
from tailrace.domain.aggregates.approvals import Approvals
from tailrace.domain.aggregates.state import State
from tailrace.domain.values.errors import StoreUnavailable

# Raise it when State, the fold, the cuts or a projection changes. Older rows are then ignored.
VERSION = 9
SEGMENT_EVENTS = 2000

SEGMENTS, SNAPSHOTS = f"v{VERSION}/segments", f"v{VERSION}/states"


class Segment(NamedTuple):
    after: int
    after_hash: str
    end: int
    hash: str
    last_entry: int
    commands: tuple[str, ...]  # Their names.
    unchanged_until: datetime  # Up to this business time, its entries leave history as it was.
    latest: datetime  # The latest business time in the whole log up to its end.
    recorded_at: datetime
    revision: int  # The newest of any entry up to its end.
    approvals: Approvals  # At its end.
    has_imported_payments: bool  # Up to its end.
    state_hash: str = ""

    @property
    def start(self) -> Head:
        return Head(self.after, self.after_hash)

    @property
    def head(self) -> Head:
        return Head(self.end, self.hash)


@cache
def _segment_codec() -> TypeAdapter[Segment]:
    return TypeAdapter(Segment)


@cache
def _state_codec() -> TypeAdapter[State]:
    return TypeAdapter(State)


def dump_state(state: State) -> bytes:
    """Without the two fields that every entry touches, so that equal states give equal bytes."""
    return _state_codec().dump_json(state, exclude={"last_entry", "revision"})


def load_state(dumped: bytes, segment: Segment) -> State:
    state = _state_codec().validate_json(dumped)
    state.last_entry, state.revision = segment.last_entry, segment.revision
    return state


def checksum(content: bytes) -> str:
    return sha256(content).hexdigest()


def sealed(segment: Segment) -> bytes:
    summary = _segment_codec().dump_json(segment)
    return b"%b\n%b" % (summary, checksum(summary).encode())


def summary_in(row: EventRow) -> Segment:
    summary, _, stated = row[2].partition(b"\n")
    if checksum(summary).encode() != stated:
        raise ValueError("the summary does not match its checksum")
    return _segment_codec().validate_json(summary)


def unpacked(packed: bytes) -> bytes:
    with suppress(zlib.error):
        return zlib.decompress(packed)
    return packed


class Cache:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.segments: list[Segment] = []
        self._unstored: dict[int, bytes] = {}  # Packed states, by the end of their segment.
        self._trusted = True

    def load(self, first: Head, upto: int | None = None) -> None:
        """Take up the stored segments, as far as they follow on from each other."""
        self.segments = self._stored(first, upto)

    def distrust(self) -> None:
        """The stored rows belong to another log."""
        self.segments, self._trusted = [], False

    def take_up(self, start: Head, head: Head) -> bool:
        """Add the next segment, if another process has already stored it."""
        found = self._stored(start, head.position) if self._trusted else []
        if taken := bool(found) and found[0].head == head:
            self.segments.append(found[0])
        return taken

    def add(self, segment: Segment, state: State) -> None:
        dumped = dump_state(state)
        self.segments.append(segment._replace(state_hash=checksum(dumped)))
        self._unstored[segment.end] = zlib.compress(dumped, 1)

    def save(self) -> None:
        if not self._unstored:
            return
        # Readers go through the segments in order, so one after a gap would be of no use.
        first = next(segment for segment in self.segments if segment.end in self._unstored)
        if first.after > 1 and not self._store.select(
            "snapshots", SEGMENTS, first.after - 1, first.after
        ):
            raise StoreUnavailable("the earlier snapshots have been deleted")
        for segment in (segment for segment in self.segments if segment.end in self._unstored):
            summary = (segment.end, "segment", sealed(segment))
            state = (segment.end, "state", self._unstored[segment.end])
            try:
                self._store.insert("snapshots", [(SEGMENTS, *summary), (SNAPSHOTS, *state)])
            except Conflict:
                if self._store.select("snapshots", SEGMENTS, segment.end - 1, segment.end) != [
                    summary
                ]:
                    raise StoreUnavailable("the snapshots are damaged, or another log's") from None
            del self._unstored[segment.end]

    def state(self, segment: Segment) -> State | None:
        packed = self._unstored.get(segment.end)
        if packed is None:
            rows = self._store.select("snapshots", SNAPSHOTS, segment.end - 1, segment.end)
            packed = rows[0][2] if rows else b""
        with suppress(ValueError):
            if checksum(dumped := unpacked(packed)) == segment.state_hash:
                return load_state(dumped, segment)
        return None

    def _stored(self, start: Head, upto: int | None) -> list[Segment]:
        found = []
        with suppress(ValueError):
            for row in self._store.select("snapshots", SEGMENTS, start.position, upto):
                if (segment := summary_in(row)).start != start:
                    break
                found.append(segment)
                start = segment.head
        return found
