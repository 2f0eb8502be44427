"""The inputs and the intermediate figures that a realisation records."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import Annotated, Literal

from pydantic import Field

from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer

# Money under this key belongs to no group's slice, so only a spill-over can take it.
UNSLICED = ""

Parts = dict[Layer, ByGroup]
Source = Literal[
    "defaulter", "agent", "dedicated_amount", "ssitg", "contribution", "assessments", "further"
]


@dataclass(frozen=True, slots=True)
class Stake:
    """What one party brings to a default from one source, and the parts that it is cut into."""

    source: Source
    party: str
    amount: Annotated[Cents, Field(alias="has")]
    earlier: Cents  # Only before revision 3: what the default had already taken for good.
    parts: Parts
    drawn: Cents = 0  # By earlier defaults, from a survivor's contribution.


@dataclass(frozen=True, slots=True)
class Means:
    """What the stake of a survivor's pot, or of a house layer, follows from.

    A survivor's excess is left out. It moves no line, so it must not stand in a correction's way.
    """

    had: Cents  # On what was put in by the termination.
    has: Cents  # On all that has been put in.
    bound: Cents  # A house layer's is its size.


@dataclass(frozen=True, slots=True)
class FurtherShare:
    """The terms of the Further Dedicated Amount's formula for one group (3.2.1 (16) (IV))."""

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


@dataclass(frozen=True, slots=True)
class Working:
    """The figures of one step that took money, kept so that it can be explained."""

    paragraph: int
    open_claims: ByGroup
    # A slice step has a total per group. A spill-over has each party's remainder.
    available: dict[str, Cents]
    taken: ByGroup
    weights: ByGroup | None = None


def bound(required: Cents, fixed_earlier: Iterable[Cents], drawn: Cents) -> Cents:
    """The most of a pot that is contribution (3.1.1 (4))."""
    return min(required, undrawn(required, fixed_earlier, drawn))


def undrawn(required: Cents, fixed_earlier: Iterable[Cents], drawn: Cents) -> Cents:
    """The most that further defaults can take of a pot together.

    What is drawn counts against the highest requirement that the drawing defaults knew. So 40 left
    of 100 is all contribution after the requirement falls to 60.
    """
    return max(0, max([required, *fixed_earlier]) - drawn)
