"""Checking a whole log without writing to it.

Every command is decided again. The snapshots that this needs go to a scratch store, where they
also serve to check the ledger's own. After a wrong entry the check goes on from what that entry
recorded, since that is the state on which the next one was decided.
"""

import json
import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress

from tailrace.application import cache, chain, index
from tailrace.application.chain import EMPTY, EventRow, Head, NewerFormat
from tailrace.application.journal import Journal, Progress
from tailrace.application.store import Store
from tailrace.application.timeline import Timeline
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import Entry, adoption
from tailrace.domain.rules.revisions import revision_numbered
from tailrace.domain.values.errors import Damaged, Malformed, Refused
from tailrace.domain.values.times import BEGINNING, END
from tailrace.projections.receipts import Checkpoint, Fault, RevisionUsed, Verification


def verify(
    store: Store,
    scratch: Store,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
    *,
    known_fault: Damaged | None = None,
) -> Verification:
    """`known_fault` is one already found in the input."""
    run = _Run(store, scratch, checkpoint, progress)
    # The chain first: it needs no knowledge of events, so nothing can excuse a fault in it.
    fatal = [fault for fault in (known_fault, _caught(run.check_chain)) if fault]
    chain_ok = not fatal
    try:
        fatal += filter(None, [_caught(run.check_contents)])
    except NewerFormat:
        if chain_ok:
            raise
    # One break in the log stops both passes, and each may have its own word for it.
    at_position = {fault.position: _fault(fault) for fault in reversed(fatal)}
    faults = sorted([*run.faults(), *at_position.values()], key=lambda fault: fault.position)
    fault = next((fault for fault in faults if not fault.reversed_by), None)
    sound = run.head_before(fault.entry) if fault and fault.entry else run.journal.head
    return Verification(
        position=sound.position,
        drill=run.journal.is_drill,
        ok=fault is None,
        chain_ok=chain_ok,
        ledger=run.journal.ledger,
        hash=sound.hash,
        commands=run.commands.total(),
        revisions=[
            RevisionUsed(revision=n, commands=count, first=run.first[n], last=run.last[n])
            for n, count in sorted(run.commands.items())
        ],
        snapshots=run.snapshots,
        checkpoint=checkpoint.position if checkpoint and chain_ok else None,
        fault=fault,
        faults=faults,
        checked=run.journal.head.position,
    )


def _fault(damage: Damaged, entry: int | None = None, reversed_by: int | None = None) -> Fault:
    return Fault(
        position=damage.position,
        kind=damage.kind,
        detail=damage.detail,
        entry=entry,
        reversed_by=reversed_by,
    )


def _caught(check: Callable[[], None]) -> Damaged | None:
    try:
        check()
    except Damaged as fault:
        return fault
    return None


