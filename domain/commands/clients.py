"""A defaulter's clients: moving an account to another member, and paying a surplus back."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Payment
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.default import ClientPaid, Ported
from tailrace.domain.rules.claims import CLOSE_OUT, PORTING, same_account
from tailrace.domain.rules.settlement import how_to_settle
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.money import eur


class RecordPorting(Command):
    """Record that a client's account has moved to another member, and so out of the default."""

    command = "record_porting"

    default: Id
    account: Id
    to: Id

    def decide(self, state: State, at: datetime) -> Effects:
        case, receiver = (
            state.unsettled_default(self.default, PORTING),
            state.survivor(self.to, PORTING),
        )
        if receiver.kind == "isa_direct":
            raise Refused(PORTING, f"{self.to} is an ISA Direct member, and clears for no client")
        if name := same_account(self.account, case.clients.ported):
            reason = f"account {name} was already ported to {case.clients.ported[name]}"
            raise Refused(PORTING, reason)
        if name := same_account(self.account, case.clients.closed_out):
            raise Refused(
                PORTING,
                f"account {name} is closed out in the loss of default {case.id}",
                "If it was ported after all, first book `determine_loss` without it.",
            )
        if receiver.termination_events:
            yield Notice(f"{self.to} has a termination event that continues.")
        yield Ported(default=case.id, account=self.account, to=self.to)


class PayClient(Command):
    """Record that a client's surplus was paid back to it. Without an amount, all that is owed."""

    command = "pay_client"

    default: Id
    account: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.default(self.default)
        find(f"client's account in default {case.id} called", self.account, case.clients.closed_out)
        if not case.settled_on:
            reason = f"default {case.id} is not settled, so the account's figures may still change"
            raise Refused(CLOSE_OUT, reason, how_to_settle(state, case))
        owed = case.clients.owed(self.account)
        if (amount := self.amount or owed) > owed:
            reason = f"{eur(amount)} is more than the {eur(owed)} owed to account {self.account}"
            raise Refused(CLOSE_OUT, reason)
        if amount:
            # Margin is held outside the fund.
            ends = accounts.elsewhere("clients' margin"), accounts.elsewhere("clients")
            postings = accounts.transfer(*ends, amount)
            yield ClientPaid(
                default=case.id, account=self.account, amount=amount, postings=postings
            )
