"""A capped period, and each member's assessments in it (3.3.1)."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Self

from tailrace.domain.events.period import (
    AssessmentDelivered,
    AssessmentDemanded,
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
from tailrace.domain.values.prorata import add_to


def still_owed(demands: Iterable[tuple[date, Cents]], paid: Cents) -> list[tuple[date, Cents]]:
    """What is left of each dated demand, when payments meet the oldest first."""
    left = []
    for due, amount in demands:
        met = min(amount, paid)
        paid -= met
        if amount > met:
            left.append((due, amount - met))
    return left


@dataclass(slots=True)
class Assessment:
    cap: ByGroup
    demanded: ByGroup = field(default_factory=dict)
    delivered: ByGroup = field(default_factory=dict)
    demands: list[tuple[date, Cents]] = field(default_factory=list)

    def unused_cap(self, group: str) -> Cents:
        return self.cap.get(group, 0) - self.demanded.get(group, 0)

    def outstanding(self) -> ByGroup:
        return {g: amount - self.delivered.get(g, 0) for g, amount in self.demanded.items()}

    def outstanding_by_date(self) -> list[tuple[date, Cents]]:
        return still_owed(self.demands, sum(self.delivered.values()))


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

    @classmethod
    def started(cls, event: PeriodStarted) -> Self:
        assessments = {member: Assessment(cap) for member, cap in event.caps.items()}
        further = event.further_dedicated_amount
        return cls(event.period, event.start, event.end, event.latest_end, further, assessments)

    def evolve(self, event: PeriodEvent) -> None:
        match event:
            case AssessmentDelivered():
                add_to(self.assessments[event.member].delivered, event.amounts)
            case AssessmentDemanded():
                for member, amounts in event.shares.items():
                    add_to(self.assessments[member].demanded, amounts)
                    self.assessments[member].demands.append((event.due, sum(amounts.values())))
            case MembersJoined():
                self.assessments |= {name: Assessment(cap) for name, cap in event.caps.items()}
            case PeriodExtended():
                self.end = event.end
            case PeriodEndedEarly():
                self.end, self.ended_early = event.end, True
            case PeriodClosedAsOf():
                self.closed, self.closed_by = True, event.by
            case PeriodClosed():
                self.closed = True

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
