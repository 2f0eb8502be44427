"""The order of priority (3.2.1, 3.2.2) as a pure function, exact to the cent.

Every paragraph is one of two kinds of step, so the engine knows nothing of who the parties are.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer, Step
from tailrace.domain.values.prorata import add_to, cross, split, take
from tailrace.domain.values.stakes import Working

Slices = dict[str, ByGroup]  # By party, then group.
SpillWeights = Callable[[Layer, Iterable[str]], ByGroup]


@dataclass(frozen=True, slots=True)
class Allocation:
    lines: list[Line]
    workings: list[Working]
    uncovered: ByGroup


def allocate(
    steps: Iterable[Step],
    claims: Mapping[str, Cents],
    layers: Mapping[Layer, Slices],
    spill_weights: SpillWeights | None = None,
) -> Allocation:
    open_claims = dict(claims)
    left = {
        layer: {party: dict(slices) for party, slices in parties.items()}
        for layer, parties in layers.items()
    }
    lines: list[Line] = []
    workings: list[Working] = []
    # 3.2.2 (a): a paragraph is applied to all groups before the next begins.
    for paragraph, layer, spills in steps:
        slices = left.get(layer, {})
        weights = None
        if spills:
            available = {party: rest for party in slices if (rest := sum(slices[party].values()))}
            weights = spill_weights(layer, available) if spill_weights else None
            paid = _spill_over(open_claims, available, weights)
        else:
            available = {
                g: sum(by_group.get(g, 0) for by_group in slices.values()) for g in open_claims
            }
            paid = _take_slices(open_claims, slices)
        taken = {group: sum(shares.values()) for group, shares in paid.items() if shares}
        if taken:
            workings.append(Working(paragraph, dict(open_claims), available, taken, weights))
            add_to(open_claims, taken, -1)
            lines += [
                Line(paragraph, group, party, amount)
                for group, shares in paid.items()
                for party, amount in shares.items()
                if amount
            ]
    return Allocation(sorted(lines), workings, open_claims)


def _take_slices(open_claims: ByGroup, slices: Slices) -> dict[str, dict[str, Cents]]:
    """3.2.2 (b): each group takes what it needs from its own slices, pro rata to them."""
    paid = {}
    for group, claim in open_claims.items():
        paid[group] = take(
            claim, {p: by_group[group] for p, by_group in slices.items() if group in by_group}
        )
        for party, amount in paid[group].items():
            slices[party][group] -= amount
    return paid


def _spill_over(
    open_claims: ByGroup, remainders: dict[str, Cents], weights: ByGroup | None
) -> dict[str, dict[str, Cents]]:
    """Pool the unused slices, and share them among the groups that are still short."""
    from_parties = take(sum(open_claims.values()), remainders)
    amount = sum(from_parties.values())
    to_groups = (
        split(amount, open_claims) if weights is None else _fill(amount, open_claims, weights)
    )
    return cross(from_parties, to_groups)


def _fill(amount: Cents, open_claims: ByGroup, weights: ByGroup) -> ByGroup:
    """6.2.1 (ii), (iv), (vi) of 2016: share by weight, and again what a group cannot use."""
    short = {group: claim for group, claim in open_claims.items() if claim}
    given: ByGroup = {}
    while amount:
        shares = {group: weights.get(group, 0) for group in short}
        if not any(shares.values()):
            shares = dict(short)
        whole = sum(shares.values())
        filled = [group for group in short if amount * shares[group] >= short[group] * whole]
        if not filled:
            return given | split(amount, shares)
        for group in filled:
            given[group] = short.pop(group)
            amount -= given[group]
    return given