class _Run:
    def __init__(
        self, store: Store, scratch: Store, checkpoint: Checkpoint | None, progress: Progress | None
    ) -> None:
        self._store, self._scratch = store, scratch
        self._checkpoint, self._progress = checkpoint, progress
        self.journal = Journal(store, scratch)
        self.snapshots = 0
        self.commands: Counter[int] = Counter()  # By revision, as are the two below.
        self.first: dict[int, int] = {}
        self.last: dict[int, int] = {}
        self._earlier_batch = BEGINNING  # Its recording time.
        self._wrong: dict[int, Damaged] = {}  # By the position of the entry.
        self._reversed_by: dict[int, int] = {}

    def faults(self) -> list[Fault]:
        """A reversal takes a decision back. It cannot mend a time, or make postings balance."""
        return [
            _fault(fault, entry, self._reversed_by.get(entry) if fault.kind == "decision" else None)
            for entry, fault in self._wrong.items()
        ]

    def head_before(self, position: int) -> Head:
        return chain.head_of(next(self._store.read(position - 2, position - 1)))

    def check_chain(self) -> None:
        signed, last = self._checkpoint, 0
        for row in chain.checked(self._store.read(), EMPTY):
            last = row[0]
            if signed and last == signed.position and chain.hash_of(row) != signed.hash:
                detail = "the log was rewritten at or before this position, after it was signed"
                raise Damaged(last, "checkpoint", detail)
        if signed and last < signed.position:
            detail = f"the log ends at {last}, but the checkpoint covers {signed.position} events"
            raise Damaged(last + 1, "truncation", detail)

    def check_contents(self) -> None:
        # Read first, so that a writer at work cannot put a snapshot beyond the log as read.
        segments = self._store.select("snapshots", cache.SEGMENTS)
        rows = map(_unambiguous, chain.checked(self._store.read(), EMPTY))
        if first := next(rows, None):
            opened, signed = chain.opening(first), self._checkpoint
            self.journal.open(opened, chain.head_of(first))
            if signed and (opened.ledger, self.journal.is_drill) != (signed.ledger, signed.drill):
                raise Damaged(1, "checkpoint", f"it was signed for another ledger, {signed.ledger}")
            self._decide_again(chain.entries(rows))
        self._check_cache(segments)

    def _decide_again(self, entries: Iterable[Entry]) -> None:
        journal, timeline = self.journal, Timeline(self.journal)
        first: Entry | None = None  # Of the batch, whose late facts are checked together.
        for entry in entries:
            if first and first.header.batch != entry.header.batch:
                timeline, first = self._end_batch(timeline, first), None
            try:
                if first is None:
                    first, self._earlier_batch = entry, journal.recorded_at
                    self._check_request(entry)
                self._check_entry(timeline, entry)
            except Damaged as fault:
                self._wrong[entry.position] = fault
            journal.add(entry, None)
            if entry.position in self._wrong:
                timeline = self._as_recorded(entry)
            elif (reversal := entry.reversal) and reversal.position in self._wrong:
                self._reversed_by[reversal.position] = entry.position
            self.commands[entry.header.rules] += 1
            self.first.setdefault(entry.header.rules, entry.position)
            self.last[entry.header.rules] = entry.position
        if first:
            self._end_batch(timeline, first)

    def _as_recorded(self, entry: Entry) -> Timeline:
        """Start again from the recorded events, whatever deciding has left in the state."""
        self.journal.adopt(None)
        try:
            return Timeline(self.journal)
        except (LookupError, TypeError, ValueError, AssertionError, AttributeError, Refused):
            detail = "its events cannot be applied, so nothing after it can be checked"
            raise Damaged(entry.end, "format", detail) from None

    def _end_batch(self, timeline: Timeline, first: Entry) -> Timeline:
        try:
            timeline.finish()
        except Refused as refusal:
            self._wrong.setdefault(first.position, _not_refused(first, refusal))
            timeline = self._as_recorded(first)
        if self.journal.cut() and self._progress:
            self._progress(self.journal.head.position)
        return timeline

    def _check_request(self, entry: Entry) -> None:
        journal, request = self.journal, entry.header.request
        used = journal.find(index.by_request(request.key)) if request else []
        # A drill is in business order, so other entries can stand inside a batch.
        if used and not (journal.is_drill and used[0].header.batch == entry.header.batch):
            raise Damaged(entry.position, "decision", "its idempotency key was already used")

    def _check_entry(self, timeline: Timeline, entry: Entry) -> None:
        journal, header = self.journal, entry.header
        revision = revision_numbered(header.rules)
        # A drill holds copies, each with the revision that decided the original.
        if header.rules < journal.revision and not journal.is_drill:
            detail = f"it claims revision {header.rules}, where the ledger is at {journal.revision}"
            raise Damaged(entry.position, "decision", detail)
        if fault := self._fault_in_times(entry):
            raise Damaged(entry.position, "time", fault)
        for position, event in enumerate(entry.events, start=entry.position + 1):
            if total := sum(event.moved.values()):
                raise Damaged(position, "postings", f"they sum to {total} cents, not to zero")
        try:
            command = parse_command(header.command, revision)
            if command.id and journal.positions([index.by_id(command.id)]):
                raise Refused("applying twice", f"the id {command.id!r} is already used")
            at, events = timeline.decide(command, header.at, revision)
        except (Malformed, Refused) as error:
            raise _not_refused(entry, error) from None
        if at != header.at:
            raise Damaged(entry.position, "time", "its business time is not its command's")
        events += adoption(header.rules, journal.revision)
        if events != entry.events:
            raise _first_difference(entry, events)

    def _fault_in_times(self, entry: Entry) -> str | None:
        at, recorded_at = entry.header.at, entry.header.recorded_at
        if not all(time.tzinfo and BEGINNING < time < END for time in (at, recorded_at)):
            return "a time has no offset, or is out of range"
        if recorded_at < self.journal.recorded_at:
            return "it was recorded before the entry ahead of it"
        if self.journal.is_drill:
            return None
        if at > recorded_at:
            return "its business time is after its recording time"
        # The two differ only if the writer's clock was behind the last recording time.
        undated = "at" not in entry.header.command and not entry.reversal
        if undated and at != recorded_at and recorded_at != self._earlier_batch:
            return "its command has no time, yet it is not dated when it was recorded"
        return None

    def _check_cache(self, segments: list[EventRow]) -> None:
        for row in segments:
            end = row[0]
            if self._scratch.select("snapshots", cache.SEGMENTS, end - 1, end) != [row]:
                if end > self.journal.head.position:
                    detail = f"the log ends here, but a snapshot was taken at position {end}"
                    raise Damaged(self.journal.head.position + 1, "truncation", detail)
                raise Damaged(end, "snapshot", "its summary does not match the log")
            if (stored := _snapshot(self._store, end)) is not None:
                if stored != _snapshot(self._scratch, end):
                    raise Damaged(end, "snapshot", "it differs from a full replay of the log")
                self.snapshots += 1
        ends = [end for end, _, _ in segments]
        stored_keys, true_keys = _key_sums(self._store, ends), _key_sums(self._scratch, ends)
        for number, end in enumerate(ends):
            if stored_keys[number] != true_keys[number]:
                raise Damaged(end, "snapshot", "its index of entries differs from the log")
        # Rows after the last summary are in order only if a writer has added one meanwhile.
        if len(ends) in stored_keys and self._store.select("snapshots", cache.SEGMENTS) == segments:
            raise Damaged(
                max(ends, default=0) + 1, "snapshot", "there are rows that no summary covers"
            )


