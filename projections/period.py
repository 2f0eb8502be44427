"""The capped period, and the demand that would cover a loss."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Literal

from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.further import further_left
from tailrace.domain.rules.liability import assessments_for, liable
from tailrace.domain.rules.order import order_of_priority
from tailrace.domain.rules.planning import plan
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values.money import Cents, euros, parse_cents
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.stakes import FurtherShare
from tailrace.projections.report import Euros, Part, Report, View

Phase = Literal["running", "ended", "closed"]


class Assessed(Part):
    cap: Euros
    demanded: Euros
    delivered: Euros


class MemberAssessed(Assessed):
    liable: bool


class PeriodSummary(Part):
    number: int
    start: date
    end: date
    latest_end: date
    phase: Phase
    defaults: list[str]


class Period(Report):
    """Of the latest capped period. Before the first default, `start` and `end` are null."""

    start: date | None
    end: date | None
    periods: list[PeriodSummary]
    groups: dict[str, Assessed]
    members: dict[str, MemberAssessed]


class GroupNeed(Part):
    uncovered: Euros
    outstanding: Euros
    unused_cap: Euros
    demand: Euros
    still_uncovered: Euros


class DemandNeeded(Report):
    """`amounts` can be given to `demand_assessment` as it is."""

    default: str
    period_running: bool
    amounts: dict[str, Euros]
    groups: dict[str, GroupNeed]


def summary(view: View, period: CappedPeriod) -> PeriodSummary:
    running: Phase = "running" if period.is_running(view.today) else "ended"
    return PeriodSummary(
        number=period.number,
        start=period.start,
        end=period.end,
        latest_end=period.latest_end,
        phase="closed" if period.closed else running,
        defaults=[case.id for case in view.state.defaults_of(period)],
    )


def _totals(assessments: Iterable[Assessment], groups: Iterable[str]) -> dict[str, Euros]:
    pairs = [(assessment, group) for assessment in assessments for group in groups]
    return {
        "cap": euros(sum(assessment.cap.get(group, 0) for assessment, group in pairs)),
        "demanded": euros(sum(assessment.demanded.get(group, 0) for assessment, group in pairs)),
        "delivered": euros(sum(assessment.delivered.get(group, 0) for assessment, group in pairs)),
    }


def period(view: View) -> Period:
    state, groups = view.state, view.state.fund.groups
    latest = state.periods.get(len(state.periods))
    if latest is None:
        return Period(**view.heading, start=None, end=None, periods=[], groups={}, members={})
    last_default = state.defaults_of(latest)[-1]
    can_be_assessed = liable(state, last_default, NEWEST)
    return Period(
        **view.heading,
        start=latest.start,
        end=latest.end,
        periods=[summary(view, each) for each in state.periods.values()],
        groups={g: Assessed(**_totals(can_be_assessed.values(), [g])) for g in groups},
        members={
            name: MemberAssessed(**_totals([assessment], groups), liable=name in can_be_assessed)
            for name, assessment in assessments_for(state, last_default, NEWEST).items()
        },
    )


def demand_needed(view: View, default: str) -> DemandNeeded:
    """The smallest demand that covers the loss, if it and all earlier demands are paid."""
    state = view.state
    case = state.open_default(default, "3.3.1")
    groups = needs(state, case)
    return DemandNeeded(
        **view.heading,
        default=case.id,
        period_running=state.periods[case.period].is_running(view.today),
        amounts={group: need.demand for group, need in groups.items() if need.demand},
        groups=groups,
    )


def total_needed(state: State, case: DefaultCase) -> tuple[Cents, Cents]:
    """The smallest demand, and what stays uncovered even with that."""
    groups = needs(state, case).values()
    demand = sum(parse_cents(need.demand) for need in groups)
    return demand, sum(parse_cents(need.still_uncovered) for need in groups)


def needs(state: State, case: DefaultCase) -> dict[str, GroupNeed]:
    planned, capped = plan(state, case, NEWEST), state.periods[case.period]
    assessable = any(
        step.layer is Layer.ASSESSMENTS for step in order_of_priority(state, case, NEWEST)
    )
    assessments = list(liable(state, case, NEWEST).values()) if assessable else []
    # What the Further Dedicated Amount can still add, over all groups.
    room = max(0, further_left(state, case) - sum(s.available for s in planned.further.values()))
    groups = {}
    for group, uncovered in planned.allocation.uncovered.items():
        share = planned.further[group]
        outstanding = sum(assessment.outstanding().get(group, 0) for assessment in assessments)
        cap = sum(one.unused_cap(group) for one in assessments if not capped.closed)
        demand = _smallest(uncovered, share, outstanding, cap, room)
        further = _further(share, outstanding + demand, room)
        room -= further
        groups[group] = GroupNeed(
            uncovered=euros(uncovered),
            outstanding=euros(outstanding),
            unused_cap=euros(cap),
            demand=euros(demand),
            still_uncovered=euros(max(0, uncovered - outstanding - demand - further)),
        )
    return groups


def _further(share: FurtherShare, paid: Cents, room: Cents) -> Cents:
    """Each euro delivered brings some of the house's with it (3.2.1 (16) (IV))."""
    return min(room, replace(share, delivered=share.delivered + paid).available - share.available)


def _smallest(
    need: Cents, share: FurtherShare, outstanding: Cents, cap: Cents, room: Cents
) -> Cents:
    def brings(demand: Cents) -> Cents:
        return outstanding + demand + _further(share, outstanding + demand, room)

    return bisect_left(range(cap), need, key=brings)
