"""Recoveries flow back in the reverse of the order that was used (3.2.3)."""

from collections import defaultdict
from typing import Literal

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import Recovered, RecoverySetOff, Repaid
from tailrace.domain.rules.house import within_sizes
from tailrace.domain.rules.rounds import end_round, set_off
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import Cents
from tailrace.domain.values.priority import CONTRIBUTION_LAYERS, Layer
from tailrace.domain.values.prorata import take
from tailrace.domain.values.revision import Revision


def recover(
    state: State,
    case: DefaultCase,
    amount: Cents,
    origin: Literal["payment", "leftover", "repayment"],
    revision: Revision,
) -> Effects:
    """Take in a recovery and pass it on. What neither step uses stays as surplus."""
    source = accounts.elsewhere("estates") if origin == "payment" else accounts.pot(case.member)
    yield from end_round(state, case, "a recovery came in", revision)
    yield Recovered(
        default=case.id,
        amount=amount,
        origin=origin,
        postings=accounts.transfer(source, accounts.surplus(case.id), amount),
    )
    # While the claim is still secured, repaid money would only be realised again.
    for step in (_repay, _set_off) if case.finalised_on else (_set_off, _repay):
        if event := step(state, case, amount, revision):
            amount += event.postings[accounts.surplus(case.id)]
            yield event
    yield from pass_on(state, revision)


def pass_on(state: State, revision: Revision) -> Effects:
    """What reaches the pot of a finalised defaulter is a recovery in its own default."""
    for case in state.defaults.values():
        if case.finalised_on and (amount := state.balance(accounts.pot(case.member))):
            yield from recover(state, case, amount, "repayment", revision)


def payable_to(state: State, name: str, *, into_pot: bool = False) -> str:
    """The account that takes money owed to a member."""
    member = state.members[name]
    if member.default is not None or (into_pot and not member.released):
        return accounts.pot(name)
    return accounts.outside(name)


def _set_off(
    state: State, case: DefaultCase, amount: Cents, revision: Revision
) -> RecoverySetOff | None:
    amounts = take(amount, state.uncovered(case))
    return set_off(case, amounts) if amounts else None


def _repay(state: State, case: DefaultCase, amount: Cents, revision: Revision) -> Repaid | None:
    unrepaid: dict[int, dict[tuple[str, str], Cents]] = defaultdict(dict)
    for line in case.unrepaid():
        if case.layer(line) is not Layer.DEFAULTER:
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
    moves = [(accounts.surplus(case.id), _payee(state, case, line), line.amount) for line in lines]
    postings = revision.rule(within_sizes)(state, accounts.transfers(moves))
    return Repaid(default=case.id, owed=owed, lines=lines, postings=postings)


def _payee(state: State, case: DefaultCase, line: Line) -> str:
    if line.party == accounts.HOUSE:
        return case.account(line)
    if case.layer(line) is Layer.AGENT:
        return payable_to(state, state.members[line.party].provider)
    return payable_to(state, line.party, into_pot=case.layer(line) in CONTRIBUTION_LAYERS)
