"""Each survivor's worst case, found by the sweep and worked out by the exact engine."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from tailrace.application.stress import exact
from tailrace.application.stress.exact import Outcome, Scenario
from tailrace.application.stress.sweep import Chunk, Sweep
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.order import agent_indemnifies
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import euros
from tailrace.projections.report import View
from tailrace.projections.stress import Stress, StressCase, WorstLoss

_EXACT_CELLS = 100_000  # Cases × members that the exact engine gets through in about a minute.


class Case(NamedTuple):
    scenario: str
    defaulters: tuple[str, ...]


class _Leaders:
    """The worst so far. Of equal cases the first is kept, so a single default before a pair."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._losses = np.zeros(len(names))
        self._depth, self._strain = 0, (-1.0, -1.0)
        self.by_member: dict[str, Case] = {}
        self.deepest: Case | None = None
        self.pair: Case | None = None

    def note(self, scenario: str, chunk: Chunk) -> None:
        def case(row: np.intp) -> Case:
            numbers = (chunk.first[row], chunk.second[row])
            return Case(scenario, tuple(self._names[n] for n in numbers if n >= 0))

        highest = chunk.losses.max(0)
        # Half a cent of slack keeps float noise from choosing among equal cases.
        for member in np.flatnonzero(highest > self._losses + 0.5):
            self._losses[member] = highest[member]
            row = np.argmax(chunk.losses[:, member] > highest[member] - 0.5)
            self.by_member[self._names[member]] = case(row)
        if chunk.deepest.max() > self._depth:
            self._depth, self.deepest = chunk.deepest.max(), case(chunk.deepest.argmax())
        if (pairs := np.flatnonzero(chunk.second >= 0)).size:
            beyond, used = (
                chunk.beyond_prefunded[pairs].round(),
                chunk.beyond_own_money[pairs].round(),
            )
            row = np.argmax(np.where(beyond == beyond.max(), used, -1))
            if (beyond[row], used[row]) > self._strain:
                self._strain, self.pair = (beyond[row], used[row]), case(pairs[row])


def _exactly(fund: State, sweep: Sweep, scenario: Scenario) -> Iterator[Chunk]:
    """The sweep's cases in its order, each through the exact engine."""
    names = exact.in_turn(scenario, scenario)
    for defaulters in (*combinations(names, 1), *combinations(names, 2)):
        found = exact.run(fund, scenario, defaulters)
        first, second, *_ = *(sweep.index[name] for name in defaulters), -1
        losses = [found.losses.get(name, 0) for name in sweep.names]
        figures = found.deepest_paragraph, found.beyond_own_money, found.beyond_prefunded
        yield Chunk(*(np.array([figure]) for figure in (first, second, losses, *figures)))


def stress(
    view: View,
    scenarios: Mapping[str, Scenario],
    progress: Callable[[int], None],
    notices: list[str],
) -> Stress:
    fund = exact.fund_of(view.state, view.today)
    sweep = Sweep(fund)
    absent = sorted(
        {name for by_member in scenarios.values() for name in by_member} - set(sweep.names)
    )
    if absent:
        notices = [*notices, f"Left out, as terminated or gone: {', '.join(absent)}."]
    if any(period.is_running(view.today) for period in view.state.periods.values()):
        notices = [
            *notices,
            "A capped period is running. Each case assumes a new one, with full caps.",
        ]
    # The sweep starts every case from the same fund.
    one_by_one = exact.moves_real_defaults(fund)
    cases = sum(comb(len(losses) + 1, 2) for losses in scenarios.values())
    if one_by_one and cases * len(sweep.names) > _EXACT_CELLS:
        one_by_one = False
        notices = [
            *notices,
            "A case can change what the house adds to a real default's assessments. "
            "Each figure counts that, but the search does not, so a case may be slightly worse. "
            "With fewer members in the table, every case is worked out exactly.",
        ]
    leaders, count = _Leaders(sweep.names), 0
    for title, losses in scenarios.items():
        present = {name: by_group for name, by_group in losses.items() if name not in absent}
        for name, by_group in present.items():
            member = fund.members[name]
            if member.indemnified and agent_indemnifies(fund, member) and len(by_group) > 1:
                reason = f"{name} is indemnified, so it can have only one group in scenario {title}"
                raise Refused("3.2.1 (3) (ii)", reason)
        chunks = _exactly(fund, sweep, present) if one_by_one else sweep.chunks(present)
        for chunk in chunks if present else []:
            leaders.note(title, chunk)
            progress(count := count + len(chunk.first))

    @cache
    def outcome(case: Case) -> Outcome:
        progress(count)
        return exact.run(fund, scenarios[case.scenario], case.defaulters)

    def described(case: Case | None) -> StressCase | None:
        if case is None:
            return None
        return StressCase(
            scenario=case.scenario,
            defaulters=list(case.defaulters),
            claims=euros(outcome(case).claims),
            deepest_paragraph=outcome(case).deepest_paragraph,
            beyond_prefunded=euros(outcome(case).beyond_prefunded),
            uncovered=euros(outcome(case).uncovered),
        )

    def worst(name: str) -> WorstLoss:
        case = leaders.by_member.get(name)
        return WorstLoss(
            loss=euros(outcome(case).losses.get(name, 0) if case else 0),
            scenario=case.scenario if case else None,
            defaulters=list(case.defaulters) if case else [],
            contribution=euros(sweep.stakes[name]),
        )

    deepest, pair = described(leaders.deepest), described(leaders.pair)
    return Stress(
        **view.heading,
        scenarios=len(scenarios),
        cases=count,
        members={name: worst(name) for name in sweep.names},
        deepest_paragraph=deepest.deepest_paragraph if deepest else 0,
        deepest_case=deepest,
        worst_pair=pair,
        prefunded_covers_worst_pair=not pair.beyond_prefunded if pair else None,
        notices=notices,
    )
