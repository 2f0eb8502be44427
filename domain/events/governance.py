"""What committees and the board do, and the duties that follow."""

from datetime import date

from tailrace.domain.aggregates.governance import Advice, Committee, Contacts, Duty, Meeting
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event, Stamp
from tailrace.domain.values.kinds import Matter, Occasion
from tailrace.domain.values.times import day


class InstitutionSelected(Event):
    topic = "committee.institution_selected.v1"
    clause = "4.1.8"

    committee: str
    member: str

    def apply(self, state: State, stamp: Stamp) -> None:
        committee = state.governance.committees.setdefault(self.committee, Committee())
        committee.selected_on[self.member] = day(stamp.at)


class CommitteeEstablished(Event):
    topic = "committee.established.v1"
    clause = "4.1.1"

    committee: str
    groups: list[str]

    def apply(self, state: State, stamp: Stamp) -> None:
        committee = state.governance.committees.setdefault(self.committee, Committee())
        committee.groups, committee.established_on = self.groups, day(stamp.at)


class CommitteeConvened(Event):
    topic = "committee.convened.v1"
    clause = "4.1.2"

    committee: str
    meeting: str
    occasion: Occasion
    default: str | None

    def apply(self, state: State, stamp: Stamp) -> None:
        meeting = Meeting(self.committee, self.occasion, self.default, stamp.at)
        state.governance.meetings[self.meeting] = meeting


class AdviceGiven(Event):
    topic = "committee.advice_given.v1"
    clause = "4.1.3"

    committee: str
    default: str | None
    meeting: str
    advice: str
    matter: Matter
    in_favour: bool
    text: str

    def apply(self, state: State, stamp: Stamp) -> None:
        state.governance.advice[self.advice] = Advice(
            self.advice, self.meeting, self.matter, self.in_favour, self.text, stamp.at
        )


class BoardDecided(Event):
    topic = "committee.board_decided.v1"
    clause = "4.1.3"

    committee: str
    default: str | None
    advice: str
    follows: bool
    text: str

    def apply(self, state: State, stamp: Stamp) -> None:
        advice = state.governance.advice[self.advice]
        advice.followed, advice.decision = self.follows, self.text


class CoordinatorsAppointed(Event):
    topic = "fund.coordinators_appointed.v1"
    clause = "4 (4)"

    member: str
    coordinators: list[str]
    deputies: list[str]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.governance.contacts[self.member] = Contacts(self.coordinators, self.deputies)


class SimulationHeld(Event):
    topic = "fund.simulation_held.v1"
    clause = "4.5"

    description: str

    def apply(self, state: State, stamp: Stamp) -> None:
        state.governance.simulations.append(day(stamp.at))


class DutyRaised(Event):
    topic = "duty.raised.v1"

    duty: str
    party: str
    what: str
    rule: str
    due: date

    def apply(self, state: State, stamp: Stamp) -> None:
        duty = Duty(self.duty, self.party, self.what, self.rule, day(stamp.at), self.due)
        state.governance.duties[self.duty] = duty


class DutyDischarged(Event):
    topic = "duty.discharged.v1"

    duty: str
    evidence: str

    def apply(self, state: State, stamp: Stamp) -> None:
        state.governance.duties[self.duty].discharged_on = day(stamp.at)
