"""Investment losses (Clearing Conditions 3.4.6, circular 066/16) and other non-default losses."""

from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from math import floor

from tailrace.domain.aggregates.losses import CurrencyLoss
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command, Fields
from tailrace.domain.commands.fields import Amount, Day, Id, Payment, Per, Rate, Reason
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.losses import (
    InvestmentLossPaid,
    InvestmentLossReduced,
    InvestmentLossShared,
    NonDefaultLossCovered,
)
from tailrace.domain.rules.figures import CIRCULAR_IN_FORCE_FROM
from tailrace.domain.rules.house import free_ssitg
from tailrace.domain.rules.investment import in_eur, own_contribution_left, share_recovery
from tailrace.domain.rules.pots import payment
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import Refused, find, require_new
from tailrace.domain.values.losses import Sharing
from tailrace.domain.values.money import Cents, eur, euros
from tailrace.domain.values.prorata import take
from tailrace.domain.values.times import day

RULE = "Clearing Conditions 3.4.6"
_Sharer = Callable[[CurrencyLoss, Cents], tuple[dict[str, Cents], dict[str, Cents]]]
_INVESTMENTS = accounts.elsewhere("investments")


class Currency(Fields):
    """All amounts are in the currency itself. `rate` is the EUR that one unit of it buys."""

    rate: Rate
    cash: Per[Amount]
    loss: Amount = 0

    def cash_in_eur(self) -> Fraction:
        return sum(self.cash.values()) * Fraction(self.rate)

    def shared(self, own_available: Cents) -> Sharing:
        """(iii), (iv): pro rata to members' cash and the house's part, and no more than those."""
        bearers = {member: in_eur(cash, self.rate) for member, cash in self.cash.items()}
        loss = in_eur(self.loss, self.rate)
        shares = take(loss, bearers | {HOUSE: own_available})
        unshared = loss - sum(shares.values())
        return Sharing(self.loss, self.rate, self.cash, own_available, shares, unshared)


class RecordInvestmentLoss(Command):
    """Share one day's investment losses. List every commercial-bank currency, losing or not."""

    command = "record_investment_loss"

    loss: Id
    currencies: Per[Currency]
    due: Day | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        today = day(at)
        require_new("investment loss", self.loss, state.investment_losses)
        losing = {name: currency for name, currency in self.currencies.items() if currency.loss}
        if today < CIRCULAR_IN_FORCE_FROM:
            raise Refused(
                RULE, f"members share investment losses only from {CIRCULAR_IN_FORCE_FROM}"
            )
        if not losing:
            raise Refused(f"{RULE} (i)", "no currency has a `loss`")
        if any(name.upper() == "EUR" for name in self.currencies):
            raise Refused(f"{RULE} (i)", "EUR is a central-bank currency, so it is not shared")
        if self.due and self.due < today:
            raise Refused(f"{RULE} (v)", f"the due date {self.due} is before the notice")
        for name, other in state.investment_losses.items():
            if other.on == today:
                reason = f"one day's losses are shared together, and {name} is already of {today}"
                raise Refused(f"{RULE} (ii)", reason, "`restate` that entry with all currencies.")
        for currency in self.currencies.values():
            for member in currency.cash:
                state.member(member)

        available = own_contribution_left(state)
        all_cash = sum(currency.cash_in_eur() for currency in self.currencies.values()) or 1
        shared = {
            # (ii): when several lose, each gets a part by its share of the cash in all currencies.
            name: currency.shared(
                available
                if len(losing) == 1
                else floor(available * currency.cash_in_eur() / all_cash)
            )
            for name, currency in sorted(losing.items())
        }
        own_contribution = sum(sharing.shares.get(HOUSE, 0) for sharing in shared.values())
        yield InvestmentLossShared(
            loss=self.loss,
            due=self.due or state.one_business_day_after(day(at)),
            currencies=shared,
            postings=accounts.transfer(accounts.outside(HOUSE), _INVESTMENTS, own_contribution),
        )


class PayInvestmentLoss(Command):
    """Record a member's payment of its share, in EUR. Without an amount, all that is due."""

    command = "pay_investment_loss"

    loss: Id
    member: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        state.member(self.member)
        currencies = find("investment loss", self.loss, state.investment_losses).currencies
        owed = {name: part.owed.get(self.member, 0) for name, part in currencies.items()}
        if amount := payment(self.amount, sum(owed.values()), f"{RULE} (v)", self.member):
            yield InvestmentLossPaid(
                loss=self.loss,
                member=self.member,
                amounts=take(amount, owed),
                postings=accounts.transfer(accounts.outside(self.member), _INVESTMENTS, amount),
            )


class RecoverInvestmentLoss(Command):
    """Pass a later recovery, given in the currency, back in the shares of the loss."""

    command = "recover_investment_loss"

    loss: Id
    currency: Id
    amount: Payment

    def decide(self, state: State, at: datetime) -> Effects:
        yield self.reduced(state, share_recovery)

    def reduced(self, state: State, share: _Sharer) -> InvestmentLossReduced:
        currencies = find("investment loss", self.loss, state.investment_losses).currencies
        part = find(f"currency of loss {self.loss} called", self.currency, currencies)
        if self.amount > (left := part.sharing.loss - part.recovered):
            reason = f"only {self.currency} {euros(left):,f} of the loss is not yet recovered"
            raise Refused(f"{RULE} (vi)", reason)
        # At the loss's own rate, and cumulatively, so that a full recovery refunds every cent.
        rate = part.sharing.rate
        amount = in_eur(part.recovered + self.amount, rate) - in_eur(part.recovered, rate)
        refunded, waived = share(part, amount)
        return InvestmentLossReduced(
            loss=self.loss,
            currency=self.currency,
            amount=self.amount,
            refunded=refunded,
            waived=waived,
            postings=accounts.transfers(
                (_INVESTMENTS, accounts.outside(party), n) for party, n in refunded.items()
            ),
        )


class RecordNonDefaultLoss(Command):
    """Cover a loss that no default caused from the SSITG, as far as no default needs it."""

    command = "record_non_default_loss"

    amount: Payment
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        covered = min(self.amount, free_ssitg(state))
        if beyond := self.amount - covered:
            yield Notice(f"The SSITG covers {eur(covered)}. The house bears {eur(beyond)} besides.")
        yield NonDefaultLossCovered(
            amount=self.amount,
            beyond_ssitg=beyond,
            reason=self.reason,
            postings=accounts.transfer(
                accounts.SSITG, accounts.elsewhere("non-default losses"), covered
            ),
        )
