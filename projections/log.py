"""The log as people read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, Self

from pydantic_core import from_json, to_json

from tailrace.domain.aggregates.approvals import REQUIRE_APPROVAL
from tailrace.domain.events.approval import PROPOSAL_COMMANDS
from tailrace.domain.events.entry import Entry, SourceFile
from tailrace.projections import concerns
from tailrace.projections.decisions import Decision
from tailrace.projections.report import Euros, Part, Report, View, in_euros


class LoggedEvent(Part):
    """`stored` is the event's own fields, with amounts in cents. It is filled on request."""

    position: int
    topic: str
    aggregate: str
    what: str
    clause: str
    postings: dict[str, Euros]
    stored: dict[str, Any] | None


class LogEntry(Part):
    """`put_right_by` is a later entry that `corrects` it. Only `Ledger.entry` looks for one.

    If it was `approved_by` a second person, its `actor` is who proposed it.
    """

    position: int
    last_position: int
    command: dict[str, Any]
    actor: str
    at: datetime
    recorded_at: datetime
    revision: int
    source: SourceFile | None
    reverses: int | None
    reversed_by: int | None
    hash: str
    events: list[LoggedEvent]
    put_right_by: int | None = None
    approved_by: str | None = None
    proposal: str | None = None

    @property
    def can_be_corrected(self) -> bool:
        """By its kind. It may have been corrected already."""
        final = "reverse", "instruct_payments", REQUIRE_APPROVAL, *PROPOSAL_COMMANDS
        return self.command["command"] not in final


class Log(Report):
    """Oldest first. If there are earlier entries, `before` asks for the next page of them.

    A feed gives `after` instead, always: it asks for what comes next.
    """

    entries: list[LogEntry]
    before: int | None
    after: int | None = None


class Span(Report):
    """The first and last day on each axis of time."""

    last_position: int
    business_days: tuple[date, date]
    recording_days: tuple[date, date]
    decisions: list[Decision]  # Of the whole ledger.


@dataclass(frozen=True)
class LogFilter:
    aggregate: str | None = None
    member: str | None = None
    command: str | None = None
    actor: str | None = None
    # What the first two also take in, which an entry alone does not show. See `widened`.
    principals: tuple[str, ...] = ()
    of_aggregate: Mapping[int, Entry] = field(default_factory=dict)
    of_member: Mapping[int, Entry] = field(default_factory=dict)

    @property
    def members(self) -> list[str]:
        return [] if self.member is None else [self.member, *self.principals]

    def widened(self, view: View) -> Self:
        """To all that concerns a default or a member, and to the corrections of what matches."""
        if self.aggregate is None and self.member is None:
            return self
        of_aggregate, of_member = {}, {}
        if (name := (self.aggregate or "").removeprefix("default:")) in view.state.defaults:
            of_aggregate = {entry.position: entry for entry in concerns.of_default(view, name)}
        if self.member is not None:
            of_member = {entry.position: entry for entry in concerns.of_member(view, self.member)}
        # An ISA Direct member's money is its agent's.
        principals = [
            m.id for m in view.state.members.values() if m.agent and m.agent == self.member
        ]
        wider = replace(
            self, principals=tuple(principals), of_aggregate=of_aggregate, of_member=of_member
        )
        for correction, corrected in concerns.corrections(view):
            if self.aggregate is not None and wider._has_aggregate(corrected):
                of_aggregate[correction.position] = correction
            if self.member is not None and wider._has_member(corrected):
                of_member[correction.position] = correction
        return wider

    def linked(self) -> list[Entry]:
        return [entry for _, entry in sorted({**self.of_aggregate, **self.of_member}.items())]

    def matches(self, entry: Entry) -> bool:
        return (
            self.command in (None, entry.header.command["command"])
            and self.actor in (None, entry.header.actor)
            and (self.aggregate is None or self._has_aggregate(entry))
            and (self.member is None or self._has_member(entry))
        )

    def _has_aggregate(self, entry: Entry) -> bool:
        """`default:D1` names one aggregate. So does `D1`, and `default` names all of the kind."""
        return entry.position in self.of_aggregate or any(
            self.aggregate in (event.aggregate, *event.aggregate.split(":", 1))
            for event in entry.events
        )

    def _has_member(self, entry: Entry) -> bool:
        return (
            entry.position in self.of_member
            or (entry.command or {}).get("member") == self.member
            or not concerns.parties(entry).isdisjoint(self.members)
        )


def log_entry(entry: Entry, reversed_by: int | None = None, *, stored: bool = False) -> LogEntry:
    header, of_proposal = entry.header, entry.approval or entry.on_proposal
    return LogEntry(
        position=entry.position,
        last_position=entry.end,
        command=from_json(to_json(header.command)),
        actor=header.actor,
        approved_by=entry.approver,
        proposal=of_proposal.proposal if of_proposal else None,
        at=header.at,
        recorded_at=header.recorded_at,
        revision=header.rules,
        source=header.source,
        reverses=entry.reversal.position if entry.reversal else None,
        reversed_by=reversed_by,
        hash=entry.hash,
        events=[
            LoggedEvent(
                position=position,
                topic=event.topic,
                aggregate=event.aggregate,
                what=event.label,
                clause=event.clause,
                postings=in_euros(event.moved),
                stored=event.model_dump(mode="json") if stored else None,
            )
            for position, event in enumerate(entry.events, start=entry.position + 1)
        ],
    )
