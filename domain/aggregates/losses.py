"""Investment losses and the letter of comfort (circular 066/16)."""

from dataclasses import dataclass, field
from datetime import date

from tailrace.domain.values.losses import FundingForm, Sharing
from tailrace.domain.values.money import MILLION, Cents

MAXIMUM_OWN_CONTRIBUTION = 50 * MILLION  # 3.4.6 (ii)
COMFORT_LIMIT = 600 * MILLION  # Letter of comfort, clause 2
IN_FORCE_FROM = date(2016, 6, 15)


@dataclass(slots=True)
class CurrencyLoss:
    sharing: Sharing
    owed: dict[str, Cents]
    borne: dict[str, Cents]  # Paid, and not yet got back.
    recovered: Cents = 0  # In the currency.


@dataclass(slots=True)
class InvestmentLoss:
    on: date
    due: date
    currencies: dict[str, CurrencyLoss]


@dataclass(slots=True)
class NonDefaultLoss:
    on: date
    amount: Cents
    beyond_ssitg: Cents
    reason: str


@dataclass(slots=True)
class FundingRequest:
    amount: Cents
    form: FundingForm
    due: date
    funded: bool = False


@dataclass(slots=True)
class LetterOfComfort:
    requests: dict[str, FundingRequest] = field(default_factory=dict)
    repaid: Cents = 0
    ends_on: date | None = None

    @property
    def left(self) -> Cents:
        """Clauses 4 and 5: each payment lowers the liability, and each repayment restores it."""
        funded = sum(request.amount for request in self.requests.values() if request.funded)
        return COMFORT_LIMIT - funded + self.repaid

    @property
    def debt(self) -> Cents:
        lent = (r.amount for r in self.requests.values() if r.funded and r.form == "debt")
        return sum(lent) - self.repaid
