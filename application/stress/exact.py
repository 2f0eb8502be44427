"""Stress cases through the same commands that a real default takes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.agents import PayIndemnity
from tailrace.domain.commands.assessments import DemandAssessment, PayAssessment
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.deciding import carry_out
from tailrace.domain.commands.default import DetermineLoss, Realise, Terminate
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.rules.rulebook import RULEBOOKS
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import by_group
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import ASSESSMENT_LAYERS, SURVIVOR_LAYERS
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import BERLIN

Scenario = Mapping[str, ByGroup]  # Each member's loss beyond margin.
RULEBOOK = RULEBOOKS["2024"]


@dataclass(frozen=True)
class Outcome:
    losses: dict[str, Cents]  # Each survivor's contribution and assessments realised.
    deepest_paragraph: int
    claims: Cents
    beyond_prefunded: Cents
    uncovered: Cents


def fund_of(state: State, today: date) -> State:
    """A copy of the fund's money and members, on which a new capped period can begin."""
    kept = {
        account: balance
        for account, balance in state.balances.items()
        if account.startswith((accounts.POT, "house:"))
    }
    members = {
        name: replace(
            member,
            drawn_by_period={0: member.drawn},
            calls=[replace(call) for call in member.calls],
            securities={},
        )
        for name, member in state.members.items()
    }
    at = datetime.combine(max(today, RULEBOOK.first_day), time(12), BERLIN)
    return State(at=at, balances=kept, resources=state.resources, fund=state.fund, members=members)


def in_turn(scenario: Scenario, defaulters: Iterable[str]) -> list[str]:
    """The larger total loss first, and ties by id."""
    return sorted(defaulters, key=lambda name: (-sum(scenario[name].values()), name))


def book(state: State, kind: type[Command], **fields: object) -> None:
    """The fields are already checked and in cents, so they skip the reading of input."""
    carry_out(state, kind.model_construct(None, **fields), Stamp(0, state.at, NEWEST))


def call_whole_cap(state: State, case: DefaultCase) -> None:
    book(state, DemandAssessment, default=case.id)
    for name in state.periods[case.period].assessments:
        book(state, PayAssessment, member=name)


def run(fund: State, scenario: Scenario, defaulters: Iterable[str]) -> Outcome:
    state, order = fund_of(fund, fund.at.date()), in_turn(scenario, defaulters)
    for name in order:
        book(state, Terminate, default=name, member=name, groups=list(scenario[name]))
    for name in order:
        case = state.defaults[name]
        book(state, DetermineLoss, default=name, losses=scenario[name])
        book(state, Realise, default=name)
        if short := sum(state.uncovered(case).values()):
            if case.indemnified:
                book(state, PayIndemnity, default=name, amount=short)
            else:
                call_whole_cap(state, case)
            book(state, Realise, default=name)

    losses: dict[str, Cents] = {}
    deepest = assessed = 0
    for case in state.defaults.values():
        lines = case.realised()
        deepest = max([deepest, *(line.paragraph for line in lines)])
        assessed += sum(by_group(n for n in lines if case.layer(n) in ASSESSMENT_LAYERS).values())
        for line in lines:
            if case.layer(line) in SURVIVOR_LAYERS and line.party != accounts.HOUSE:
                losses[line.party] = losses.get(line.party, 0) + line.amount
    uncovered = sum(sum(state.uncovered(case).values()) for case in state.defaults.values())
    claims = sum(sum(case.claims.values()) for case in state.defaults.values())
    return Outcome(losses, deepest, claims, assessed + uncovered, uncovered)
