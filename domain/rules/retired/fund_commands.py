"""Members' pots, the house's layers, and losses outside the order of priority."""

from datetime import datetime
from typing import Any

from tailrace.domain.aggregates.state import State
from tailrace.domain.events import member as events
from tailrace.domain.events.base import Effects
from tailrace.domain.events.fund import OwnResourcesSet
from tailrace.domain.events.losses import NonDefaultLossCovered
from tailrace.domain.rules.duties import find_duty
from tailrace.domain.rules.investment import share_recovery
from tailrace.domain.rules.pots import cash, contributor
from tailrace.domain.rules.retired import house
from tailrace.domain.rules.retired.closing import free_excess
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.leaving import release_date, settled_on
from tailrace.domain.rules.retired.pots import paid_by, paid_in, paid_out, payable_to
from tailrace.domain.rules.retired.rounds import after_defaulters_loss
from tailrace.domain.rules.retired.securities import state_proceeds
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.money import eur
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.times import day


def pay_contribution(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    contributor(state, given.member)
    if given.amount:
        postings = paid_in(state, given.member, given.amount, revision)
        yield events.ContributionPaid(member=given.member, postings=postings)


def collect_contribution(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    calls = state.survivor(given.member, "3.1.1 (3)").calls
    late = sum(c.amount for c in calls if state.one_business_day_after(c.since) < day(at))
    if not late:
        raise Refused("3.1.1 (3)", f"no contribution of {given.member} can be collected")
    postings = paid_in(state, given.member, late, revision)
    yield events.ContributionCollected(member=given.member, postings=postings)


def release_excess(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    member = state.survivor(given.member, "3.4.1")
    if given.amount > (excess := revision.rule(free_excess)(state, member, day(at))):
        reason = f"{eur(given.amount)} is more than the excess of {member.id}, {eur(excess)}"
        raise Refused("3.4.1", reason)
    if given.amount > cash(state, member):
        raise Refused("3.4.1", f"{member.id} holds only {eur(cash(state, member))} in cash")
    postings = paid_out(state, member.id, given.amount, revision)
    yield events.ExcessReleased(member=member.id, postings=postings)


def adjust_contribution(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    member = contributor(state, given.member)
    if -given.amount > cash(state, member):
        raise Refused("corrections", f"{member.id} holds only {eur(cash(state, member))} in cash")
    if given.amount:
        postings = paid_in(state, member.id, given.amount, revision)
        yield events.ContributionAdjusted(member=member.id, postings=postings)
    if given.amount < 0:
        yield from revision.rule(after_defaulters_loss)(state, member, revision)


def deliver_securities(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    held = contributor(state, given.member).securities
    yield events.SecuritiesDelivered(
        member=given.member,
        values={name: held.get(name, 0) + value for name, value in given.securities.items()},
        postings=paid_in(state, given.member, sum(given.securities.values()), revision),
    )


def revalue_securities(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    if (values := given.securities) is not None:
        member = contributor(state, given.member)
        change = sum(
            value - find(f"security of {member.id} called", name, member.securities)
            for name, value in values.items()
        )
        postings = accounts.transfer(accounts.MARKET, accounts.pot(member.id), change)
        yield events.SecuritiesRevalued(member=member.id, values=values, postings=postings)
        if change < 0:
            yield from revision.rule(after_defaulters_loss)(state, member, revision)
    if given.realised:
        yield from state_proceeds(state, state.member(given.member), given.realised, revision)


def substitute_collateral(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    member = state.survivor(given.member, "3.1.2 (1)")
    outgoing, incoming = given.securities_out or {}, given.securities_in or {}
    for name, value in outgoing.items():
        if value > (held := find(f"security of {member.id} called", name, member.securities)):
            raise Refused("3.1.2 (1)", f"{member.id} holds only {eur(held)} of {name}")
    if given.cash_out > cash(state, member):
        raise Refused("3.1.2 (1)", f"{member.id} holds only {eur(cash(state, member))} in cash")
    change = sum(incoming.values()) + given.cash_in - sum(outgoing.values()) - given.cash_out
    if -change > revision.rule(free_excess)(state, member, day(at)):
        raise Refused("3.4.1", f"this takes out more than the excess of {member.id}")
    values = {name: member.securities.get(name, 0) for name in outgoing | incoming}
    add_to(values, outgoing, -1)
    add_to(values, incoming)
    postings = (paid_out if change < 0 else paid_in)(state, member.id, abs(change), revision)
    yield events.CollateralSubstituted(member=member.id, values=values, postings=postings)


def pass_on_income(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    holder = state.never_terminated(given.member, "3.1.2 (3) (a)")
    if not holder.released:
        find(f"security of {holder.id} called", given.security, holder.securities)
    ends = accounts.elsewhere("issuers"), payable_to(state, holder.id, revision)
    yield events.IncomePassedOn(
        member=holder.id,
        security=given.security,
        form=given.form,
        postings=accounts.transfer(*ends, given.amount),
    )


def pay_interest(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    name = state.never_terminated(given.member, "3.1.2 (2) (a)").id
    postings = accounts.transfer(house.OUTSIDE, payable_to(state, name, revision), given.amount)
    yield events.InterestPaid(member=name, postings=postings)


def charge_expenses(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    name = state.never_terminated(given.member, "3.1.2 (2) (c)").id
    postings = accounts.transfer(paid_by(state, name, revision), house.OUTSIDE, given.amount)
    yield events.ExpensesReimbursed(member=name, postings=postings)


def settle_transactions(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    member = state.survivor(given.member, "3.4.2")
    if revision.rule(settled_on)(member):
        raise Refused("3.4.2", f"the last transaction of {member.id} is already settled")
    yield events.TransactionsSettled(member=member.id, on=day(at))


def release_contribution(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    member = state.member(given.member)
    if not (member.released and state.held(member)):
        state.survivor(member.id, "3.4.2")
    earliest = release_date(state, member, revision)
    if earliest is None or day(at) < earliest:
        raise Refused("3.4.2", f"the release date of {member.id} has not come")
    postings = paid_out(state, member.id, state.held(member), revision)
    yield events.ContributionReleased(member=member.id, postings=postings)


def set_own_resources(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    stated = {accounts.DEDICATED_AMOUNT: given.dedicated_amount, accounts.SSITG: given.ssitg}
    sizes = {layer: size for layer, size in stated.items() if size is not None}
    for layer, size in sizes.items():
        house.require_not_lowered(state, layer, size, revision)
    if sizes:
        moves = ((house.OUTSIDE, layer, n - state.balance(layer)) for layer, n in sizes.items())
        yield OwnResourcesSet(sizes=sizes, postings=accounts.transfers(moves))


def restore_own_resources(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    yield from revision.rule(house.restoration)(state)


def record_non_default_loss(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    covered = min(given.amount, state.balance(accounts.SSITG))
    postings = accounts.transfer(accounts.SSITG, accounts.elsewhere("non-default losses"), covered)
    yield NonDefaultLossCovered(
        amount=given.amount,
        beyond_ssitg=given.amount - covered,
        reason=given.reason,
        postings=postings,
    )


def recover_investment_loss(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    yield given.reduced(state, revision.rule(share_recovery))


def discharge_duty(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    revision.rule(find_duty)(state, given.duty)
    yield from given.decide(state, at)


DECIDERS = (
    pay_contribution,
    collect_contribution,
    release_excess,
    adjust_contribution,
    deliver_securities,
    revalue_securities,
    substitute_collateral,
    pass_on_income,
    pay_interest,
    charge_expenses,
    settle_transactions,
    release_contribution,
    set_own_resources,
    restore_own_resources,
    record_non_default_loss,
    recover_investment_loss,
    discharge_duty,
)
