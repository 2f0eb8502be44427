"""Each layer's balance over time, with the decisions that moved it."""

from collections.abc import Callable, Iterable
from datetime import date

from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.holdings import Holdings
from tailrace.domain.rules.liability import keeps_assessments
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents, euros
from tailrace.projections.balances import sliced
from tailrace.projections.decisions import Decision
from tailrace.projections.layers import Layers
from tailrace.projections.report import Euros, Part, Report

NOTHING = Layers(0, 0, 0, 0, 0, 0)


class Totals(Part):
    contributions: Euros
    excess: Euros
    dedicated_amount: Euros
    ssitg: Euros
    further_dedicated_amount: Euros
    unused_assessments: Euros


class Point(Totals):
    date: date


class History(Report):
    """A point is the end of a day on which a layer changed. `opening` stood before the first."""

    member: str | None
    group: str | None
    first_day: date
    last_day: date
    opening: Totals
    points: list[Point]
    decisions: list[Decision]


def part_of(member: str | None, group: str | None) -> Callable[[State], Layers]:
    """One party's or one group's part of the six totals, or one party's in one group.

    Excess and the Further Dedicated Amount belong to no group.
    """

    def of(state: State) -> Layers:
        members = [m for m in state.members.values() if member in (None, m.id)]
        contributions = list(map(Holdings(state).contribution, members))
        house = [0, 0, 0]
        if member in (None, accounts.HOUSE):
            layers = (*accounts.HOUSE_LAYERS, accounts.FURTHER_DEDICATED_AMOUNT)
            house = [state.balance(layer) for layer in layers]
        assessments = _assessments(state, [one.id for one in members], group)
        if group is None:
            excess = sum(map(state.held, members)) - sum(contributions)
            return Layers(sum(contributions), excess, house[0], house[1], house[2], assessments)
        slices = (sliced(n, m.requirement) for n, m in zip(contributions, members, strict=True))
        dedicated, ssitg = (sliced(n, state.fund.margins).get(group, 0) for n in house[:2])
        return Layers(sum(s.get(group, 0) for s in slices), 0, dedicated, ssitg, 0, assessments)

    return of


def _assessments(state: State, members: list[str], group: str | None) -> Cents:
    return sum(
        state.balance(accounts.assessment(period.number, each, member))
        for period in state.periods.values()
        if keeps_assessments(state, period)
        for member in members
        for each in ([group] if group else state.fund.groups)
    )


def totals(layers: Layers) -> Totals:
    return Totals(**{name: euros(amount) for name, amount in layers._asdict().items()})


def series(days: Iterable[tuple[date, Layers]], first: date) -> tuple[Totals, list[Point]]:
    """What stood before a first day, and the changes from that day on."""
    opening = last = NOTHING
    points = []
    for on, layers in days:
        if on < first:
            opening = layers
        elif layers != last:
            points.append(Point(date=on, **vars(totals(layers))))
        last = layers
    return totals(opening), points
