"""Checking one stretch of a log: every command in it is decided again.

After a wrong entry the check goes on from what that entry recorded, since that is the state on
which the next one was decided.
"""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import islice
from typing import NamedTuple

from tailrace.application import chain, index
from tailrace.application.booking import LONGEST_WAIT
from tailrace.application.chain import EMPTY, EventRow, Head
from tailrace.application.issuing import issue
from tailrace.application.journal import Journal
from tailrace.application.store import Store
from tailrace.application.timeline import Timeline
from tailrace.application.verification.approvals import ApprovalCheck
from tailrace.application.verification.derived import UNFOLDABLE, CheckingCache, ProjectionCheck
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.commands.notices import IssueNotices
from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import Entry, adoption
from tailrace.domain.events.notice import NoticeIssued
from tailrace.domain.values.errors import Damaged, Malformed, Refused, TailraceError
from tailrace.domain.values.times import BEGINNING, END

_PAGE = 500  # Entries.


class Stretch(NamedTuple):
    """The batches that begin after one position, and by another."""

    after: int
    upto: int | None


@dataclass
class Findings:
    ledger: tuple[str, bool] | None = None  # Its id, and whether it is a drill.
    head: Head = EMPTY
    commands: Counter[int] = field(default_factory=Counter)  # By revision, as are the next two.
    first: dict[int, int] = field(default_factory=dict)
    last: dict[int, int] = field(default_factory=dict)
    wrong: dict[int, Damaged] = field(default_factory=dict)  # By the position of the entry.
    reversed_by: dict[int, int] = field(default_factory=dict)
    derived: list[Damaged] = field(default_factory=list)  # Faults of snapshots and projections.
    snapshots: set[int] = field(default_factory=set)
    projected: int = 0
    stopped_by: Exception | None = None


def check_stretch(store: Store, basis: Store, stretch: Stretch) -> Findings:
    """`basis` has the snapshots and the index to work from."""
    snapshots, found = CheckingCache(store, basis), Findings()
    journal = Journal(store, basis, snapshots)
    try:
        if journal.start(stretch.after):
            _unambiguous(next(store.read(0, 1)))
            _Check(journal, basis, found).run(stretch)
            cut = snapshots.segments[-1].end if snapshots.segments else 0
            snapshots.check_none_in(cut, journal.head.position)
    except (TailraceError, *UNFOLDABLE) as error:
        found.stopped_by = error  # It may only be due to a forged snapshot, so the caller decides.
    found.ledger = (journal.ledger, journal.is_drill) if journal.ledger else None
    found.head, found.snapshots = journal.head, snapshots.checked
    found.derived += snapshots.faults
    return found


