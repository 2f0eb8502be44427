"""Recoveries flow back in the reverse of the order that was used (3.2.3)."""

from collections import defaultdict
from functools import partial

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects, Event, Movement
from tailrace.domain.events.default import (
    AgentMoneyReturned,
    EquityRepaid,
    IndemnityRepaid,
    Recovered,
    Repaid,
)
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.house import within_sizes
from tailrace.domain.rules.retired.pots import payable_to
from tailrace.domain.rules.retired.rounds import end_round, set_off
from tailrace.domain.values import accounts
from tailrace.domain.values.kinds import RecoveryOrigin
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import Cents
from tailrace.domain.values.priority import CONTRIBUTION_LAYERS, Layer
from tailrace.domain.values.prorata import take


def recover(
    state: State, case: DefaultCase, amount: Cents, origin: RecoveryOrigin, revision: Revision
) -> Effects:
    """Take in a recovery, and pass on what it repays to members that have since defaulted.

    What reaches the pot of a finalised defaulter is a recovery in its own default. Through an ISA
    Direct member, whose money is its agent's, it can come round to a default that it has left.
    """
    came_through: dict[str, set[str]] = defaultdict(set)  # By defaulter: where its money has been.
    while True:
        circular = case.id in came_through[case.member]
        for effect in _take_in(state, case, amount, origin, circular, revision):
            yield effect
            for account, posted in effect.moved.items() if isinstance(effect, Event) else []:
                if posted > 0 and (name := accounts.holder(account)):
                    came_through[name] |= came_through[case.member] | {case.id}
        if not (waiting := _waiting(state)):
            return
        (case, amount), origin = waiting, "repayment"


def pass_on(state: State, revision: Revision) -> Effects:
    """A step that pays anything out may have paid it to a defaulter."""
    if waiting := _waiting(state):
        yield from recover(state, *waiting, "repayment", revision)


def _waiting(state: State) -> tuple[DefaultCase, Cents] | None:
    for case in state.defaults.values():
        if case.finalised_on and (amount := state.balance(accounts.pot(case.member))):
            return case, amount
    return None


def _take_in(
    state: State,
    case: DefaultCase,
    amount: Cents,
    origin: RecoveryOrigin,
    circular: bool,
    revision: Revision,
) -> Effects:
    """What neither repays a line nor covers a loss stays as surplus."""
    outside = {"payment": accounts.ESTATES, "securities": accounts.MARKET}
    surplus = accounts.surplus(case.id)
    yield from end_round(case, "a recovery came in")
    postings = accounts.transfer(outside.get(origin, accounts.pot(case.member)), surplus, amount)
    yield Recovered(default=case.id, amount=amount, origin=origin, postings=postings)
    lines = [partial(_repay, state, case, circular, revision)]
    # Equity stands where the loss would have been uncovered, and so does an agent that repaid it.
    beyond = [
        partial(_set_off, state, case),
        partial(_repay_equity, case),
        partial(_repay_indemnity, state, case, circular, revision),
    ]
    # While the claim is still secured, repaid money would only be realised again.
    is_secured = not case.finalised_on
    # But for equity, a `realise` would have taken the defaulter's leftover for the uncovered loss.
    is_secured |= origin == "leftover" and case.equity.total > 0
    for step in beyond + lines if is_secured else lines + beyond:
        if event := step(amount):
            amount += event.postings[surplus]
            yield event
    yield from revision.rule(surplus_to_agent)(state, case, revision)


def surplus_to_agent(state: State, case: DefaultCase, revision: Revision) -> Effects:
    """What an ISA Direct member's default did not need of its agent's money is not the estate's."""
    surplus, agent = accounts.surplus(case.id), state.members[case.member].agent
    amount = min(state.balance(surplus), case.recovered_from_pot - case.surplus_returned)
    if agent and case.finalised_on and amount:
        postings = accounts.transfer(surplus, payable_to(state, agent, revision), amount)
        yield AgentMoneyReturned(default=case.id, postings=postings)


def return_unused_to_agent(state: State, case: DefaultCase, revision: Revision) -> Effects:
    if unused := state.balance(accounts.agent(case.id)):
        agent = payable_to(state, state.members[case.member].provider, revision)
        postings = accounts.transfer(accounts.agent(case.id), agent, unused)
        yield AgentMoneyReturned(default=case.id, postings=postings)


def _set_off(state: State, case: DefaultCase, amount: Cents) -> Movement | None:
    amounts = take(amount, state.uncovered(case))
    return set_off(case, amounts) if amounts else None


def _repay_equity(case: DefaultCase, amount: Cents) -> Movement | None:
    if not (amount := min(amount, case.equity.unrepaid)):
        return None
    postings = accounts.transfer(
        accounts.surplus(case.id), accounts.outside(accounts.HOUSE), amount
    )
    return EquityRepaid(default=case.id, amount=amount, by="recovery", postings=postings)


def _repay_indemnity(
    state: State, case: DefaultCase, circular: bool, revision: Revision, amount: Cents
) -> Movement | None:
    if not (amount := min(amount, case.equity.borne_by_agent)):
        return None
    agent = payable_to(state, state.members[case.member].provider, revision)
    if circular and goes_round_again(state, case.member, agent):
        return None
    postings = accounts.transfer(accounts.surplus(case.id), agent, amount)
    return IndemnityRepaid(default=case.id, amount=amount, postings=postings)


def goes_round_again(state: State, party: str, payee: str) -> bool:
    """Money that has come round once skips the lines that can send it round, or it never stops."""
    member, holder = state.members.get(party), state.members.get(accounts.holder(payee) or "")
    return bool(member and state.agent_is_terminated(member) and holder and holder.default)


def _repay(
    state: State, case: DefaultCase, circular: bool, revision: Revision, amount: Cents
) -> Movement | None:
    skips = revision.rule(goes_round_again)
    unrepaid: dict[int, dict[tuple[str, str], Cents]] = defaultdict(dict)
    for line in case.rounds.unrepaid(case.repaid):
        if case.layer(line) is Layer.DEFAULTER:
            continue
        if not (circular and skips(state, line.party, _payee(state, case, line, revision))):
            unrepaid[line.paragraph][line.party, line.group] = line.amount
    owed: dict[int, Cents] = {}
    lines: list[Line] = []
    for paragraph in reversed(case.order_used):
        if shares := take(amount, unrepaid[paragraph]):
            owed[paragraph] = sum(unrepaid[paragraph].values())
            lines += [Line(paragraph, g, party, share) for (party, g), share in shares.items()]
            amount -= sum(shares.values())
    if not lines:
        return None
    surplus = accounts.surplus(case.id)
    # Who is paid does not depend on the group.
    payers = {(line.paragraph, line.party): line for line in lines}
    payees = {key: _payee(state, case, line, revision) for key, line in payers.items()}
    moves = [(surplus, payees[line.paragraph, line.party], line.amount) for line in lines]
    postings = revision.rule(within_sizes)(state, accounts.transfers(moves))
    return Repaid(default=case.id, owed=owed, lines=lines, postings=postings)


def _payee(state: State, case: DefaultCase, line: Line, revision: Revision) -> str:
    layer = case.layer(line)
    if line.party == accounts.HOUSE:
        return case.account(line)
    member = state.members[line.party]
    if layer in CONTRIBUTION_LAYERS and not member.released:
        return accounts.pot(member.id)
    return payable_to(state, member.provider if layer is Layer.AGENT else member.id, revision)
