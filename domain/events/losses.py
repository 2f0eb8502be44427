"""What happens to money outside the order of priority."""

from datetime import date

from tailrace.domain.events.base import Event, Movement
from tailrace.domain.values.losses import FundingForm, Sharing
from tailrace.domain.values.money import Cents


class InvestmentLossShared(Movement):
    """The house bears its Own Contribution at once. The members' shares fall due."""

    topic = "loss.investment_loss_shared.v1"
    clause = "Clearing Conditions 3.4.6 (ii) to (iv)"

    loss: str
    due: date
    currencies: dict[str, Sharing]


class InvestmentLossPaid(Movement):
    topic = "loss.investment_loss_paid.v1"
    clause = "Clearing Conditions 3.4.6 (v)"

    loss: str
    member: str
    amounts: dict[str, Cents]


class InvestmentLossReduced(Movement):
    """`amount` is in the currency. What is refunded or waived is in EUR."""

    topic = "loss.investment_loss_reduced.v1"
    clause = "Clearing Conditions 3.4.6 (vi)"

    loss: str
    currency: str
    amount: Cents
    refunded: dict[str, Cents]
    waived: dict[str, Cents]


class NonDefaultLossCovered(Movement):
    topic = "fund.non_default_loss_covered.v1"
    clause = "3.1.3 (2)"

    amount: Cents
    beyond_ssitg: Cents
    reason: str


class ComfortEvent(Event):
    pass


class FundingRequested(ComfortEvent):
    topic = "comfort.funding_requested.v1"
    clause = "Letter of comfort 3"

    request: str
    amount: Cents
    form: FundingForm
    reason: str
    due: date


class FundingReceived(ComfortEvent, Movement):
    topic = "comfort.funding_received.v1"
    clause = "Letter of comfort 4"

    request: str


class FundingRepaid(ComfortEvent, Movement):
    topic = "comfort.funding_repaid.v1"
    clause = "Letter of comfort 5"

    amount: Cents


class ComfortNoticeGiven(ComfortEvent):
    topic = "comfort.notice_given.v1"
    clause = "Letter of comfort 9"

    ends_on: date
