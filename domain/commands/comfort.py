"""The parent's letter of comfort (circular 066/16). It funds the house, and covers no claim."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Payment, Reason
from tailrace.domain.events.base import Effects
from tailrace.domain.events.losses import (
    ComfortNoticeGiven,
    FundingReceived,
    FundingRepaid,
    FundingRequested,
)
from tailrace.domain.rules.figures import (
    CIRCULAR_IN_FORCE_FROM,
    COMFORT_FUNDING_BANK_DAYS,
    COMFORT_NOTICE_MONTHS,
    comfort_limit,
)
from tailrace.domain.rules.pots import payment
from tailrace.domain.values import accounts
from tailrace.domain.values.business_days import bank_days_after
from tailrace.domain.values.errors import Refused, find, require_new
from tailrace.domain.values.losses import FundingForm
from tailrace.domain.values.money import eur
from tailrace.domain.values.times import add_months, day

_PARENT, _HOUSE = accounts.elsewhere("parent"), accounts.outside(accounts.HOUSE)


class RequestComfortFunding(Command):
    """Ask the house's parent for funding, as debt or equity. It is due in three bank days."""

    command = "request_comfort_funding"

    request: Id
    amount: Payment
    form: FundingForm
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        letter = state.comfort
        require_new("request", self.request, letter.requests)
        due = bank_days_after(day(at), COMFORT_FUNDING_BANK_DAYS.value)
        if day(at) < CIRCULAR_IN_FORCE_FROM:
            raise Refused(
                "Letter of comfort 12", f"the letter is in force from {CIRCULAR_IN_FORCE_FROM}"
            )
        if letter.ends_on and due >= letter.ends_on:
            reason = f"this would fall due on {due}, and the letter ends on {letter.ends_on}"
            raise Refused("Letter of comfort 9", reason)
        requested = sum(r.amount for r in letter.requests.values() if not r.funded)
        free = comfort_limit(state.fund) - letter.used - requested
        if self.amount > free:
            reason = f"{eur(self.amount)} is more than the {eur(free)} that is left to request"
            raise Refused("Letter of comfort 2", reason)
        yield FundingRequested(
            request=self.request, amount=self.amount, form=self.form, reason=self.reason, due=due
        )


class ReceiveComfortFunding(Command):
    """Record that a request has been funded."""

    command = "receive_comfort_funding"

    request: Id

    def decide(self, state: State, at: datetime) -> Effects:
        request = find("request", self.request, state.comfort.requests)
        if request.funded:
            raise Refused("Letter of comfort 4", f"request {self.request} is already funded")
        postings = accounts.transfer(_PARENT, _HOUSE, request.amount)
        yield FundingReceived(request=self.request, postings=postings)


class RepayComfortFunding(Command):
    """Repay funding that was given as debt, which restores the letter. By default, all of it."""

    command = "repay_comfort_funding"

    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        if amount := payment(
            self.amount,
            state.comfort.debt,
            "Letter of comfort 5",
            "the house",
            "outside this ledger",
        ):
            yield FundingRepaid(amount=amount, postings=accounts.transfer(_HOUSE, _PARENT, amount))


class RecordComfortNotice(Command):
    """Record the parent's notice, which ends the letter three months later."""

    command = "record_comfort_notice"

    def decide(self, state: State, at: datetime) -> Effects:
        if ends := state.comfort.ends_on:
            raise Refused("Letter of comfort 9", f"notice is already given, to end on {ends}")
        yield ComfortNoticeGiven(ends_on=add_months(day(at), COMFORT_NOTICE_MONTHS.value))