def _distinct(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(fields := dict(pairs)) != len(pairs):
        raise ValueError("a key is given twice")
    return fields


_STRICT_JSON = json.JSONDecoder(object_pairs_hook=_distinct)


def _unambiguous(row: EventRow) -> EventRow:
    """Two JSON readers may keep different ones of two equal keys."""
    try:
        _STRICT_JSON.decode(chain.body_of(row).decode())
    except (ValueError, RecursionError):
        raise Damaged(row[0], "format", "the event is not JSON with distinct keys") from None
    return row


def _not_refused(entry: Entry, error: Exception) -> Damaged:
    return Damaged(entry.position, "decision", f"it should have been refused: {error}")


def _first_difference(entry: Entry, decided: list[Event]) -> Damaged:
    again = f"deciding again under revision {entry.header.rules}"
    for offset, (recorded, right) in enumerate(zip(entry.events, decided, strict=False), start=1):
        if recorded != right:
            if type(recorded) is not type(right):
                detail = f"{again} gives {right.topic}, not {recorded.topic}"
            else:
                fields = [name for name, value in recorded if value != getattr(right, name)]
                detail = f"{again} gives other {', '.join(fields)} in {recorded.topic}"
            return Damaged(entry.position + offset, "decision", detail)
    detail = f"{again} gives {len(decided)} events, not {len(entry.events)}"
    return Damaged(entry.position, "decision", detail)


def _snapshot(store: Store, end: int) -> bytes | None:
    """Unpacked, since two builds of zlib may pack the same bytes differently."""
    for _, _, packed in store.select("snapshots", cache.SNAPSHOTS, end - 1, end):
        with suppress(zlib.error):
            return zlib.decompress(packed)
        return packed
    return None


def _key_sums(store: Store, ends: list[int]) -> Counter[int]:
    """A checksum of each segment's index rows that does not depend on their order."""
    sums: Counter[int] = Counter()
    for row in store.scan("snapshots"):
        if row[0].startswith(cache.PREFIX):
            # A snapshot may be missing, and those that are there are compared whole.
            sums[bisect_left(ends, row[1])] += 0 if row[0] == cache.SNAPSHOTS else hash(row)
    return sums
