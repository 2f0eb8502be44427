"""The smallest demand for assessments that covers a default (3.3.1).

A period's assessments serve its defaults in turn, whichever they were demanded for. So it covers
the earlier ones too, and it counts on every demand that is still unpaid.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.liability import liable, owing
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.reckoning import Outcome, reckon
from tailrace.domain.rules.standing import facts_of, outcome_of, reckoning
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import by_group
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to, split, take
from tailrace.domain.values.stakes import FurtherShare

# Nearly always one or two. A joiner's part, which serves no earlier default, takes more.
_MOST_TRIALS = 50


class Need(NamedTuple):
    """In one group."""

    outstanding: Cents
    unused_cap: Cents
    demand: Cents
    still_uncovered: Cents


def sharing_assessments(state: State, case: DefaultCase) -> list[DefaultCase]:
    """The unsettled defaults that its period's assessments serve, in turn."""
    cases = (other for other in state.unsettled() if other.period == case.period)
    return [other for other in cases if not is_indemnified(state, other)]


def smallest_demand(state: State, case: DefaultCase) -> dict[str, Need]:
    """Each trial adds what the last left short, and so never too much."""
    short = outcome_of(state, case).cover.uncovered
    if is_indemnified(state, case):
        return {group: Need(0, 0, 0, amount) for group, amount in short.items()}
    unpaid = {
        name: assessment.outstanding()
        for name, member in state.members.items()
        for period, assessment in owing(state, member)
        if period.number == case.period
    }
    asked = {} if state.periods[case.period].closed else liable(state, case)
    caps = {group: {name: one.unused_cap(group) for name, one in asked.items()} for group in short}
    served = [other.id for other in sharing_assessments(state, case)]
    served = served[: served.index(case.id) + 1]
    facts, demand = facts_of(state).up_to(case.id), dict.fromkeys(short, 0)
    # Repayments that an earlier revision paid out are due again if they are needed.
    facts = replace(facts.with_money(facts.paid_out), paid_out={})
    again = by_group(line for name in served for line in reckoning(state).outcomes[name].due_again)
    for _ in range(_MOST_TRIALS):
        paid = {name: dict(amounts) for name, amounts in unpaid.items()}
        for group, amount in demand.items():
            for name, share in split(amount, caps[group]).items():
                add_to(paid.setdefault(name, {}), {group: share})
        tried = reckon(facts.with_assessments(case.period, paid))
        outcomes = [tried.outcomes[name] for name in served]
        free = {group: sum(caps[group].values()) - demand[group] for group in short}
        more = _next_step(outcomes, free, tried.left.get(accounts.FURTHER_DEDICATED_AMOUNT, 0))
        if not any(more.values()):
            break
        add_to(demand, more)
    return {
        group: Need(
            sum(amounts.get(group, 0) for amounts in (again, *unpaid.values())),
            sum(caps[group].values()),
            demand[group],
            outcomes[-1].cover.uncovered[group],
        )
        for group in short
    }


def _next_step(outcomes: list[Outcome], free: ByGroup, further_left: Cents) -> ByGroup:
    needs = dict.fromkeys(free, 0)
    terms: dict[str, FurtherShare] = {}
    for outcome in reversed(outcomes):
        uncovered, before = outcome.cover.uncovered, outcome.allocation.uncovered
        callable_in = [group for group in uncovered if free.get(group)]
        # Equity and recoveries go where they are needed, so one group's assessments help another.
        stuck = sum(amount for group, amount in uncovered.items() if group not in callable_in)
        helps = take(stuck, {g: max(0, before[g] - uncovered[g]) for g in callable_in})
        equity = take(outcome.cover.equity_unrepaid, outcome.cover.equity)
        for group in callable_in:
            # On their way to a later default, assessments first take the place of this equity.
            displaced = equity.get(group, 0) if needs[group] else 0
            needs[group] += uncovered[group] + max(helps.get(group, 0), displaced)
            if needs[group]:
                terms.setdefault(group, outcome.stakes.further[group])
    more = {}
    for group, share in terms.items():
        more[group] = _bringing(needs[group], share, free[group], further_left)
        further_left -= _matched(share, more[group], further_left)
    return more


def _matched(share: FurtherShare, paid: Cents, left: Cents) -> Cents:
    """Each euro delivered brings some of the house's with it (3.2.1 (16) (IV))."""
    return min(left, replace(share, delivered=share.delivered + paid).available - share.available)


def _bringing(need: Cents, share: FurtherShare, cap: Cents, left: Cents) -> Cents:
    return bisect_left(range(cap), need, key=lambda paid: paid + _matched(share, paid, left))
