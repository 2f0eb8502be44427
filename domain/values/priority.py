"""The layers of the order of priority, and which of them a paragraph's number stands for.

A stored line names its paragraph by number, so these tables are part of the stored format.
"""

from enum import StrEnum
from typing import Literal, NamedTuple

from tailrace.domain.values import accounts

RulebookId = Literal["2016", "2022", "2023", "2024"]
Basis = Literal["all_groups", "relevant_groups"]


class Layer(StrEnum):
    DEFAULTER = "defaulter"
    AGENT = "agent"
    DEDICATED_AMOUNT = "dedicated_amount"
    JUNIOR = "junior"
    STANDARD = "standard"
    SSITG = "ssitg"
    SENIOR = "senior"
    JUNIOR_ASSESSMENTS = "junior_assessments"
    ASSESSMENTS = "assessments"  # The house's part of this layer is the Further Dedicated Amount.


CONTRIBUTION_LAYERS = (Layer.JUNIOR, Layer.STANDARD, Layer.SENIOR)
ASSESSMENT_LAYERS = (Layer.JUNIOR_ASSESSMENTS, Layer.ASSESSMENTS)
SURVIVOR_LAYERS = CONTRIBUTION_LAYERS + ASSESSMENT_LAYERS


class Step(NamedTuple):
    """One paragraph. It takes each group's own slices, or it spills what is left over to any."""

    paragraph: int
    layer: Layer
    spills: bool


_SLICE, _SPILL = False, True
_ORDER_OF_PRIORITY = (  # 3.2.1
    (Layer.DEFAULTER, _SLICE),  # (1)
    (Layer.DEFAULTER, _SPILL),  # (2)
    (Layer.AGENT, _SLICE),  # (3)
    (Layer.AGENT, _SPILL),  # (4)
    (Layer.DEDICATED_AMOUNT, _SLICE),  # (5)
    (Layer.DEDICATED_AMOUNT, _SPILL),  # (6)
    (Layer.JUNIOR, _SLICE),  # (7)
    (Layer.JUNIOR, _SPILL),  # (8)
    (Layer.STANDARD, _SLICE),  # (9)
    (Layer.SSITG, _SLICE),  # (10)
    (Layer.STANDARD, _SPILL),  # (11)
    (Layer.SSITG, _SPILL),  # (12)
    (Layer.SENIOR, _SLICE),  # (13)
    (Layer.SENIOR, _SPILL),  # (14)
    (Layer.JUNIOR_ASSESSMENTS, _SLICE),  # (15)
    (Layer.ASSESSMENTS, _SLICE),  # (16)
)


def _without(*layers: Layer) -> tuple[Step, ...]:
    kept = (step for step in _ORDER_OF_PRIORITY if step[0] not in layers)
    return tuple(Step(paragraph, *step) for paragraph, step in enumerate(kept, start=1))


# An earlier version lacks some layers, and numbers the rest without gaps.
PARAGRAPHS: dict[RulebookId, tuple[Step, ...]] = {
    "2024": _without(),
    "2023": _without(),
    "2022": _without(Layer.SSITG),
    "2016": _without(Layer.SSITG, Layer.AGENT, Layer.SENIOR),
}


def layer_name(layer: Layer, party: str) -> str:
    """Reports show the Further Dedicated Amount apart from the assessments that it ranks with."""
    further = layer is Layer.ASSESSMENTS and party == accounts.HOUSE
    return "further_dedicated_amount" if further else layer.value
