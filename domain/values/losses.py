"""What is recorded of money outside the order of priority."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from tailrace.domain.values.money import Cents

FundingForm = Literal["debt", "equity"]


@dataclass(frozen=True, slots=True)
class Sharing:
    """Who bears one currency's loss. `loss` and `cash` are in that currency, the rest in EUR."""

    loss: Cents
    rate: Decimal
    cash: dict[str, Cents]
    own_available: Cents
    shares: dict[str, Cents]  # The house's Own Contribution is among them.
    unshared: Cents
