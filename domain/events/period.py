"""What happens in a capped period."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, Self

from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event, Movement, Stamp
from tailrace.domain.values import accounts
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to


class PeriodEvent(Event):
    clause = "3.3.1"

    period: int


class PeriodStarted(PeriodEvent):
    topic = "period.started.v1"

    start: date
    end: date
    latest_end: date
    further_dedicated_amount: Cents
    caps: dict[str, ByGroup]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.periods[self.period] = CappedPeriod(
            self.period,
            self.start,
            self.end,
            self.latest_end,
            self.further_dedicated_amount,
            {member: Assessment(cap) for member, cap in self.caps.items()},
        )


class PeriodExtended(PeriodEvent):
    topic = "period.extended.v1"

    end: date

    def apply(self, state: State, stamp: Stamp) -> None:
        state.periods[self.period].end = self.end


class PeriodEndedEarly(PeriodEvent):
    topic = "period.ended_early.v1"

    end: date

    def apply(self, state: State, stamp: Stamp) -> None:
        state.periods[self.period].end = self.end
        state.periods[self.period].ended_early = True


class AssessmentDemanded(PeriodEvent):
    topic = "period.assessment_demanded.v1"
    is_decision = True

    default: str
    due: date
    unused_caps: dict[str, dict[str, Cents]]  # By group, then member: the weights of the shares.
    shares: dict[str, ByGroup]

    def apply(self, state: State, stamp: Stamp) -> None:
        for member, amounts in self.shares.items():
            assessment = state.periods[self.period].assessments[member]
            add_to(assessment.demanded, amounts)
            assessment.demands.append((self.due, sum(amounts.values())))


class AssessmentDelivered(Movement, PeriodEvent):
    topic = "period.assessment_delivered.v1"

    member: str
    by: Literal["payment", "excess", "collection"]
    amounts: ByGroup

    def apply(self, state: State, stamp: Stamp) -> None:
        add_to(state.periods[self.period].assessments[self.member].delivered, self.amounts)


class AssessmentsForfeited(Movement, PeriodEvent):
    """A defaulter's unused assessments join its own contribution."""

    topic = "period.assessments_forfeited.v1"
    clause = "3.2.1 (1)"

    member: str


class AssessmentsReturned(Movement, PeriodEvent):
    topic = "period.assessments_returned.v1"

    @classmethod
    def of(cls, period: CappedPeriod, unused: Iterable[tuple[str, str, Cents]]) -> Self:
        moves = [(account, accounts.outside(member), amount) for member, account, amount in unused]
        return cls(period=period.number, postings=accounts.transfers(moves))


class PeriodClosed(PeriodEvent):
    """What its defaults drew is cleared, so each survivor's shortfall falls due."""

    topic = "period.closed.v1"

    exempt: list[str]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.periods[self.period].closed = True
        for member in state.fund.members.values():
            member.drawn_by_period.pop(self.period, None)
            member.exempt = member.exempt or member.id in self.exempt
            member.reconcile(state.held(member), stamp.at)
            for call in member.calls:
                call.replenishment = True
