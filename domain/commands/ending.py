"""The last cent of a default: the house's equity for a loss, or a surplus for the estate."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Payment
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import EquityPutUp, EquityUsed, SurplusPaid
from tailrace.domain.rules.equity import RULE, require_all_else_used
from tailrace.domain.rules.indemnity import require_passed_on
from tailrace.domain.rules.posting import awaiting_realise, true_up
from tailrace.domain.rules.settlement import how_to_settle, require_loss
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import eur
from tailrace.domain.values.prorata import take
from tailrace.domain.values.times import day


class CoverFromEquity(Command):
    """Cover from the house's equity what paragraph 16 left. Without an amount, all of it."""

    command = "cover_from_equity"

    default: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.default(self.default)
        if not case.settled_on:
            require_loss(case)
            require_all_else_used(state, case, day(at))
        uncovered = state.uncovered(case)
        if (amount := self.amount or sum(uncovered.values())) > sum(uncovered.values()):
            reason = f"{eur(amount)} is more than the {eur(sum(uncovered.values()))} uncovered"
            raise Refused(RULE, reason)
        if amount and not case.settled_on:
            awaiting = awaiting_realise(state)
            ends = accounts.outside(accounts.HOUSE), accounts.equity(case.id)
            yield EquityPutUp(
                default=case.id, amount=amount, postings=accounts.transfer(*ends, amount)
            )
            yield from true_up(state, awaiting, case)
        elif amounts := take(amount, uncovered):
            postings = accounts.transfers(
                (accounts.outside(accounts.HOUSE), accounts.covered(case.id, group), part)
                for group, part in amounts.items()
            )
            yield EquityUsed(default=case.id, amounts=amounts, postings=postings)


class PaySurplus(Command):
    """Record that surplus was paid to the defaulter's estate. Without an amount, all of it."""

    command = "pay_surplus"

    default: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.default(self.default)
        if not case.settled_on:
            reason = (
                f"default {case.id} is not settled, so a higher loss may still need its surplus"
            )
            raise Refused("3.2.3", reason, how_to_settle(state, case))
        require_passed_on(state, case)
        surplus = state.balance(account := accounts.surplus(case.id))
        if (amount := self.amount or surplus) > surplus:
            raise Refused("3.2.3", f"{eur(amount)} is more than the surplus of {eur(surplus)}")
        if amount:
            postings = accounts.transfer(account, accounts.ESTATES, amount)
            yield SurplusPaid(default=case.id, amount=amount, postings=postings)
