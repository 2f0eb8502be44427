"""Cutting a party's money into slices by group, and those into ranked parts (3.2.1)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from tailrace.domain.rules.allocation import Slices
from tailrace.domain.rules.rulebook import Rulebook
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import add_to, split, split_by_ratio
from tailrace.domain.values.ranks import STANDARD, Rank
from tailrace.domain.values.stakes import UNSLICED, Parts, Stake


def ranked_parts(rulebook: Rulebook, slices: ByGroup, ranks: Mapping[str, Rank]) -> Parts:
    """Cut a survivor's slices into junior, standard and senior parts (3.2.1 (7), (9), (13))."""
    if not ranks:
        return {Layer.STANDARD: slices}
    worst = Fraction(0)
    if rulebook.takes_any_remainder_of_non_bidders:  # 6.2.1 (6) of 2016
        worst = max(rank.junior for rank in ranks.values())
    parts: Parts = defaultdict(dict)
    for group, amount in slices.items():
        rank = ranks.get(group, STANDARD)
        remainder = max(Fraction(0), worst - rank.junior)
        ratios = {
            (Layer.JUNIOR, group): rank.junior,
            (Layer.JUNIOR, UNSLICED): remainder,
            (Layer.STANDARD, group): rank.standard - remainder,
            (Layer.SENIOR, group): rank.senior,
        }
        for (layer, key), part in split_by_ratio(amount, ratios).items():
            add_to(parts[layer], {key: part})
    return dict(parts)


def slices_of(amount: Cents, weights: ByGroup) -> ByGroup:
    """The Liquidation Group Ratios. Without any, all of the money waits for the spill-over."""
    return split(amount, weights if any(weights.values()) else {UNSLICED: 1})


def assessed_parts(unused: ByGroup, ranks: Mapping[str, Rank]) -> Parts:
    """3.2.1 (15), (16): assessments are junior by the DM fraction alone."""
    parts: Parts = defaultdict(dict)
    for group, amount in unused.items():
        if amount:
            junior = ranks.get(group, STANDARD).dm_fraction
            ratios = {Layer.JUNIOR_ASSESSMENTS: junior, Layer.ASSESSMENTS: 1 - junior}
            for layer, part in split_by_ratio(amount, ratios).items():
                parts[layer][group] = part
    return dict(parts)


def layers_of(found: Iterable[Stake]) -> dict[Layer, Slices]:
    layers: dict[Layer, Slices] = defaultdict(dict)
    for stake in found:
        for layer, slices in stake.parts.items():
            layers[layer][stake.party] = slices
    return layers
