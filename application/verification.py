"""Checking a whole log in one pass, without writing to it.

Every command is decided again. The snapshots that this needs go to a scratch store, where they
also serve to check the ledger's own.
"""

import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from tailrace.application import cache, chain, index
from tailrace.application.chain import EMPTY, Head, Row
from tailrace.application.journal import Journal, Progress
from tailrace.application.store import Store
from tailrace.application.timeline import Timeline
from tailrace.domain.catalogue import parse_command
from tailrace.domain.entry import Entry
from tailrace.domain.errors import Damaged, Malformed, Refused
from tailrace.domain.event import Event
from tailrace.projections.receipts import Checkpoint, Fault, Verification


def verify(
    store: Store,
    scratch: Store,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
    *,
    known_fault: Damaged | None = None,
) -> Verification:
    """`known_fault` is one already found in the input. It stands unless an earlier one turns up."""
    run = _Run(store, scratch, checkpoint, progress)
    fault = known_fault
    try:
        run.check()
    except Damaged as found:
        fault = found if fault is None or found.position < fault.position else fault
    opened = run.journal.opened
    return Verification(
        position=run.journal.head.position,
        drill=run.journal.is_drill,
        ok=fault is None,
        ledger=opened.ledger if opened else None,
        hash=run.journal.head.hash,
        commands=run.commands,
        snapshots=run.snapshots,
        checkpoint=checkpoint.position if checkpoint and fault is None else None,
        fault=Fault.model_validate(fault, from_attributes=True) if fault else None,
    )


class _Run:
    def __init__(
        self, store: Store, scratch: Store, checkpoint: Checkpoint | None, progress: Progress | None
    ) -> None:
        self._store, self._scratch = store, scratch
        self._checkpoint, self._progress = checkpoint, progress
        self.journal = Journal(store, scratch)
        self.commands = self.snapshots = 0

    def check(self) -> None:
        # Read first, so that a writer at work cannot put a snapshot beyond the log as read.
        segments = self._store.select("snapshots", cache.SEGMENTS)
        rows = self._against_checkpoint(chain.checked(self._store.read(), EMPTY))
        if first := next(rows, None):
            self.journal.open(chain.opening(first), Head(1, chain.hash_of(first)))
            self._decide_again(chain.entries(rows))
        self._check_cache(segments)

    def _against_checkpoint(self, rows: Iterable[Row]) -> Iterator[Row]:
        signed, last = self._checkpoint, 0
        for row in rows:
            last = row[0]
            if signed and last == 1:
                opened = chain.opening(row)
                if (opened.ledger, bool(opened.drill_of)) != (signed.ledger, signed.drill):
                    raise Damaged(
                        1, "checkpoint", f"it was signed for another ledger, {signed.ledger}"
                    )
            if signed and last == signed.position and chain.hash_of(row) != signed.hash:
                detail = "the log was rewritten at or before this position, after it was signed"
                raise Damaged(last, "checkpoint", detail)
            yield row
        if signed and last < signed.position:
            detail = f"the log ends at {last}, but the checkpoint covers {signed.position} events"
            raise Damaged(last + 1, "truncation", detail)

    def _decide_again(self, entries: Iterable[Entry]) -> None:
        journal, timeline = self.journal, Timeline(self.journal)
        first: Entry | None = None  # Of the batch, whose late facts are checked together.
        for entry in entries:
            if first and first.header.batch != entry.header.batch:
                self._end_batch(timeline, first)
                first = None
            first = first or entry
            self._check_entry(timeline, entry)
            journal.add(entry, None)
            self.commands += 1
        if first:
            self._end_batch(timeline, first)

    def _end_batch(self, timeline: Timeline, first: Entry) -> None:
        try:
            timeline.finish()
        except Refused as refusal:
            raise Damaged(
                first.position, "decision", f"it should have been refused: {refusal}"
            ) from None
        if self.journal.cut() and self._progress:
            self._progress(self.journal.head.position)

    def _check_entry(self, timeline: Timeline, entry: Entry) -> None:
        journal, header = self.journal, entry.header
        if header.recorded_at.tzinfo is None or header.at.tzinfo is None:
            raise Damaged(entry.position, "time", "a time has no offset")
        if header.recorded_at < journal.recorded_at:
            raise Damaged(entry.position, "time", "it was recorded before the entry ahead of it")
        if header.at > header.recorded_at and not journal.is_drill:
            raise Damaged(entry.position, "time", "its business time is after its recording time")
        for position, event in enumerate(entry.events, start=entry.position + 1):
            if total := sum(event.moved.values()):
                raise Damaged(position, "postings", f"they sum to {total} cents, not to zero")
        try:
            command = parse_command(header.command)
            if command.id and journal.positions([index.by_id(command.id)]):
                raise Refused("applying twice", f"the id {command.id!r} is already used")
            at, events = timeline.decide(command, header.at)
        except (Malformed, Refused) as error:
            raise Damaged(
                entry.position, "decision", f"it should have been refused: {error}"
            ) from None
        if at != header.at:
            raise Damaged(entry.position, "time", "its business time is not its command's")
        if events != entry.events:
            raise _first_difference(entry, events)

    def _check_cache(self, segments: list[Row]) -> None:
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
        if segments:
            ends = [end for end, _, _ in segments]
            stored_keys, true_keys = _key_sums(self._store, ends), _key_sums(self._scratch, ends)
            for number, end in enumerate(ends):
                if stored_keys[number] != true_keys[number]:
                    raise Damaged(end, "snapshot", "its index of entries differs from the log")


def _first_difference(entry: Entry, decided: list[Event]) -> Damaged:
    for offset, (recorded, right) in enumerate(zip(entry.events, decided, strict=False), start=1):
        if recorded != right:
            if type(recorded) is not type(right):
                detail = f"deciding again gives {right.topic}, not {recorded.topic}"
            else:
                fields = [name for name, value in recorded if value != getattr(right, name)]
                detail = f"deciding again gives other {', '.join(fields)} in {recorded.topic}"
            return Damaged(entry.position + offset, "decision", detail)
    detail = f"deciding again gives {len(decided)} events, not {len(entry.events)}"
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
        if row[0].startswith(cache.PREFIX) and row[0] != cache.SNAPSHOTS:
            sums[bisect_left(ends, row[1])] += hash(row)
    return sums