class _Check:
    def __init__(self, journal: Journal, basis: Store, found: Findings) -> None:
        self.journal, self._basis, self._found = journal, basis, found
        self._approvals = ApprovalCheck(journal)
        self._earlier_batch = BEGINNING  # Its recording time.
        self._first_use: dict[str, int] = {}  # Of the ids and request keys of a page.

    def run(self, stretch: Stretch) -> None:
        journal, found = self.journal, self._found
        entries = self._entries()
        entry = self._lead_in(entries, stretch.after)
        timeline, projections = Timeline(journal), ProjectionCheck(journal.store, journal)
        try:
            while entry and (stretch.upto is None or entry.position <= stretch.upto):
                first, self._earlier_batch = entry, journal.recorded_at
                while entry and entry.header.batch == first.header.batch:
                    timeline = self._take(timeline, entry, opens_batch=entry is first)
                    if (fault := found.wrong.get(entry.position)) and fault.kind == "time":
                        projections.give_up_at(entry)
                    projections.add(entry)
                    entry = next(entries, None)
                timeline = self._end_batch(timeline, first)
                projections.end_batch()
            projections.compare()
        finally:
            found.derived, found.projected = projections.faults, projections.reach

    def _lead_in(self, entries: Iterator[Entry], after: int) -> Entry | None:
        """Apply what is not this stretch's to check. It returns the first entry that is."""
        journal = self.journal
        last = journal.entry(journal.head.position)
        for entry in entries:
            if last is None or entry.header.batch != last.header.batch:
                journal.cut()
                if entry.position > after:
                    return entry
            journal.follow(last := entry)
            journal.cut(within_batch=True)
        journal.cut()
        return None

    def _entries(self) -> Iterator[Entry]:
        """Read in pages, so that one look into the index serves many."""
        head = self.journal.head
        rows = chain.checked(self.journal.store.read(head.position), head)
        entries = chain.entries(rows, _decoded)
        while True:
            page: list[Entry] = []
            try:
                for entry in islice(entries, _PAGE):
                    page.append(entry)
            finally:  # The entries before a break are checked first.
                self._find_first_uses(page)
                yield from page
            if len(page) < _PAGE:
                return

    def _find_first_uses(self, page: list[Entry]) -> None:
        used = [(key, entry.position) for entry in page for key in index.unique_keys(entry.header)]
        if used:
            keys = {key for key, _ in used}
            covered, earlier = self._basis.view.positions(keys, page[0].position)
            if covered < page[0].position:
                earlier = [(key, found[0]) for key, found in self.journal.positions(keys).items()]
            self._first_use = dict(reversed(earlier + used))

    def _take(self, timeline: Timeline, entry: Entry, *, opens_batch: bool) -> Timeline:
        journal, found, revision = self.journal, self._found, entry.header.rules
        try:
            if opens_batch:
                self._check_request(entry)
            self._check_entry(timeline, entry)
        except Damaged as fault:
            found.wrong[entry.position] = fault
        journal.add(entry, None)
        found.commands[revision] += 1
        found.first.setdefault(revision, entry.position)
        found.last[revision] = entry.position
        if entry.position in found.wrong:
            return self._as_recorded(entry)
        if reversal := entry.reversal:
            found.reversed_by[reversal.position] = entry.position
        if journal.has_long_tail and timeline.is_at_present:
            timeline.finish()
            journal.cut(within_batch=True)
        return timeline

    def _as_recorded(self, entry: Entry) -> Timeline:
        """Start again from the recorded events, whatever deciding has left in the state."""
        self.journal.adopt(None)
        try:
            return Timeline(self.journal)
        except UNFOLDABLE:
            detail = "its events cannot be applied, so nothing after it can be checked"
            raise Damaged(entry.end, "format", detail) from None

    def _end_batch(self, timeline: Timeline, first: Entry) -> Timeline:
        """A batch's late facts are checked together, and so is what one approval booked."""
        try:
            self._approvals.end_batch()
        except Damaged as fault:
            self._found.wrong.setdefault(fault.position, fault)
        try:
            timeline.finish()
        except Refused as refusal:
            self._found.wrong.setdefault(first.position, _not_refused(first, refusal))
            timeline = self._as_recorded(first)
        self.journal.cut()
        return timeline

    def _check_request(self, entry: Entry) -> None:
        if request := entry.header.request:
            used = self.journal.entry(self._first_use[index.by_request(request.key)])
            # A drill is in business order, so other entries can stand inside a batch.
            if used and not (self.journal.is_drill and used.header.batch == entry.header.batch):
                raise Damaged(entry.position, "decision", "its idempotency key was already used")

    def _check_entry(self, timeline: Timeline, entry: Entry) -> None:
        journal, header = self.journal, entry.header
        revision = header.rules
        # A drill holds copies, each with the revision that decided the original.
        if header.rules < journal.revision and not journal.is_drill:
            detail = f"it claims revision {header.rules}, where the ledger is at {journal.revision}"
            raise Damaged(entry.position, "decision", detail)
        if fault := self._fault_in_times(entry):
            raise Damaged(entry.position, "time", fault)
        for position, event in enumerate(entry.events, start=entry.position + 1):
            if total := sum(event.moved.values()):
                raise Damaged(position, "postings", f"they sum to {total} cents, not to zero")
        if act := entry.on_proposal:
            self._approvals.of_proposal(entry, act)
            timeline.pass_over(header.at, revision)
            events: list[Event] = [act]
        else:
            events = self._decide_again(timeline, entry)
        events += adoption(header.rules, journal.revision)
        if events != entry.events:
            raise _first_difference(entry, events)

    def _decide_again(self, timeline: Timeline, entry: Entry) -> list[Event]:
        header, revision = entry.header, entry.header.rules
        try:
            command = parse_command(header.command)
            self._approvals.of_command(entry, command)
            if command.id and self._was_used(command.id, entry):
                raise Refused("applying twice", f"the id {command.id!r} is already used")
            notices: list[NoticeIssued] = []
            if isinstance(command, IssueNotices):
                timeline.finish()
                notices = issue(self.journal, command.default, header.at, entry.issued.values())
            at, events = timeline.decide(command, header.at, revision)
            events += notices
        except (Malformed, Refused) as error:
            raise _not_refused(entry, error) from None
        if at != header.at:
            raise Damaged(entry.position, "time", "its business time is not its command's")
        return [*events, approval] if (approval := entry.approval) else events

    def _was_used(self, command_id: str, entry: Entry) -> bool:
        first = self._first_use.get(key := index.by_id(command_id))
        # It is missing only if the recorded id is not spelt as it is read.
        return bool(self.journal.positions([key])) if first is None else first < entry.position

    def _fault_in_times(self, entry: Entry) -> str | None:
        at, recorded_at = entry.header.at, entry.header.recorded_at
        if not all(time.tzinfo and BEGINNING < time < END for time in (at, recorded_at)):
            return "a time has no offset, or is out of range"
        if recorded_at < self.journal.recorded_at:
            return "it was recorded before the entry ahead of it"
        if entry.on_proposal and at < self.journal.latest:
            return "an entry about a proposal is dated before another"
        if self.journal.is_drill:
            return None
        if at > recorded_at:
            return "its business time is after its recording time"
        # The two differ by a request's wait in line, or if the writer's clock was behind.
        undated = "at" not in entry.header.command and not (entry.reversal or entry.on_proposal)
        waited = LONGEST_WAIT if entry.header.rules > 1 else timedelta()
        if undated and at < recorded_at - waited and recorded_at != self._earlier_batch:
            return "its command has no time, yet it is not dated when it was recorded"
        return None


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


def _decoded(row: EventRow) -> Event:
    """Bytes that are exactly what the event would be written as have no key twice."""
    event = chain.decode(row)
    if event.__pydantic_serializer__.to_json(event) != chain.body_of(row):
        _unambiguous(row)
    return event
