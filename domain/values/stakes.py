"""The inputs and the intermediate figures that a realisation records."""

from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import Literal

from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer

# Money under this key belongs to no group's slice, so only a spill-over can take it.
UNSLICED = ""


@dataclass(frozen=True, slots=True)
class Working:
    """The figures of one step that took money, kept so that it can be explained."""

    paragraph: int
    open_claims: ByGroup
    # A slice step has a total per group. A spill-over has each party's remainder.
    available: dict[str, Cents]
    taken: ByGroup
    weights: ByGroup | None = None


Parts = dict[Layer, ByGroup]
Source = Literal[
    "defaulter", "agent", "dedicated_amount", "ssitg", "contribution", "assessments", "further"
]


@dataclass(frozen=True, slots=True)
class Stake:
    source: Source
    party: str
    has: Cents  # With the open round put back.
    earlier: Cents  # This default's unrepaid lines from it, in ended rounds.
    parts: Parts
    drawn: Cents = 0  # By other defaults and ended rounds, from a survivor's contribution.


@dataclass(frozen=True, slots=True)
class FurtherShare:
    """The terms of the formula for one group."""

    at_start: Cents
    ratio: Fraction
    delivered: Cents
    caps: Cents
    used: Cents

    @property
    def available(self) -> Cents:
        if not self.caps:
            return 0
        # Rounded down, so that the groups' shares never add up to more than the whole.
        return max(0, floor(self.at_start * self.ratio * self.delivered / self.caps) - self.used)
