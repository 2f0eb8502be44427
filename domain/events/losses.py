"""What happens to money outside the order of priority."""

from datetime import date

from tailrace.domain.aggregates.losses import (
    CurrencyLoss,
    FundingRequest,
    InvestmentLoss,
    NonDefaultLoss,
)
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event, Movement, Stamp
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.losses import FundingForm, Sharing
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.times import day


class InvestmentLossShared(Movement):
    """The house bears its Own Contribution at once. The members' shares fall due."""

    topic = "loss.investment_loss_shared.v1"
    clause = "Clearing Conditions 3.4.6 (ii) to (iv)"

    loss: str
    due: date
    currencies: dict[str, Sharing]

    def apply(self, state: State, stamp: Stamp) -> None:
        currencies = {
            currency: CurrencyLoss(
                sharing,
                owed={party: share for party, share in sharing.shares.items() if party != HOUSE},
                borne={HOUSE: sharing.shares.get(HOUSE, 0)},
            )
            for currency, sharing in self.currencies.items()
        }
        state.investment_losses[self.loss] = InvestmentLoss(day(stamp.at), self.due, currencies)


class InvestmentLossPaid(Movement):
    topic = "loss.investment_loss_paid.v1"
    clause = "Clearing Conditions 3.4.6 (v)"

    loss: str
    member: str
    amounts: dict[str, Cents]

    def apply(self, state: State, stamp: Stamp) -> None:
        for currency, amount in self.amounts.items():
            part = state.investment_losses[self.loss].currencies[currency]
            add_to(part.owed, {self.member: amount}, -1)
            add_to(part.borne, {self.member: amount})


class InvestmentLossReduced(Movement):
    """`amount` is in the currency. What is refunded or waived is in EUR."""

    topic = "loss.investment_loss_reduced.v1"
    clause = "Clearing Conditions 3.4.6 (vi)"

    loss: str
    currency: str
    amount: Cents
    refunded: dict[str, Cents]
    waived: dict[str, Cents]

    def apply(self, state: State, stamp: Stamp) -> None:
        part = state.investment_losses[self.loss].currencies[self.currency]
        part.recovered += self.amount
        add_to(part.borne, self.refunded, -1)
        add_to(part.owed, self.waived, -1)


class NonDefaultLossCovered(Movement):
    topic = "fund.non_default_loss_covered.v1"
    clause = "3.1.3 (2)"

    amount: Cents
    beyond_ssitg: Cents
    reason: str

    def apply(self, state: State, stamp: Stamp) -> None:
        loss = NonDefaultLoss(day(stamp.at), self.amount, self.beyond_ssitg, self.reason)
        state.non_default_losses.append(loss)


class FundingRequested(Event):
    topic = "comfort.funding_requested.v1"
    clause = "Letter of comfort 3"

    request: str
    amount: Cents
    form: FundingForm
    reason: str
    due: date

    def apply(self, state: State, stamp: Stamp) -> None:
        state.comfort.requests[self.request] = FundingRequest(self.amount, self.form, self.due)


class FundingReceived(Movement):
    topic = "comfort.funding_received.v1"
    clause = "Letter of comfort 4"

    request: str

    def apply(self, state: State, stamp: Stamp) -> None:
        state.comfort.requests[self.request].funded = True


class FundingRepaid(Movement):
    topic = "comfort.funding_repaid.v1"
    clause = "Letter of comfort 5"

    amount: Cents

    def apply(self, state: State, stamp: Stamp) -> None:
        state.comfort.repaid += self.amount


class ComfortNoticeGiven(Event):
    topic = "comfort.notice_given.v1"
    clause = "Letter of comfort 9"

    ends_on: date

    def apply(self, state: State, stamp: Stamp) -> None:
        state.comfort.ends_on = self.ends_on
