"""The loss at which one member's default first touches each layer."""

from bisect import bisect_left
from collections.abc import Mapping
from functools import cache

from tailrace.application.stress import exact
from tailrace.domain.commands.default import DetermineLoss
from tailrace.domain.rules.allocation import allocate
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.parts import layers_of
from tailrace.domain.rules.reckoning.waterfall import claims_of
from tailrace.domain.rules.standing import outcome_of
from tailrace.domain.values.errors import Malformed, Problem, Refused
from tailrace.domain.values.money import LIMIT, ByGroup, euros, parse_cents
from tailrace.domain.values.prorata import split
from tailrace.projections.report import View
from tailrace.projections.stress import Threshold, Thresholds
from tailrace.projections.waterfall import LAYER_TITLES

UNCOVERED = "uncovered"


def _weights(given: Mapping[str, object] | str) -> ByGroup:
    if isinstance(given, str):
        if len(named := [part.partition("=")[0].strip() for part in given.split(",")]) > len(
            set(named)
        ):
            raise Malformed("the split names a group twice")
        given = {g.strip(): weight for g, _, weight in (p.partition("=") for p in given.split(","))}
    weights, problems = {}, []
    for group, weight in given.items():
        try:
            weights[group] = parse_cents(weight)
        except ValueError:
            problems.append(
                Problem(f"expected a weight such as 60, not {weight!r}", "split", group)
            )
    if problems or min(weights.values()) < 0 or not any(weights.values()):
        raise Malformed(problems or "the split needs weights of zero or more, and one above zero")
    return weights


def thresholds(view: View, member: str, given: Mapping[str, object] | str | None) -> Thresholds:
    """Everyone ranks as standard, and every cap in the defaulter's groups is delivered."""
    state = exact.fund_of(view.state, view.today)
    requirement = state.survivor(member, "3.2").requirement
    weights = _weights(given) if given else {g: r for g, r in requirement.items() if r}
    if not weights:
        raise Refused("3.2.1", f"{member} has no requirement to split the loss by", "Give a split.")
    case = exact.terminate(state, member, weights)
    exact.book(state, DetermineLoss, default=case.id, losses=dict.fromkeys(weights, LIMIT))
    # Paying the caps also meets real defaults' demands, which can free the defaulter's money.
    prefunded = outcome_of(state, case)
    if not is_indemnified(state, case):
        exact.call_whole_cap(state, case)
    stages = [layers_of(one.stakes.all) for one in (prefunded, outcome_of(state, case))]

    @cache
    def touched(loss: int) -> set[str]:
        claims, names = claims_of(split(loss, weights), prefunded.inherited, {}), set()
        for layers in stages:
            result = allocate(prefunded.order, claims, layers)
            names |= {case.layer_name(line) for line in result.lines}
            if not any(result.uncovered.values()):
                return names
        return names | {UNCOVERED}

    def start_of(layer: str) -> int:
        """A layer once touched stays touched as the loss grows, so bisection finds its start."""
        return bisect_left(range(LIMIT), True, key=lambda loss: layer in touched(loss))

    titles = LAYER_TITLES | {UNCOVERED: "Uncovered"}
    starts = {name: start_of(name) for name in titles if name in touched(LIMIT)}
    return Thresholds(
        **view.heading,
        member=member,
        split={group: euros(share) for group, share in split(10_000, weights).items()},
        layers=[
            Threshold(layer=name, title=titles[name], above=euros(max(0, start - 1)))
            for name, start in sorted(starts.items(), key=lambda item: item[1])
        ],
    )
