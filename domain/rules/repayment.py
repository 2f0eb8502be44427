"""A recovery in a settled default flows back in the reverse of the order that was used (3.2.3).

Before settlement, recoveries are part of the reckoning.
"""

from collections import defaultdict
from functools import partial

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects, Event
from tailrace.domain.events.default import (
    AgentMoneyReturned,
    EquityRepaid,
    IndemnityRepaid,
    Recovered,
    RecoverySetOff,
    Repaid,
)
from tailrace.domain.rules.allocation import repayments
from tailrace.domain.rules.house import within_sizes
from tailrace.domain.rules.liability import keeps_assessments
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.pots import assessments_go_to, holder_of_pot, paid_out, payable_to
from tailrace.domain.values import accounts
from tailrace.domain.values.kinds import RecoveryOrigin
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import Cents
from tailrace.domain.values.priority import CONTRIBUTION_LAYERS, Layer
from tailrace.domain.values.prorata import add_to, split, take
from tailrace.domain.values.times import day


def received(case: DefaultCase, amount: Cents, origin: RecoveryOrigin) -> Recovered:
    """It arrives as surplus, from where it is shared out."""
    surplus = accounts.surplus(case.id)
    sources = {"payment": accounts.ESTATES, "securities": accounts.MARKET, "lower_loss": surplus}
    postings = accounts.transfer(sources.get(origin, accounts.pot(case.member)), surplus, amount)
    return Recovered(default=case.id, amount=amount, origin=origin, postings=postings)


def recover(state: State, case: DefaultCase, amount: Cents, origin: RecoveryOrigin) -> Effects:
    """Take in a recovery, and pass on what it repays to members that have since defaulted.

    What reaches the pot of a settled defaulter is a recovery in its own default. Through an ISA
    Direct member, whose money is its agent's, it can come round to a default that it has left.
    """
    came_through: dict[str, set[str]] = defaultdict(set)  # By defaulter: where its money has been.
    while True:
        circular = case.id in came_through[case.member]
        for effect in _take_in(state, case, amount, origin, circular):
            yield effect
            for account, posted in effect.moved.items() if isinstance(effect, Event) else []:
                if posted > 0 and (name := accounts.holder(account)):
                    came_through[name] |= came_through[case.member] | {case.id}
        if not (waiting := _waiting(state)):
            return
        (case, amount), origin = waiting, "repayment"


def pass_on(state: State) -> Effects:
    """A step that pays anything out may have paid it to a defaulter."""
    if waiting := _waiting(state):
        yield from recover(state, *waiting, "repayment")


def _waiting(state: State) -> tuple[DefaultCase, Cents] | None:
    for case in state.defaults.values():
        amount = state.balance(accounts.pot(case.member)) if case.settled_on else 0
        if amount and not holder_of_pot(state, case.member):
            return case, amount
    return None


def _take_in(
    state: State, case: DefaultCase, amount: Cents, origin: RecoveryOrigin, circular: bool
) -> Effects:
    """What neither repays a line nor covers a loss stays as surplus."""
    surplus = accounts.surplus(case.id)
    kept = state.balance(surplus) - (amount if origin == "lower_loss" else 0)
    if origin == "lower_loss":  # It cancels what no member has borne, before it repays anyone.
        yield from set_off(state, case, amount)
        yield from _repay_equity(case, state.balance(surplus) - kept, origin)
        if not (amount := state.balance(surplus) - kept):
            return
    yield received(case, amount, origin)
    lines = partial(_repay_lines, state, case, circular)
    beyond = [
        partial(set_off, state, case),
        partial(_repay_equity, case),
        partial(_repay_indemnity, state, case, circular),
    ]
    # Uncovered loss and equity are an indemnifying agent's debt, which a recovery lowers first.
    for step in [*beyond, lines] if is_indemnified(state, case) else [lines, *beyond]:
        yield from step(state.balance(surplus) - kept)
    yield from surplus_to_agent(state, case)


def set_off(state: State, case: DefaultCase, amount: Cents) -> Effects:
    """Surplus covers loss that no one has been charged for."""
    if amounts := take(amount, state.uncovered(case)):
        surplus = accounts.surplus(case.id)
        moves = ((surplus, accounts.covered(case.id, group), n) for group, n in amounts.items())
        yield RecoverySetOff(default=case.id, amounts=amounts, postings=accounts.transfers(moves))


