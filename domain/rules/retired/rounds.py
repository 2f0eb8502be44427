"""Realising a loss in rounds, so that the order of booking does not decide who pays.

Losses are restated, and bids and payments come late. So each `realise` works the default's open
round out afresh, as if it had taken nothing yet, and posts only the difference:

    loss 100, realise     the round is  BIRCH 50, CEDAR 50
    CEDAR fails to bid
    realise               the round is  CEDAR 100, so BIRCH gets 50 back and CEDAR pays 50 more

That cannot go on once others rely on what is left: when another default begins or takes money, when
a recovery is repaid, or at finalisation. The round then ends, and its lines never change again. If
the loss now rises to 130, a new round shares the last 30 only.
"""

from collections.abc import Mapping

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import Realised, RecoverySetOff, RoundEnded, StakesLimited
from tailrace.domain.rules.retired.capped_period import return_assessments
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.house import within_sizes
from tailrace.domain.rules.retired.liability import demands_stand
from tailrace.domain.rules.retired.planning import Plan, plan
from tailrace.domain.values import accounts
from tailrace.domain.values.money import ByGroup, Cents


def realise(state: State, case: DefaultCase, planned: Plan, revision: Revision) -> Effects:
    for other in state.unsettled():
        if other is not case and planned.moves_money:
            yield from end_round(other, f"default {case.id} realised")
    yield from post(state, case, planned, revision)


def post(state: State, case: DefaultCase, planned: Plan, revision: Revision) -> Effects:
    if planned.set_off:
        yield set_off(case, planned.set_off)
    order = [step.paragraph for step in planned.order]
    # A new order with the same lines moves nothing now, but repayment follows it.
    if not planned.changes and (not case.rounds.open_lines or order == case.order_used):
        return
    postings = accounts.transfers(
        (case.account(line), accounts.covered(case.id, line.group), line.amount)
        for line in planned.changes
    )
    yield Realised(
        default=case.id,
        round=case.rounds.ended + 1,
        order=order,
        claims=planned.claims,
        ranks=planned.ranks,
        stakes=planned.stakes,
        further=planned.further,
        workings=planned.allocation.workings,
        lines=planned.allocation.lines,
        postings=revision.rule(within_sizes)(state, postings),
    )
    if planned.staked.limits and case.rounds.open_lines:
        limits, capped = planned.staked.limits, planned.allocation.capped
        yield StakesLimited(default=case.id, limits=limits, capped=capped)
    yield from revision.rule(freed_assessments)(state, case, revision)


def freed_assessments(state: State, case: DefaultCase, revision: Revision) -> Effects:
    """Under 2016 a true-up can free assessments after their period has closed.

    They wait for the last of its defaults, whose loss may rise again.
    """
    if not demands_stand(state, period := state.periods[case.period]):
        yield from return_assessments(state, period, revision)


def set_off(case: DefaultCase, amounts: ByGroup) -> RecoverySetOff:
    """Recovered money covers loss that no one has been charged for."""
    postings = accounts.transfers(
        (accounts.surplus(case.id), accounts.covered(case.id, group), amount)
        for group, amount in amounts.items()
    )
    return RecoverySetOff(default=case.id, amounts=amounts, postings=postings)


def end_round(case: DefaultCase, because: str) -> Effects:
    if case.rounds.open_lines:
        yield RoundEnded(default=case.id, round=case.rounds.ended + 1, because=because)


def true_up(
    state: State, case: DefaultCase, revision: Revision, less: Mapping[str, Cents] | None = None
) -> Effects:
    """Realise at once, if a round is open. With `less`, it first frees money that must leave."""
    if case.rounds.open_lines:
        yield from realise(state, case, plan(state, case, revision, less=less), revision)


def after_defaulters_loss(state: State, member: Member, revision: Revision) -> Effects:
    """A defaulter's stake is whatever its pot is worth, so a fall in that trues up at once."""
    if member.default is not None:
        yield from true_up(state, state.defaults[member.default], revision)
