"""The steps of a default, and what its clearing agent provides."""

from datetime import date, datetime
from typing import Any

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import (
    AgentAssessed,
    AgentPaid,
    EquityUsed,
    Finalised,
    LossDetermined,
    LossDeterminedWithClients,
    SurplusPaid,
    Terminated,
)
from tailrace.domain.rules.capped_period import start_or_extend
from tailrace.domain.rules.claims import closed_out, net_losses
from tailrace.domain.rules.figures import figures_for, figures_of
from tailrace.domain.rules.liability import cap
from tailrace.domain.rules.pots import payment
from tailrace.domain.rules.reckoning.waterfall import claims_of
from tailrace.domain.rules.retired import capped_period, repayment, rounds
from tailrace.domain.rules.retired.closing import close_first
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.equity import RULE, repay_from_indemnity, require_all_else_used
from tailrace.domain.rules.retired.finalising import (
    require_demands_met,
    require_loss,
    require_loss_to_finalise,
)
from tailrace.domain.rules.retired.liability import agent_owes
from tailrace.domain.rules.retired.order import agent_indemnifies, is_indemnified
from tailrace.domain.rules.retired.planning import plan, settled
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, require_new
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.priority import Layer, RulebookId
from tailrace.domain.values.prorata import take
from tailrace.domain.values.times import day

_IN_FORCE: tuple[tuple[date, tuple[RulebookId, ...]], ...] = (
    (date(2024, 7, 1), ("2024",)),
    (date(2023, 2, 12), ("2023",)),
    (date(2016, 6, 15), ("2016", "2022")),
)


def _in_force(on: date, named: RulebookId | None) -> RulebookId:
    possible = next((versions for first_day, versions in _IN_FORCE if first_day <= on), ())
    chosen = [version for version in possible if named in (None, version)]
    if len(chosen) != 1:
        raise Refused("rulebook in force", f"it does not name one rulebook in force on {on}")
    return chosen[0]


