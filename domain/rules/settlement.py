"""Finalising a default, and settling it once every earlier one is finalised too.

Until then it gets what the earlier ones leave, so its lines can still change. After that they never
do, and what was held for it is paid out.
"""

from datetime import date
from itertools import takewhile

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.default import (
    EquityReturned,
    Finalised,
    IndemnityInherited,
    LossFell,
    Settled,
)
from tailrace.domain.rules import house, repayment
from tailrace.domain.rules.capped_period import end_early, return_assessments
from tailrace.domain.rules.claims import net_losses
from tailrace.domain.rules.indemnity import pass_on_indemnities
from tailrace.domain.rules.notices import say_what_is_forgone, say_what_is_unpaid
from tailrace.domain.rules.posting import awaiting_realise, has_unposted, require_realised, true_up
from tailrace.domain.rules.reckoning.waterfall import claims_of
from tailrace.domain.rules.standing import inherited
from tailrace.domain.rules.unpaid import require_demands_met
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused


def require_loss(case: DefaultCase) -> None:
    """Without a figure, the defaulter's whole pot would pass for a surplus of its estate."""
    if case.loss_position is None:
        reason = f"no loss is determined for default {case.id}"
        raise Refused("3.2.1", reason, "Book `determine_loss` first, even if the loss is zero.")


def would_settle(state: State, case: DefaultCase) -> list[DefaultCase]:
    """The defaults that are settled if this one is finalised."""
    return list(takewhile(lambda one: one is case or one.finalised_on, state.unsettled()))


def how_to_settle(state: State, case: DefaultCase) -> str:
    cases = state.unsettled()
    earlier = takewhile(lambda one: one is not case, cases)
    awaited = [one.id for one in (*earlier, case) if not one.finalised_on]
    return f"Book `finalise` first, for {', '.join(awaited)}."


def finalise(state: State, case: DefaultCase, on: date) -> Effects:
    settling, awaiting = would_settle(state, case), awaiting_realise(state)
    tested = settling if any(one is case for one in settling) else [case]
    for one in tested:
        _require_over(state, one)
    for one in tested:
        yield from say_what_is_unpaid(state, one)
    yield Finalised(default=case.id, on=on)
    if not settling:
        first = state.unsettled()[0].id
        yield Notice(
            f"Default {case.id} is settled once {first} is. Until then its charges can change."
        )
    for one in settling:
        # What the settlement before it has paid out may have reached its defaulter's pot.
        if has_unposted(state, one):
            yield from true_up(state, awaiting, one)
        yield from say_what_is_forgone(state, one, on)
        yield from _settle(state, one, on)
    yield from house.return_overflow(state)


def _require_over(state: State, case: DefaultCase) -> None:
    for auction in state.auctions().values():
        if auction.default == case.id and auction.status == "open":
            raise Refused("4.3.1", f"auction {auction.id} is open", "Close or cancel it first.")
    require_loss(case)
    require_realised(state, case, "3.2.1")
    hint = (
        "Book its payment or collection and then `realise`, or `terminate` the debtor, or take it "
        "back with `withdraw_demand`."
    )
    require_demands_met(state, case, "3.3.1", hint)


def _settle(state: State, case: DefaultCase, on: date) -> Effects:
    yield from pass_on_indemnities(state, case)
    yield Settled(default=case.id, on=on)
    if unused := state.balance(equity := accounts.equity(case.id)):
        postings = accounts.transfer(equity, house.OUTSIDE, unused)
        yield EquityReturned(default=case.id, amount=unused, postings=postings)
    if leftover := state.held(state.members[case.member]):
        yield from repayment.recover(state, case, leftover, "leftover")
    yield from repayment.surplus_to_agent(state, case)
    yield from repayment.return_unused_to_agent(state, case)
    if (period := state.periods[case.period]).closed:
        yield from return_assessments(state, period)
    yield from repayment.pass_on(state)
    yield from end_early(state, period, on)


def meet_restated_claims(state: State, case: DefaultCase) -> Effects:
    """A settled default's claims have changed, and its lines stand.

    A rise is uncovered loss. A fall cancels that in any group, then equity, and the rest is a
    recovery (3.2.3: the claim is "otherwise discharged").
    """
    surplus = accounts.surplus(case.id)
    fallen = {group: -amount for group, amount in state.uncovered(case).items() if amount < 0}
    if fallen:
        moves = ((accounts.covered(case.id, group), surplus, n) for group, n in fallen.items())
        yield LossFell(default=case.id, amounts=fallen, postings=accounts.transfers(moves))
        yield from repayment.recover(state, case, sum(fallen.values()), "lower_loss")
    yield from repayment.set_off(state, case, state.balance(surplus))
    yield from _pass_on_rise(state, case)


def _pass_on_rise(state: State, case: DefaultCase) -> Effects:
    """3.2.1 (3) (ii): a terminated agent owes it, whether or not its own default is settled."""
    member = state.members.get(case.agents.get(case.member, ""))
    if not (agent := member and state.defaults.get(member.default or "")):
        return
    if agent.settled_on and agent.loss_revision < 3:
        return  # An earlier revision's figure may have had the indemnity in it.
    yield from pass_on_indemnities(state, agent)
    if agent.settled_on and (owed := inherited(state, agent)) != agent.inherited:
        net = net_losses(agent.groups, agent.losses, agent.margin, agent.clients.closed_out)
        claims = claims_of(net, owed, agent.sales.lost)
        yield IndemnityInherited(default=agent.id, inherited=owed, claims=claims)
        yield from meet_restated_claims(state, agent)
