"""The stored form of an event, and the hash chain over it (docs/supervisor/format.md)."""

import json
from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256
from typing import NamedTuple

from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import FORMAT, CommandRecorded, Entry, LedgerOpened
from tailrace.domain.events.topics import EVENTS, UPCASTERS
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values.errors import Damaged, StoreUnavailable

NO_HASH = "0" * 64
_BEFORE_HASH, _BEFORE_BODY = b'{"hash":"', b'","event":'
_HASH = slice(len(_BEFORE_HASH), len(_BEFORE_HASH) + len(NO_HASH))
_BODY = slice(_HASH.stop + len(_BEFORE_BODY), -1)

# Position, topic and state, as the store holds them.
EventRow = tuple[int, str, bytes]


class Head(NamedTuple):
    position: int
    hash: str


EMPTY = Head(0, NO_HASH)


class NewerFormat(StoreUnavailable):
    def __init__(self, what: str) -> None:
        super().__init__(
            f"this ledger was written by a newer version of Tailrace ({what}); "
            f"this version reads format {FORMAT} and revision {NEWEST}. "
            "Upgrade Tailrace to open it."
        )
        self._what = what

    def __reduce__(self) -> tuple[object, ...]:
        return NewerFormat, (self._what,)


def frame(digest: bytes, body: bytes) -> bytes:
    return b'{"hash":"%b","event":%b}' % (digest, body)


def hash_of(row: EventRow) -> str:
    return row[2][_HASH].decode("ascii", "replace")


def head_of(row: EventRow) -> Head:
    return Head(row[0], hash_of(row))


def body_of(row: EventRow) -> bytes:
    return row[2][_BODY]


def link(previous: bytes, position: int, topic: str, body: bytes) -> bytes:
    return (
        sha256(b"%b\n%d\n%b\n%b" % (previous, position, topic.encode(), body)).hexdigest().encode()
    )


def seal(events: Iterable[Event], head: Head) -> list[EventRow]:
    """Serialise events and chain them on to a head."""
    rows = []
    digest = head.hash.encode()
    for position, event in enumerate(events, start=head.position + 1):
        body = event.__pydantic_serializer__.to_json(event)
        digest = link(digest, position, event.topic, body)
        rows.append((position, event.topic, frame(digest, body)))
    return rows


def checked(rows: Iterable[EventRow], head: Head) -> Iterator[EventRow]:
    """Pass rows on while they continue the chain. The stored bytes are hashed, never a copy."""
    expected, digest = head.position, head.hash.encode()
    for row in rows:
        position, topic, state = row
        expected += 1
        if position != expected:
            raise Damaged(expected, "contiguity", f"the event is missing; the next is {position}")
        body = state[_BODY]
        digest = link(digest, position, topic, body)
        if state != frame(digest, body):
            raise Damaged(position, "chain", "the hash does not match the event and those before")
        yield row


def decode(row: EventRow) -> Event:
    position, topic, state = row
    try:
        if kind := EVENTS.get(topic):
            event: Event = kind.__pydantic_validator__.validate_json(state[_BODY], strict=True)
            return event
        fields = json.loads(state[_BODY])
        while topic in UPCASTERS:
            topic, fields = UPCASTERS[topic](fields)
        if topic not in EVENTS:
            raise NewerFormat(f"position {position} is a {topic}")
        return EVENTS[topic].model_validate_json(json.dumps(fields), strict=True)
    except (ValueError, TypeError, RecursionError) as error:
        raise Damaged(position, "format", f"this is not a valid {topic}") from error


def opening(row: EventRow) -> LedgerOpened:
    opened = decode(row)
    if not isinstance(opened, LedgerOpened):
        raise Damaged(1, "format", f"a ledger begins with {LedgerOpened.topic}")
    if opened.format > FORMAT:
        raise NewerFormat(f"format {opened.format}")
    if opened.revision > NEWEST:
        raise NewerFormat(f"revision {opened.revision}")
    return opened


def header(row: EventRow, read: Callable[[EventRow], Event] = decode) -> CommandRecorded:
    found = read(row)
    if type(found) is not CommandRecorded:
        raise Damaged(row[0], "format", "an entry must begin with its command")
    if found.rules > NEWEST:
        raise NewerFormat(f"position {row[0]} was decided by revision {found.rules}")
    return found


def entries(
    rows: Iterable[EventRow], read: Callable[[EventRow], Event] = decode
) -> Iterator[Entry]:
    """Group rows into whole entries."""
    remaining = iter(rows)
    for row in remaining:
        position, command = row[0], header(row, read)
        events, last = [], row
        for _ in range(command.events):
            following = next(remaining, None)
            if following is None or following[1] == command.topic:
                detail = f"the command at position {position} lacks some of its events"
                raise Damaged(last[0] + 1, "truncation", detail)
            last = following
            events.append(read(last))
        yield Entry(position, command, events, hash_of(last))
