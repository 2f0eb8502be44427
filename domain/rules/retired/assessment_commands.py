"""Assessments, and the close of a capped period (3.3.1)."""

from collections import defaultdict
from datetime import datetime
from typing import Any, Literal

from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import AgentDemandWithdrawn
from tailrace.domain.events.member import Replenished
from tailrace.domain.events.period import (
    AssessmentDelivered,
    AssessmentDemanded,
    DemandWithdrawn,
    MembersJoined,
)
from tailrace.domain.rules.pots import payment
from tailrace.domain.rules.retired.closing import (
    already_closed,
    close,
    close_first,
    due_to_close,
    free_excess,
)
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.liability import agent_owes, liable, owing
from tailrace.domain.rules.retired.order import is_indemnified
from tailrace.domain.rules.retired.pots import paid_by, paid_in
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import ByGroup, eur
from tailrace.domain.values.prorata import split, take
from tailrace.domain.values.times import day


def _delivered(
    state: State,
    period: CappedPeriod,
    member: str,
    amounts: ByGroup,
    by: Literal["payment", "excess", "collection"],
    revision: Revision,
) -> Effects:
    source = accounts.pot(member) if by == "excess" else paid_by(state, member, revision)
    if amounts:
        postings = accounts.transfers(
            (source, accounts.assessment(period.number, group, member), amount)
            for group, amount in amounts.items()
        )
        yield AssessmentDelivered(
            period=period.number, member=member, by=by, amounts=amounts, postings=postings
        )


def demand_assessment(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.unsettled_default(given.default, "3.3.1")
    period = state.periods[case.period]
    period.require_running(day(at))
    if is_indemnified(state, case, revision):
        raise Refused("3.2.1 (3) (ii)", f"{case.member} is indemnified")
    case.require_relevant(given.amounts or {}, "3.3.1")
    assessments = liable(state, case, revision)
    shares: dict[str, ByGroup] = defaultdict(dict)
    weights = {}
    for group, uncovered in state.uncovered(case).items():
        unused = {name: assessment.unused_cap(group) for name, assessment in assessments.items()}
        cap = sum(unused.values())
        if given.amounts is None:
            amount = cap if uncovered else 0
        elif (amount := given.amounts.get(group, 0)) > cap:
            raise Refused("3.3.1", f"{eur(amount)} is more than the unused cap in {group}")
        for name, share in split(amount, unused).items():
            shares[name][group], weights[group] = share, unused
    if not shares:
        return
    if joiners := [name for name in assessments if name not in period.assessments]:
        caps = {name: assessments[name].cap for name in joiners}
        yield MembersJoined(period=period.number, caps=caps)
    due = state.one_business_day_after(day(at))
    yield AssessmentDemanded(
        period=period.number, default=case.id, due=due, unused_caps=weights, shares=shares
    )
    for name, amounts in sorted(shares.items()):
        credit = take(revision.rule(free_excess)(state, state.member(name), day(at)), amounts)
        yield from _delivered(state, period, name, credit, "excess", revision)


def pay_assessment(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    owed = [(p, one.outstanding()) for p, one in owing(state, state.member(given.member), revision)]
    due = sum(sum(amounts.values()) for _, amounts in owed)
    amount = payment(given.amount, due, "3.3.1", given.member)
    for period, outstanding in owed:
        paid = take(amount, outstanding)
        amount -= sum(paid.values())
        yield from _delivered(state, period, given.member, paid, "payment", revision)


def collect_assessment(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    owed = owing(state, state.member(given.member), revision)
    dates = [due for _, assessment in owed for due, _ in assessment.outstanding_by_date()]
    if not dates or min(dates) >= day(at):
        raise Refused("3.3.1", f"no assessment of {given.member} is overdue")
    for period, assessment in owed:
        late = sum(amount for due, amount in assessment.outstanding_by_date() if due < day(at))
        paid = take(late, assessment.outstanding())
        yield from _delivered(state, period, given.member, paid, "collection", revision)


def withdraw_demand(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case, member = state.default(given.default), state.member(given.member)
    if member.id == case.member and (unpaid := agent_owes(state, case)):
        yield AgentDemandWithdrawn(default=case.id, amount=unpaid, reason=given.reason)
        return
    by_default: dict[str, ByGroup] = {}
    for _, assessment in owing(state, member, revision):
        by_default |= assessment.unpaid_by_default()
    if case.id not in by_default:
        raise Refused("3.3.1", f"{member.id} owes nothing that was demanded for default {case.id}")
    yield DemandWithdrawn(
        period=case.period,
        default=case.id,
        member=member.id,
        amounts=by_default[case.id],
        reason=given.reason,
    )


def close_period(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    if ready := due_to_close(state, day(at)):
        yield from close(state, ready[0], day(at), "close_period", revision)
    elif revision.rule(already_closed)(state) is None:
        raise Refused("3.3.1", "no capped period can be closed")


def replenish(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    member = state.survivor(given.member, "3.3.1")
    yield from revision.rule(close_first)(state, day(at), "replenish", revision)
    due = sum(call.amount for call in member.calls if call.replenishment)
    waiting = [period for period in state.periods.values() if not period.closed]
    if not due and waiting and (member.drawn or len(waiting) == len(state.periods)):
        raise Refused("3.3.1", "replenishment is not due")
    if amount := payment(given.amount, due, "3.3.1", member.id):
        yield Replenished(member=member.id, postings=paid_in(state, member.id, amount, revision))


DECIDERS = (
    demand_assessment,
    pay_assessment,
    collect_assessment,
    withdraw_demand,
    close_period,
    replenish,
)