def terminate(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    defaulter = state.survivor(given.member, "3.2")
    require_new("default", given.default, state.defaults)
    state.fund.require_groups(given.groups)
    rulebook = _in_force(day(at), given.rulebook)
    indemnified = defaulter.indemnified and revision.rule(agent_indemnifies)(state, defaulter)
    if indemnified and len(given.groups) > 1:
        raise Refused("3.2.1 (3) (ii)", "an indemnified member's default has one relevant group")
    members = [
        m for _, m in sorted(state.members.items()) if m.default is None and m.total_requirement
    ]
    for other in state.unsettled():
        yield from rounds.end_round(other, f"default {given.default} began")
    yield from revision.rule(close_first)(state, day(at), "terminate", revision)
    yield from start_or_extend(state, day(at), members, figures_of(rulebook))
    yield Terminated(
        default=given.default,
        member=given.member,
        period=len(state.periods),
        rulebook=rulebook,
        dedicated_amount_basis=state.fund.dedicated_amount_basis,
        indemnified=indemnified,
        groups=given.groups,
        margins=state.fund.margins,
        requirements={member.id: member.requirement for member in members},
        contributions={
            m.id: max(0, min(state.held(m), m.total_requirement - m.drawn)) for m in members
        },
    )
    yield from capped_period.forfeit_assessments(state, given.member)


def determine_loss(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case, margin = state.unsettled_default(given.default, "3.2"), given.margin or {}
    case.require_relevant(given.losses | margin, "3.2")
    clients = {
        account: closed_out(case, account, figures.losses, figures.margin or {})
        for account, figures in (given.clients or {}).items()
    }
    claims = claims_of(net_losses(case.groups, given.losses, margin, clients), {}, case.sales.lost)
    for group, floor in settled(state, case).items():
        if claims[group] < floor:
            raise Refused("3.2.3", f"the claim in {group} would be below the {eur(floor)} covered")
    loss = LossDetermined(default=case.id, losses=given.losses, margin=margin, claims=claims)
    yield LossDeterminedWithClients(**vars(loss), clients=clients) if clients else loss
    if min(state.uncovered(case).values()) < 0:
        yield from rounds.realise(state, case, plan(state, case, revision), revision)


def realise(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.unsettled_default(given.default, "3.2.1")
    require_loss(case)
    yield from rounds.realise(state, case, plan(state, case, revision), revision)


def recover(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.default(given.default)
    yield from repayment.recover(state, case, given.amount, "payment", revision)


def finalise(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.unsettled_default(given.default, "3.3.1")
    for auction in state.auctions().values():
        if auction.default == case.id and auction.status == "open":
            raise Refused("4.3.1", f"auction {auction.id} is open")
    revision.rule(require_loss_to_finalise)(case)
    planned = plan(state, case, revision)
    if planned.moves_money:
        raise Refused("3.2.1", f"a realisation of default {case.id} would still move money")
    revision.rule(require_demands_met)(state, case, planned, revision)
    yield from rounds.realise(state, case, planned, revision)
    yield from rounds.end_round(case, "the default was finalised")
    yield Finalised(default=case.id, on=day(at))
    if leftover := state.held(state.member(case.member)):
        yield from repayment.recover(state, case, leftover, "leftover", revision)
    yield from revision.rule(repayment.surplus_to_agent)(state, case, revision)
    yield from repay_from_indemnity(state, case, revision)
    yield from repayment.return_unused_to_agent(state, case, revision)
    yield from repayment.pass_on(state, revision)
    yield from revision.rule(rounds.freed_assessments)(state, case, revision)
    yield from capped_period.end_early(state, state.periods[case.period], day(at))


def cover_from_equity(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.default(given.default)
    if not case.finalised_on:
        require_loss(case)
        require_all_else_used(state, case, day(at), revision)
    uncovered = state.uncovered(case)
    if (amount := given.amount or sum(uncovered.values())) > sum(uncovered.values()):
        raise Refused(RULE, f"{eur(amount)} is more than is uncovered")
    if amounts := take(amount, uncovered):
        yield from rounds.end_round(case, "the house's equity was used")
        postings = accounts.transfers(
            (accounts.outside(accounts.HOUSE), accounts.covered(case.id, group), part)
            for group, part in amounts.items()
        )
        yield EquityUsed(default=case.id, amounts=amounts, postings=postings)


def _agent(state: State, case: DefaultCase, revision: Revision, *, indemnifying: bool) -> str:
    agent = state.member(case.member).agent
    if (
        agent is None
        or not rulebook_of(case).has_layer(Layer.AGENT)
        or is_indemnified(state, case, revision) != indemnifying
    ):
        raise Refused("3.2.1 (3)", f"no agent owes that in default {case.id}")
    return agent


def _paid(case: DefaultCase, agent: str, amount: Cents) -> AgentPaid:
    postings = accounts.transfer(accounts.outside(agent), accounts.agent(case.id), amount)
    return AgentPaid(default=case.id, amount=amount, postings=postings)


def demand_agent_assessment(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.unsettled_default(given.default, "3.3.1 (1)")
    state.survivor(_agent(state, case, revision, indemnifying=False), "3.3.1 (1)")
    state.periods[case.period].require_running(day(at))
    most = cap(case.requirements.get(case.member, {}), figures_for(case))
    if given.amount > sum(most.values()) - case.agent_demanded:
        raise Refused("3.3.1", f"{eur(given.amount)} is more than the agent's unused cap")
    due = state.one_business_day_after(day(at))
    yield AgentAssessed(default=case.id, amount=given.amount, due=due)


def pay_agent_assessment(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.unsettled_default(given.default, "3.3.1 (1)")
    agent = _agent(state, case, revision, indemnifying=False)
    if amount := payment(given.amount, revision.rule(agent_owes)(state, case), "3.3.1 (1)", agent):
        yield _paid(case, agent, amount)


def pay_indemnity(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.default(given.default)
    yield _paid(case, _agent(state, case, revision, indemnifying=True), given.amount)
    if case.finalised_on:
        yield from rounds.post(state, case, plan(state, case, revision), revision)
        yield from rounds.end_round(case, "the default is finalised")
    yield from repay_from_indemnity(state, case, revision)
    if case.finalised_on:
        yield from repayment.return_unused_to_agent(state, case, revision)


def pay_surplus(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = state.default(given.default)
    if not case.settled_on:
        raise Refused("3.2.3", f"default {case.id} is not finalised")
    surplus = state.balance(account := accounts.surplus(case.id))
    if (amount := given.amount or surplus) > surplus:
        raise Refused("3.2.3", f"{eur(amount)} is more than the surplus of {eur(surplus)}")
    if amount:
        postings = accounts.transfer(account, accounts.ESTATES, amount)
        yield SurplusPaid(default=case.id, amount=amount, postings=postings)


DECIDERS = (
    pay_surplus,
    terminate,
    determine_loss,
    realise,
    recover,
    finalise,
    cover_from_equity,
    demand_agent_assessment,
    pay_agent_assessment,
    pay_indemnity,
)
