"""The order of priority (3.2.1, 3.2.2) as a pure function, exact to the cent.

Every paragraph is one of two kinds of step, so the engine knows nothing of who the parties are.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from tailrace.domain.values.lines import Line, by_group
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer, Step
from tailrace.domain.values.prorata import add_to, cross, split, take
from tailrace.domain.values.stakes import Working
from tailrace.domain.values.terms import Terms

Slices = dict[str, ByGroup]  # By party, then group.
SpillWeights = Callable[[Layer, Iterable[str]], ByGroup]


@dataclass(frozen=True, slots=True)
class Allocation:
    lines: list[Line]
    workings: list[Working]
    uncovered: ByGroup
    capped: list[Line]  # The lines that a limit cut short, even to nothing.


@dataclass(frozen=True, slots=True)
class Limits:
    """The most that some accounts can pay in all, and which account a line is paid from."""

    by_account: Mapping[str, Cents]
    account: Callable[[Line], str]


def allocate(
    steps: Iterable[Step],
    claims: Mapping[str, Cents],
    layers: Mapping[Layer, Slices],
    spill_weights: SpillWeights | None = None,
    limits: Limits | None = None,
) -> Allocation:
    open_claims = dict(claims)
    left = {
        layer: {party: dict(slices) for party, slices in parties.items()}
        for layer, parties in layers.items()
    }
    room = dict(limits.by_account) if limits else {}
    lines: list[Line] = []
    capped: list[Line] = []
    workings: list[Working] = []
    # 3.2.2 (a): a paragraph is applied to all groups before the next begins.
    for step in steps:
        if not any(open_claims.values()):
            break
        slices = left.get(step.layer, {})
        weights = None
        if step.spills:
            available = _remainders(slices)
            weights = spill_weights(step.layer, available) if spill_weights else None
        else:
            available = {g: sum(s.get(g, 0) for s in slices.values()) for g in open_claims}
        share = partial(_share, step, weights)
        if limits and room:
            paid, cut_short = _within_limits(share, step, open_claims, slices, room, limits.account)
            capped += cut_short
        else:
            paid = share(open_claims, slices)
        by_groups = by_group(paid)
        # A slice step lists its groups as the claims do, and a spill-over by id.
        order = sorted(open_claims) if step.spills else open_claims
        if taken := {group: by_groups[group] for group in order if group in by_groups}:
            workings.append(Working(step.paragraph, dict(open_claims), available, taken, weights))
            add_to(open_claims, taken, -1)
            lines += paid
            for line in [] if step.spills else paid:
                slices[line.party][line.group] -= line.amount
    return Allocation(sorted(lines), workings, open_claims, sorted(capped))


def netted(net_losses: ByGroup) -> ByGroup:
    """3.2. Close-out nets: one group's surplus offsets the others, pro rata to their net losses."""
    short = {group: max(0, amount) for group, amount in net_losses.items()}
    offsets = take(sum(short.values()) - sum(net_losses.values()), short)
    return {group: amount - offsets.get(group, 0) for group, amount in short.items()}


def repayments(
    terms: Terms, order: list[int], unrepaid: Iterable[Line], amount: Cents
) -> list[Line]:
    """3.2.3: the last paragraph first, pro rata to its lines, and never the defaulter's own."""
    owed: dict[int, dict[tuple[str, str], Cents]] = defaultdict(dict)
    for line in unrepaid if amount else ():
        if terms.layer(line) is not Layer.DEFAULTER:
            owed[line.paragraph][line.party, line.group] = line.amount
    lines = []
    for paragraph in reversed(order):
        shares = take(amount, owed[paragraph])
        lines += [Line(paragraph, group, party, n) for (party, group), n in shares.items()]
        amount -= sum(shares.values())
    return lines


def _remainders(slices: Slices) -> dict[str, Cents]:
    return {party: rest for party, unused in slices.items() if (rest := sum(unused.values()))}


def _share(step: Step, weights: ByGroup | None, claims: ByGroup, slices: Slices) -> list[Line]:
    if step.spills:
        paid = _spill_over(claims, _remainders(slices), weights)
    else:
        # 3.2.2 (b): each group takes what it needs from its own slices, pro rata to them.
        paid = {
            group: take(claim, {party: s[group] for party, s in slices.items() if group in s})
            for group, claim in claims.items()
        }
    return [
        Line(step.paragraph, group, party, amount)
        for group, shares in paid.items()
        for party, amount in shares.items()
        if amount
    ]


def _within_limits(
    share: Callable[[ByGroup, Slices], list[Line]],
    step: Step,
    claims: ByGroup,
    slices: Slices,
    room: dict[str, Cents],
    account: Callable[[Line], str],
) -> tuple[list[Line], list[Line]]:
    """One paragraph's lines, and those among them that were cut short. It uses `room` up.

    An account that is asked for more than it has left pays that, pro rata over its groups, and
    drops out. The others then share the rest, which may be too much for one of them in turn.
    """
    claims, capped = dict(claims), []
    while True:
        lines = share(claims, slices)
        asked: dict[str, dict[Line, Cents]] = defaultdict(dict)
        for line in lines:
            if account(line) in room:
                asked[account(line)][line] = line.amount
        over = {name for name, amounts in asked.items() if sum(amounts.values()) > room[name]}
        if not over:
            break
        for name in over:
            paid = take(room[name], asked[name])
            cut_short = [line._replace(amount=paid.get(line, 0)) for line in asked[name]]
            add_to(claims, by_group(cut_short), -1)
            capped += cut_short
            room[name] = 0
        slices = {
            party: {
                g: n
                for g, n in parts.items()
                if account(Line(step.paragraph, g, party, n)) not in over
            }
            for party, parts in slices.items()
        }
    add_to(room, {name: sum(amounts.values()) for name, amounts in asked.items()}, -1)
    return lines + [line for line in capped if line.amount], capped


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
