"""The terms and the results that a DM auction records."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal

from tailrace.domain.values.money import Cents

BidClass = Literal["sufficient", "medium", "insufficient", "none"]


@dataclass(frozen=True, slots=True)
class Unit:
    """One currency or currency pair of a DM auction (4.3.3 (1))."""

    mid: Cents
    initial_margin: Cents
    mandatory: list[str]
    reasons: dict[str, str]  # Why each member is in or out, where the list was derived.
    contributions: dict[str, Cents] | None


@dataclass(frozen=True, slots=True)
class Classed:
    bid_class: BidClass
    dm_fraction: Fraction
    bidder: str | None
    price: Cents | None


@dataclass(frozen=True, slots=True)
class UnitResult:
    winner: str | None
    price: Cents | None
    threshold: Cents | None
    classes: dict[str, Classed]


@dataclass(frozen=True, slots=True)
class Penalty:
    amount: Cents
    shares: dict[str, tuple[Fraction, Fraction]]  # By unit missed: its slice, and all slices.
    due: date
