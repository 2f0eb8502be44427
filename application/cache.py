"""Snapshots and the index. They only save time: deleting them changes no answer.

The log is cut into segments at fixed points, so every process makes the same rows. Each segment
has a summary, the state after it, and the keys of its entries. The summary carries a checksum of
itself and one of the state, so that neither is used once it has been damaged or edited.
"""

import zlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from hashlib import sha256
from typing import NamedTuple

from pydantic import TypeAdapter

from tailrace.application.chain import Head
from tailrace.application.store import Conflict, Store, StreamRow
from tailrace.domain.aggregates.state import State
from tailrace.domain.values.errors import StoreUnavailable

# Raise it when State, the fold, the keys or the cuts change. Older rows are then ignored.
VERSION = 2
SEGMENT_EVENTS = 2000

PREFIX = f"v{VERSION}/"
SEGMENTS, SNAPSHOTS = f"{PREFIX}segments", f"{PREFIX}states"


Keys = dict[str, list[int]]


class Segment(NamedTuple):
    after: int
    after_hash: str
    end: int
    hash: str
    unchanged_until: datetime  # Up to this business time, its entries leave history as it was.
    latest: datetime  # The latest business time in the whole log up to its end.
    recorded_at: datetime
    revision: int  # The newest of any entry up to its end.
    state_hash: str = ""

    @property
    def start(self) -> Head:
        return Head(self.after, self.after_hash)


class CacheGone(Exception):
    """The stored cache was deleted under a running process."""


@cache
def _segment_codec() -> TypeAdapter[Segment]:
    return TypeAdapter(Segment)


@cache
def _state_codec() -> TypeAdapter[State]:
    return TypeAdapter(State)


def dump_state(state: State) -> bytes:
    return _state_codec().dump_json(state)


def _sealed(segment: Segment) -> bytes:
    summary = _segment_codec().dump_json(segment)
    return b"%b\n%b" % (summary, sha256(summary).hexdigest().encode())


def _unsealed(row: bytes) -> Segment:
    summary, _, checksum = row.partition(b"\n")
    if sha256(summary).hexdigest().encode() != checksum:
        raise ValueError("the summary does not match its checksum")
    return _segment_codec().validate_json(summary)


def _marker(segment: Segment) -> str:
    return f"{PREFIX}covers:{segment.end}"


class Cache:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.segments: list[Segment] = []
        self._stored = 0  # How many of the segments the store has. The rest are in memory.
        self._trusted = True
        self.trouble: str | None = None  # Why the last segments were not stored.
        self._states: dict[int, bytes] = {}
        self._keys: dict[int, Keys] = {}

    def load(self, first: Head) -> None:
        """Take up the stored segments, as far as they follow on from each other."""
        with suppress(ValueError):
            for _, _, summary in self._store.select("snapshots", SEGMENTS):
                segment = _unsealed(summary)
                if segment.start != first:
                    break
                self.segments.append(segment)
                first = Head(segment.end, segment.hash)
        self._stored = len(self.segments)

    def distrust(self) -> None:
        """The stored rows belong to another log."""
        self.segments, self._stored, self._trusted = [], 0, False

    def restart(self, keys: dict[int, Keys]) -> None:
        """Carry on from memory, with the keys of every segment. The next process stores them."""
        self._keys, self._stored, self._trusted = keys, 0, False

    def add(self, segment: Segment, state: State, keys: Keys) -> None:
        dumped = dump_state(state)
        self.segments.append(segment._replace(state_hash=sha256(dumped).hexdigest()))
        self._states[segment.end] = zlib.compress(dumped, 1)
        self._keys[segment.end] = keys

    def save(self) -> None:
        """A cache that cannot be written must never fail a command."""
        if self._store.read_only:
            return
        self.trouble = "the stored ones are damaged, deleted, or those of another log"
        try:
            while self._trusted and self._stored < len(self.segments):
                self._save(self.segments[self._stored])
        except StoreUnavailable as error:
            self.trouble = str(error)
        except CacheGone:
            pass
        if self._stored == len(self.segments):
            self.trouble = None

    def _save(self, segment: Segment) -> None:
        self._stored_versions([])
        records = self._records(segment)
        try:
            self._store.insert("snapshots", records)
        except Conflict:
            # Another writer stores a segment whole. Anything less is not to be relied on.
            stored = self._store.select("snapshots", SEGMENTS, segment.end - 1, segment.end)
            if stored != [records[0][1:]]:
                self._trusted = False
                return
        del self._states[segment.end], self._keys[segment.end]
        self._stored += 1

    def state(self, segment: Segment) -> State | None:
        packed = self._states.get(segment.end)
        if packed is None:
            rows = self._store.select("snapshots", SNAPSHOTS, segment.end - 1, segment.end)
            packed = rows[0][2] if rows else b""
        with suppress(ValueError, zlib.error):
            if sha256(dumped := zlib.decompress(packed)).hexdigest() == segment.state_hash:
                return _state_codec().validate_json(dumped)
        return None

    def positions(self, keys: Collection[str]) -> dict[str, list[int]]:
        found: dict[str, list[int]] = defaultdict(list)
        for stream, position in self._stored_versions([PREFIX + key for key in keys]):
            found[stream.removeprefix(PREFIX)].append(position)
        for unsaved in self._keys.values():
            for key in unsaved.keys() & keys:
                found[key] += unsaved[key]
        return found

    def _stored_versions(self, streams: Sequence[str]) -> list[tuple[str, int]]:
        """A key that is absent means something only while the rows around it are still there."""
        if not self._stored:
            return []
        last = self.segments[self._stored - 1]
        markers = {_marker(self.segments[0]), _marker(last)}
        rows = self._store.versions([*streams, *markers])
        if not markers.issubset(stream for stream, _ in rows):
            raise CacheGone
        return sorted(row for row in rows if row[0] not in markers and row[1] <= last.end)

    def _records(self, segment: Segment) -> list[StreamRow]:
        keys = self._keys[segment.end]
        return [
            (SEGMENTS, segment.end, "segment", _sealed(segment)),
            (SNAPSHOTS, segment.end, "state", self._states[segment.end]),
            (_marker(segment), segment.end, "key", b""),
            *(
                (PREFIX + key, position, "key", b"")
                for key in sorted(keys)
                for position in keys[key]
            ),
        ]
