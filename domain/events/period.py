"""What happens in a capped period."""

from datetime import date
from typing import Literal

from tailrace.domain.events.base import Event, Movement
from tailrace.domain.values.kinds import ClosedBy
from tailrace.domain.values.money import ByGroup, Cents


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


class PeriodExtended(PeriodEvent):
    topic = "period.extended.v1"

    end: date


class PeriodEndedEarly(PeriodEvent):
    topic = "period.ended_early.v1"

    end: date


class MembersJoined(PeriodEvent):
    """The caps of members that had no requirement when the period began."""

    topic = "period.members_joined.v1"

    caps: dict[str, ByGroup]


class AssessmentDemanded(PeriodEvent):
    topic = "period.assessment_demanded.v1"
    is_decision = True

    default: str
    due: date
    unused_caps: dict[str, dict[str, Cents]]  # By group, then member: the weights of the shares.
    shares: dict[str, ByGroup]


class DemandWithdrawn(PeriodEvent):
    topic = "period.demand_withdrawn.v1"

    default: str
    member: str
    amounts: ByGroup
    reason: str


class DemandReceived(PeriodEvent):
    """A member's part of the demands that were due on one day is due on a later one."""

    topic = "period.demand_received.v1"

    default: str
    member: str
    on: date
    was_due: date
    due: date


class AssessmentDelivered(Movement, PeriodEvent):
    topic = "period.assessment_delivered.v1"

    member: str
    by: Literal["payment", "excess", "collection"]
    amounts: ByGroup


class AssessmentsForfeited(Movement, PeriodEvent):
    """A defaulter's unused assessments join its pot, or go back for an earlier default."""

    topic = "period.assessments_forfeited.v1"
    clause = "3.2.1 (1)"

    member: str


class AssessmentsReturned(Movement, PeriodEvent):
    topic = "period.assessments_returned.v1"


class DrawsReckoned(PeriodEvent):
    """Under 2016 a period can close before its defaults are settled, and what they draw is called.

    `amounts` is how much more they take of each member's pot than is booked. With it, the calls do
    not depend on when `realise` is booked.
    """

    topic = "period.draws_reckoned.v1"

    amounts: dict[str, Cents]


class PeriodClosed(PeriodEvent):
    """What its defaults drew is cleared, so each survivor's shortfall falls due."""

    topic = "period.closed.v1"

    exempt: list[str]


class PeriodClosedAsOf(PeriodClosed):
    """Replenishment is owed from the first day on which it could close. `by` is the command."""

    topic = "period.closed.v2"

    owed_from: date
    by: ClosedBy
    exempt_while_settled: bool  # Under 2016 it is the end of the licence alone that exempts.
