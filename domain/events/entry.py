"""The log's own structure. An entry is one recorded command and the events that it caused."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from pydantic import NonNegativeInt, PositiveInt

from tailrace.domain.events.approval import (
    PROPOSAL_COMMANDS,
    PROPOSAL_EVENTS,
    EntryApproved,
    ProposalEvent,
)
from tailrace.domain.events.base import Event, Movement, Record
from tailrace.domain.events.notice import NoticeIssued

FORMAT = 1


class Origin(Record):
    """The live ledger and the moment that a drill was copied from."""

    ledger: str
    position: int
    hash: str


class LedgerOpened(Event):
    """Position 1 of every ledger. All later hashes depend on it.

    No entry of the ledger is decided under a revision before `revision`, except in a drill.
    """

    topic = "ledger.opened.v2"

    ledger: str
    format: PositiveInt
    drill_of: Origin | None
    revision: PositiveInt


class SourceFile(Record):
    name: str
    sha256: str


class RequestKey(Record):
    """A caller's name for a whole batch, and a digest of the commands that it stood for."""

    key: str
    sha256: str


class CommandRecorded(Event):
    """Heads an entry. `rules` is the revision that decided it.

    `events` says how many events follow, so that a cut entry shows.
    """

    topic = "ledger.command_recorded.v1"

    command: dict[str, Any]
    actor: str
    at: datetime
    recorded_at: datetime
    batch: str
    rules: PositiveInt
    source: SourceFile | None
    request: RequestKey | None
    events: NonNegativeInt


class EntryReversed(Movement):
    """The earlier entry no longer stands. The postings are the opposite of its own.

    `slot` is its place among entries with the same business time, which a replacement inherits.
    """

    topic = "ledger.entry_reversed.v1"

    position: int
    at: datetime
    slot: int
    reason: str


class RevisionAdopted(Event):
    """Ends the first entry of a revision that is newer than all before it in the ledger.

    The first release does not look at `rules`, but it stops at a topic that it does not know.
    """

    topic = "ledger.revision_adopted.v1"

    revision: PositiveInt


# They end an entry, and follow from the log and not from the state.
_NOT_DECIDED = frozenset({RevisionAdopted, EntryApproved, NoticeIssued, *PROPOSAL_EVENTS})


@dataclass(slots=True)
class Entry:
    position: int
    header: CommandRecorded
    events: list[Event]
    hash: str  # Of its last event.

    @property
    def end(self) -> int:
        return self.position + len(self.events)

    @property
    def reversal(self) -> EntryReversed | None:
        first = self.events[0] if self.events else None
        return first if type(first) is EntryReversed else None

    @property
    def decided(self) -> list[Event]:
        """The events that follow from the command, wherever in the log it stands."""
        events, count = self.events, len(self.events)
        while count and type(events[count - 1]) in _NOT_DECIDED:
            count -= 1
        return events if count == len(events) else events[:count]

    @property
    def issued(self) -> dict[int, NoticeIssued]:
        """The notices that it issues, by position."""
        placed = enumerate(self.events, start=self.position + 1)
        return {position: event for position, event in placed if type(event) is NoticeIssued}

    @property
    def approval(self) -> EntryApproved | None:
        for event in self.events[-2:]:
            if type(event) is EntryApproved:
                return event
        return None

    @property
    def approver(self) -> str | None:
        return approval.approver if (approval := self.approval) else None

    @property
    def on_proposal(self) -> ProposalEvent | None:
        """If the entry makes, rejects or withdraws one."""
        if self.header.command["command"] not in PROPOSAL_COMMANDS:
            return None
        return next((event for event in self.events if isinstance(event, ProposalEvent)), None)

    @property
    def outcome(self) -> list[Event]:
        """The events that change the state. A reversal works by leaving the other entry out."""
        return self.decided[1:] if self.reversal else self.decided

    @property
    def order(self) -> tuple[datetime, int]:
        """Entries take effect in the order of business time, then of the log."""
        reversal = self.reversal
        return self.header.at, reversal.slot if reversal else self.position

    @property
    def unchanged_until(self) -> datetime:
        """Up to this business time, the entry leaves history as it was."""
        if reversal := self.reversal:
            return min(self.header.at, reversal.at) - timedelta(microseconds=1)
        return self.header.at

    @property
    def command(self) -> dict[str, Any] | None:
        """The command that the outcome follows from. A plain reversal has none, nor a proposal."""
        given = self.header.command
        if given["command"] in PROPOSAL_COMMANDS:
            return None
        return given.get("replacement") if self.reversal else given

    @property
    def corrects(self) -> int | None:
        """A position within the entry that this one puts right."""
        reversal = self.reversal
        return reversal.position if reversal else self.header.command.get("corrects")

    def __str__(self) -> str:
        given = self.header.command
        about = (str(given[key]) for key in ("auction", "default", "member") if key in given)
        return f"the entry at position {self.position} ({' '.join([given['command'], *about])})"


def adoption(revision: int, newest_so_far: int) -> list[Event]:
    """What an entry of this revision must end with."""
    return [RevisionAdopted(revision=revision)] if revision > newest_so_far else []
