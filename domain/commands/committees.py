"""Default management committees and the board's decisions (4.1)."""

from datetime import datetime

from tailrace.domain.aggregates.governance import Committee
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Groups, Id, Reason
from tailrace.domain.events.base import Effects
from tailrace.domain.events.governance import (
    AdviceGiven,
    BoardDecided,
    CommitteeConvened,
    CommitteeConvenedOnEvent,
    CommitteeEstablished,
    InstitutionSelected,
)
from tailrace.domain.rules.duties import earliest_start, inform_bafin, raise_duty
from tailrace.domain.rules.figures import figures_on
from tailrace.domain.values.errors import Refused, find, require_new
from tailrace.domain.values.kinds import Matter, Occasion
from tailrace.domain.values.times import add_months, day


def _committee(state: State, name: str) -> Committee:
    """The first command that names a committee brings it into being."""
    if name not in state.governance.committees:
        require_new("committee", name, state.governance.committees)
    return state.governance.committees.get(name, Committee())


class SelectCommitteeInstitution(Command):
    """Tell a member that it is selected for a committee. It has a month to sign."""

    command = "select_committee_institution"

    committee: Id
    member: Id

    def decide(self, state: State, at: datetime) -> Effects:
        state.survivor(self.member, "4.1.8")
        if self.member in _committee(state, self.committee).selected_on:
            raise Refused("4.1.8", f"{self.member} is already selected for {self.committee}")
        yield InstitutionSelected(committee=self.committee, member=self.member)
        yield raise_duty(
            state,
            f"agreement-{self.committee}-{self.member}",
            self.member,
            f"sign the agreement to take part in committee {self.committee}",
            "4.1.7",
            add_months(day(at), figures_on(day(at)).committee_signing_months.value),
        )


class EstablishCommittee(Command):
    """Establish a default management committee for one or more groups."""

    command = "establish_committee"

    committee: Id
    groups: Groups

    def decide(self, state: State, at: datetime) -> Effects:
        state.fund.require_groups(self.groups)
        committee = _committee(state, self.committee)
        if on := committee.established_on:
            raise Refused("4.1.1", f"committee {self.committee} was established on {on}")
        earliest = earliest_start(committee)
        if day(at) < earliest:
            reason = f"its institutions need three months' notice, which runs until {earliest}"
            raise Refused("4.1.8", f"committee {self.committee} cannot start yet: {reason}")
        yield CommitteeEstablished(committee=self.committee, groups=self.groups)


class ConveneCommittee(Command):
    """Convene a meeting: on a default, a member's termination event, a simulation or for advice."""

    command = "convene_committee"

    committee: Id
    meeting: Id
    default: Id | None = None
    simulation: bool = False
    member: Id | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        committee = find("committee", self.committee, state.governance.committees)
        if not committee.established_on:
            raise Refused("4.1.2", f"committee {self.committee} is not established yet")
        require_new("meeting", self.meeting, state.governance.meetings)
        if self.member is not None:
            yield self._on_termination_event(state, self.member)
            return
        occasion: Occasion = "simulation" if self.simulation else "advice"
        if self.default is not None:
            occasion = "default"
            if self.simulation:
                raise Refused("4.1.2", "a meeting is on a default or for a simulation, not both")
            if not set(committee.groups) & set(
                state.unsettled_default(self.default, "4.1.2").groups
            ):
                reason = f"committee {self.committee} covers no relevant group of {self.default}"
                raise Refused("4.1.2", reason)
        yield CommitteeConvened(
            committee=self.committee, meeting=self.meeting, occasion=occasion, default=self.default
        )

    def _on_termination_event(self, state: State, name: str) -> CommitteeConvened:
        if self.default is not None or self.simulation:
            reason = "a meeting on a termination event is on no default, and no simulation"
            raise Refused("4.1.2", reason)
        if not state.survivor(name, "4.1.2 (i)").termination_events:
            reason = f"{name} has no termination event that continues"
            raise Refused("4.1.2 (i)", reason, "Book `record_termination_event` first.")
        return CommitteeConvenedOnEvent(
            committee=self.committee,
            meeting=self.meeting,
            occasion="default",
            default=None,
            member=name,
        )


class RecordAdvice(Command):
    """Record what a meeting advised: for or against a measure, and in its own words."""

    command = "record_advice"

    meeting: Id
    advice: Id
    matter: Matter
    in_favour: bool
    text: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        meeting = find("meeting", self.meeting, state.governance.meetings)
        require_new("advice", self.advice, state.governance.advice)
        yield AdviceGiven(
            committee=meeting.committee,
            default=meeting.default,
            meeting=self.meeting,
            advice=self.advice,
            matter=self.matter,
            in_favour=self.in_favour,
            text=self.text,
        )


class RecordBoardDecision(Command):
    """Record whether the executive board follows a piece of advice."""

    command = "record_board_decision"

    advice: Id
    follows: bool
    text: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        advice = find("advice", self.advice, state.governance.advice)
        if advice.followed is not None:
            raise Refused("4.1.3", f"the board has already decided on advice {advice.id}")
        meeting = state.governance.meetings[advice.meeting]
        yield BoardDecided(
            committee=meeting.committee,
            default=meeting.default,
            advice=advice.id,
            follows=self.follows,
            text=self.text,
        )
        if not self.follows:
            yield from inform_bafin(state, advice, at)
