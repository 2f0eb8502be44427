"""Debts whose payment would change who bears a default's loss.

Only money that is there can be realised, so whoever pays late leaves its part to the others. The
reckoning puts that right when the money comes, but only until the default is settled.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Literal, NamedTuple

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.fund import RepaymentCalledBack
from tailrace.domain.rules.holdings import calls_on
from tailrace.domain.rules.liability import agent_owes, owing
from tailrace.domain.rules.parts import assessed_parts
from tailrace.domain.rules.pots import paid_by
from tailrace.domain.rules.reckoning import Facts, reckon
from tailrace.domain.rules.standing import facts_of, outcome_of, reckoning
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.lines import by_group, net
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.priority import CONTRIBUTION_LAYERS, Layer
from tailrace.domain.values.prorata import add_to, take

MOST_NAMED = 10  # Each takes a reckoning to try.
_ROUNDING = 2  # Cents. A payment that leaves all shares as they are can still move that much.


class Debt(NamedTuple):
    kind: Literal["contribution call", "assessment", "agent's assessment", "penalty", "repayment"]
    member: str  # Whose money it would be. An agent's assessment goes by the defaulted member.
    amount: Cents
    default: str = ""  # The one for which it was demanded.

    def __str__(self) -> str:
        demanded = f", demanded for {self.default}" if self.default else ""
        return f"the {self.kind} of {self.member} ({eur(self.amount)}{demanded})"


_Trials = Iterator[tuple[Debt, Callable[[], Facts]]]  # Each with the facts once it is paid.


def unpaid_demands(state: State, case: DefaultCase) -> Iterator[Debt]:
    """Each demand whose payment alone would move a line of an unsettled default."""
    for line in outcome_of(state, case).due_again:
        yield Debt("repayment", _debtor(state, case, case.account(line)), line.amount, case.id)
    yield from _that_move_a_line(state, case, _demands(state, case))


def other_debts(state: State, case: DefaultCase) -> Iterator[Debt]:
    """The same of calls and penalties."""
    return _that_move_a_line(state, case, _calls_and_penalties(state, case))


def named(debts: Iterable[Debt]) -> str:
    first = list(islice(debts, MOST_NAMED + 1))
    listed = "; ".join(map(str, first[:MOST_NAMED]))
    return f"{listed}; and more" if len(first) > MOST_NAMED else listed


def require_demands_met(state: State, case: DefaultCase, rule: str, hint: str) -> None:
    """Otherwise the share of those who have not paid would stay with those who have."""
    if debts := named(unpaid_demands(state, case)):
        reason = f"an unpaid demand would still move a line of default {case.id}"
        raise Refused(rule, reason, f"Unpaid: {debts}. {hint}")


def _that_move_a_line(state: State, case: DefaultCase, trials: _Trials) -> Iterator[Debt]:
    lines = outcome_of(state, case).cover.lines
    for debt, once_paid in trials:
        tried = reckon(once_paid().up_to(case.id)).outcomes[case.id].cover.lines
        if any(abs(line.amount) > _ROUNDING for line in net(tried, less=lines)):
            yield debt


def _reached(state: State, case: DefaultCase) -> set[tuple[Layer, str]]:
    """The layers and groups that this default or an earlier one comes to with a claim still open.

    Money anywhere else moves no line, so it need not be tried.
    """
    found = set()
    for name, outcome in reckoning(state).outcomes.items():
        claims = dict(outcome.cover.claims)
        for step in outcome.order:
            found |= {(step.layer, group) for group, claim in claims.items() if claim}
            lines = (n for n in outcome.allocation.lines if n.paragraph == step.paragraph)
            add_to(claims, by_group(lines), -1)
        if name == case.id:
            break
    return found


def _demands(state: State, case: DefaultCase) -> _Trials:
    """A period's assessments serve all its defaults, whichever of them they were demanded for."""
    facts, reached = facts_of(state), _reached(state, case)
    for name, member in state.members.items():
        for period, assessment in owing(state, member):
            ranks = [
                one.ranks.get(name, {}) for one in facts.defaults if one.period == period.number
            ]
            for default, amounts in assessment.unpaid_by_default().items():
                parts = [assessed_parts(amounts, its) for its in ranks]
                # Each euro brings some of the house's into paragraph 16.
                places = {(Layer.ASSESSMENTS, group) for group in amounts}
                places |= {(layer, g) for its in parts for layer in its for g in its[layer]}
                if ranks and places & reached:
                    debt = Debt("assessment", name, sum(amounts.values()), default)
                    yield debt, partial(facts.with_assessments, period.number, {name: amounts})
    for other in state.unsettled():
        if owed := agent_owes(state, other):
            debt = Debt("agent's assessment", other.member, owed, other.id)
            yield debt, partial(facts.with_money, {accounts.agent(other.id): owed})


def _calls_and_penalties(state: State, case: DefaultCase) -> _Trials:
    facts, layers = facts_of(state), {layer for layer, _ in _reached(state, case)}
    staked = [outcome.stakes.means for outcome in reckoning(state).outcomes.values()]
    for name, member in state.members.items() if layers.intersection(CONTRIBUTION_LAYERS) else ():
        pot, owed = accounts.pot(name), sum(call.amount for call in calls_on(state, member))
        if owed and any(pot in means and means[pot].has < means[pot].bound for means in staked):
            yield Debt("contribution call", name, owed), partial(facts.with_money, {pot: owed})
    for auction in state.dm_auctions.values() if Layer.DEDICATED_AMOUNT in layers else ():
        for name in auction.penalties:
            if owed := auction.penalty_due(name):
                yield Debt("penalty", name, owed), partial(facts.with_penalty, owed)


def due_again(state: State) -> dict[str, dict[str, Cents]]:
    """Repayments that an earlier revision paid out and a default needs, by debtor and account."""
    found: dict[str, dict[str, Cents]] = {}
    for case in state.unsettled() if state.paid_out else ():
        for account, amount in case.paid_by_account(outcome_of(state, case).due_again).items():
            add_to(found.setdefault(_debtor(state, case, account), {}), {account: amount})
    return found


def pay_again(state: State, party: str, most: Cents) -> Effects:
    if amounts := take(most, due_again(state).get(party, {})):
        payer = accounts.outside(party) if party == accounts.HOUSE else paid_by(state, party)
        postings = accounts.transfers((payer, account, n) for account, n in amounts.items())
        yield RepaymentCalledBack(member=party, amounts=amounts, reason=None, postings=postings)


def _debtor(state: State, case: DefaultCase, account: str) -> str:
    return accounts.owner(account) or state.members[case.member].provider