def surplus_to_agent(state: State, case: DefaultCase) -> Effects:
    """An ISA Direct member's pot was its agent's money, so the estate gets only the rest."""
    member, surplus = state.members[case.member], accounts.surplus(case.id)
    used = sum(line.amount for line in case.lines if case.layer(line) is Layer.DEFAULTER)
    agents = used + case.recovered_from_pot - max(0, member.paid_itself) - case.surplus_returned
    if member.agent and (amount := min(state.balance(surplus), agents)) > 0:
        postings = accounts.transfer(surplus, payable_to(state, member.agent), amount)
        yield AgentMoneyReturned(default=case.id, postings=postings)


def return_unused_to_agent(state: State, case: DefaultCase) -> Effects:
    if unused := state.balance(accounts.agent(case.id)):
        agent = payable_to(state, state.members[case.member].provider)
        postings = accounts.transfer(accounts.agent(case.id), agent, unused)
        yield AgentMoneyReturned(default=case.id, postings=postings)


def _repay_equity(case: DefaultCase, amount: Cents, origin: RecoveryOrigin = "payment") -> Effects:
    if amount := min(amount, case.equity.unrepaid):
        ends = accounts.surplus(case.id), accounts.outside(accounts.HOUSE)
        yield EquityRepaid(
            default=case.id,
            amount=amount,
            by="lower_loss" if origin == "lower_loss" else "recovery",
            postings=accounts.transfer(*ends, amount),
        )


def _repay_indemnity(state: State, case: DefaultCase, circular: bool, amount: Cents) -> Effects:
    """An agent that has repaid the house's equity takes its place."""
    agent = payable_to(state, state.members[case.member].provider)
    amount = min(amount, case.equity.borne_by_agent)
    if amount and not (circular and accounts.holder(agent)):
        postings = accounts.transfer(accounts.surplus(case.id), agent, amount)
        yield IndemnityRepaid(default=case.id, amount=amount, postings=postings)


def _goes_round_again(state: State, case: DefaultCase, line: Line) -> bool:
    """Money that has come round once skips the lines of terminated agents' members."""
    payees = set(_payees(state, case, line))
    if payees == {accounts.pot(line.party)} and _has_left(state, line.party):
        payees = {payable_to(state, line.party)}
    holders = (state.members[name] for name in map(accounts.holder, payees) if name)
    return any(
        one.default and (one.id != line.party or state.agent_is_terminated(one)) for one in holders
    )


def _repay_lines(state: State, case: DefaultCase, circular: bool, amount: Cents) -> Effects:
    unrepaid = case.unrepaid()
    if circular:
        unrepaid = [line for line in unrepaid if not _goes_round_again(state, case, line)]
    if not (lines := repayments(case, case.order_used, unrepaid, amount)):
        return
    owed = dict.fromkeys((line.paragraph for line in lines), 0)
    for line in unrepaid:
        if line.paragraph in owed:
            owed[line.paragraph] += line.amount
    postings = {accounts.surplus(case.id): -sum(line.amount for line in lines)}
    for line in lines:
        add_to(postings, split(line.amount, _payees(state, case, line)))
    for name in sorted({n.party for n in lines if case.layer(n) in CONTRIBUTION_LAYERS}):
        if _has_left(state, name):
            add_to(postings, paid_out(state, name, postings.get(accounts.pot(name), 0)))
    yield Repaid(default=case.id, owed=owed, lines=lines, postings=within_sizes(state, postings))


def _has_left(state: State, name: str) -> bool:
    """From its release date on, unless an unsettled default holds its pot."""
    member = state.members[name]
    has_left = member.default is None and state.is_past_release(member, day(state.at))
    return has_left and not holder_of_pot(state, name)


def _payees(state: State, case: DefaultCase, line: Line) -> dict[str, int]:
    """The accounts that a line is repaid to, each with its weight."""
    layer, own = case.layer(line), {case.account(line): 1}
    if line.party == accounts.HOUSE:
        return own
    member = state.members[line.party]
    if layer is Layer.AGENT:
        return {payable_to(state, member.provider): 1}
    if layer in CONTRIBUTION_LAYERS or layer is Layer.DEFAULTER:
        return own
    period = state.periods[case.period]
    is_settled = member.default is not None and state.defaults[member.default].settled_on
    return (
        own
        if keeps_assessments(state, period) and not is_settled
        else assessments_go_to(state, period, member.id)
    )
