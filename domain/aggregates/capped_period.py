"""A capped period, and each member's assessments in it (3.3.1)."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Self

from tailrace.domain.events.period import (
    AssessmentDelivered,
    AssessmentDemanded,
    DemandReceived,
    DemandWithdrawn,
    DrawsReckoned,
    MembersJoined,
    PeriodClosed,
    PeriodClosedAsOf,
    PeriodEndedEarly,
    PeriodEvent,
    PeriodExtended,
    PeriodStarted,
)
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.kinds import ClosedBy
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to, still_owed
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import day


@dataclass(frozen=True, slots=True)
class Demand:
    default: str
    due: date
    amounts: ByGroup
    position: int


@dataclass(slots=True)
class Assessment:
    """One member's account with one capped period."""

    cap: ByGroup
    demanded: ByGroup = field(default_factory=dict)
    delivered: ByGroup = field(default_factory=dict)
    demands: list[Demand] = field(default_factory=list)  # By due date, as payments meet them.
    was_withdrawn: bool = False
    paid_by: dict[str, Cents] = field(default_factory=dict)  # Of an ISA Direct member, by agent.

    def unused_cap(self, group: str) -> Cents:
        return self.cap.get(group, 0) - self.demanded.get(group, 0)

    def outstanding(self) -> ByGroup:
        return {g: amount - self.delivered.get(g, 0) for g, amount in self.demanded.items()}

    def outstanding_by_demand(self) -> list[tuple[Demand, Cents]]:
        demanded = ((demand, sum(demand.amounts.values())) for demand in self.demands)
        return still_owed(demanded, sum(self.delivered.values()))

    def outstanding_by_date(self) -> list[tuple[date, Cents]]:
        return [(demand.due, amount) for demand, amount in self.outstanding_by_demand()]

    def unpaid_by_demand(self) -> list[tuple[Demand, ByGroup]]:
        """In each group, payments meet the earliest demand first."""
        unpaid: list[ByGroup] = [{} for _ in self.demands]
        for group in self.demanded:
            asked = enumerate(demand.amounts.get(group, 0) for demand in self.demands)
            for index, amount in still_owed(asked, self.delivered.get(group, 0)):
                unpaid[index][group] = amount
        return [(demand, due) for demand, due in zip(self.demands, unpaid, strict=True) if due]

    def unpaid_by_default(self) -> dict[str, ByGroup]:
        unpaid: dict[str, ByGroup] = {}
        for demand, due in self.unpaid_by_demand():
            add_to(unpaid.setdefault(demand.default, {}), due)
        return unpaid

    def on_receipt(self, event: DemandReceived) -> None:
        for index, demand in enumerate(self.demands):
            if (demand.default, demand.due) == (event.default, event.was_due):
                self.demands[index] = replace(demand, due=event.due)
        self.demands.sort(key=lambda demand: demand.due)

    def on_withdrawal(self, default: str, amounts: ByGroup) -> None:
        add_to(self.demanded, amounts, -1)
        self.was_withdrawn = True
        left = dict(amounts)
        for index, demand in reversed(list(enumerate(self.demands))):
            if demand.default == default:
                gone = {g: min(amount, left.get(g, 0)) for g, amount in demand.amounts.items()}
                add_to(left, gone, -1)
                kept = {g: amount - gone[g] for g, amount in demand.amounts.items()}
                self.demands[index] = replace(demand, amounts=kept)


@dataclass(slots=True)
class CappedPeriod:
    number: int
    start: date
    end: date
    latest_end: date
    further_dedicated_amount: Cents  # What was left of it at the start.
    assessments: dict[str, Assessment]
    ended_early: bool = False
    closed: bool = False
    closed_by: ClosedBy = "close_period"
    owed_from: date = date.max  # Replenishment, once it is closed.
    to_post: dict[str, Cents] = field(default_factory=dict)  # By member, once it is closed.

    @classmethod
    def started(cls, event: PeriodStarted) -> Self:
        assessments = {member: Assessment(cap) for member, cap in event.caps.items()}
        further = event.further_dedicated_amount
        return cls(event.period, event.start, event.end, event.latest_end, further, assessments)

    def evolve(self, event: PeriodEvent, stamp: Stamp) -> None:
        match event:
            case AssessmentDelivered():
                add_to(self.assessments[event.member].delivered, event.amounts)
            case AssessmentDemanded():
                for member, amounts in event.shares.items():
                    add_to(self.assessments[member].demanded, amounts)
                    self.assessments[member].demands.append(
                        Demand(event.default, event.due, amounts, stamp.position)
                    )
            case DemandWithdrawn():
                self.assessments[event.member].on_withdrawal(event.default, event.amounts)
            case DemandReceived():
                self.assessments[event.member].on_receipt(event)
            case MembersJoined():
                self.assessments |= {name: Assessment(cap) for name, cap in event.caps.items()}
            case DrawsReckoned():
                self.to_post = event.amounts
            case PeriodExtended():
                self.end = event.end
            case PeriodEndedEarly():
                self.end, self.ended_early = event.end, True
            case PeriodClosedAsOf():
                self.closed, self.closed_by, self.owed_from = True, event.by, event.owed_from
            case PeriodClosed():
                self.closed, self.owed_from = True, day(stamp.at)

    def on_paid_by_agent(self, member: str, agent: str, amount: Cents) -> None:
        add_to(self.assessments[member].paid_by, {agent: amount})

    @property
    def first_day_after(self) -> date:
        """An early end takes effect at once. Otherwise the last day belongs to the period."""
        return self.end if self.ended_early else self.end + timedelta(days=1)

    def is_running(self, on: date) -> bool:
        return on < self.first_day_after

    def require_running(self, on: date) -> None:
        if not self.is_running(on):
            reason = f"a demand is only possible in the capped period, {self.start} to {self.end}"
            raise Refused("3.3.1", reason)
