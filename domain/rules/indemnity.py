"""An indemnity that comes, or is passed on, after its default is settled (3.2.1 (3) (ii))."""

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import EquityRepaid, IndemnityUsed
from tailrace.domain.rules.standing import indemnified_defaults, indemnity_owed, settled_indemnities
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import Cents


def use_indemnity(state: State, case: DefaultCase, passed_on: Cents = 0) -> Effects:
    """It covers what is uncovered, and then repays the house's equity."""
    account, group = accounts.agent(case.id), case.groups[0]
    used = min(state.balance(account) + passed_on, state.uncovered(case)[group])
    if used or passed_on:
        moves = [
            (accounts.PASSED_ON, account, passed_on),
            (account, accounts.covered(case.id, group), used),
        ]
        lines = [Line(3, group, case.member, used)] if used else []
        yield IndemnityUsed(
            default=case.id, lines=lines, passed_on=passed_on, postings=accounts.transfers(moves)
        )
    if amount := min(state.balance(account), case.equity.unrepaid):
        postings = accounts.transfer(account, accounts.outside(accounts.HOUSE), amount)
        yield EquityRepaid(default=case.id, amount=amount, by="indemnity", postings=postings)


def pass_on_indemnities(state: State, agent: DefaultCase) -> Effects:
    """What a terminated agent still owes counts as paid, and is a claim in its own default."""
    for case in settled_indemnities(state, agent):
        if owed := indemnity_owed(state, case):
            yield from use_indemnity(state, case, owed)


def require_passed_on(state: State, agent: DefaultCase) -> None:
    """Revisions 1 and 2 settled an agent's default without the indemnities that it owed."""
    for case in indemnified_defaults(state, agent) if agent.settled_on else ():
        if indemnity_owed(state, case) or not case.settled_on:
            reason = f"{agent.member} indemnifies default {case.id}, and its own claim omits that"
            first = "" if case.settled_on else f"Settle {case.id}. "
            hint = f"{first}Book `determine_loss` for {agent.id} again, without the indemnity."
            raise Refused("3.2.1 (3) (ii)", reason, hint)
