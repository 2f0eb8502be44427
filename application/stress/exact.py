"""Stress cases through the same commands that a real default takes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.fold import replay
from tailrace.domain.aggregates.state import State
from tailrace.domain.aggregates.undo import copied
from tailrace.domain.commands.agents import PayIndemnity
from tailrace.domain.commands.assessments import DemandAssessment, PayAssessment
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.deciding import carry_out
from tailrace.domain.commands.default import DetermineLoss, Terminate
from tailrace.domain.commands.replenishment import ClosePeriod
from tailrace.domain.events.base import Event
from tailrace.domain.events.period import PeriodEndedEarly
from tailrace.domain.rules.closing import due_to_close
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.rules.rulebook import RULEBOOKS
from tailrace.domain.rules.standing import outcome_of, uncovered_of
from tailrace.domain.values import accounts
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import ASSESSMENT_LAYERS, SURVIVOR_LAYERS, Layer
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import BERLIN

Scenario = Mapping[str, ByGroup]  # Each member's loss beyond margin.
RULEBOOK = RULEBOOKS["2024"]


@dataclass(frozen=True)
class Outcome:
    losses: dict[str, Cents]  # Each survivor's contribution and assessments realised.
    deepest_paragraph: int
    claims: Cents
    beyond_own_money: Cents
    beyond_prefunded: Cents
    uncovered: Cents


def fund_of(state: State, today: date) -> State:
    """A copy of the state in which the next termination starts a new capped period."""
    fund = copied(state)
    today = max(today, RULEBOOK.first_day)
    events: list[Event] = [
        PeriodEndedEarly(period=period.number, end=today)
        for period in fund.periods.values()
        if period.is_running(today)
    ]
    # After every real termination, since defaults of the same instant share in neither.
    noon = datetime.combine(today, time(12), BERLIN)
    replay(fund, events, Stamp(0, max(noon, fund.at + timedelta.resolution), NEWEST))
    # Each termination would do this first. Done once here, the sweep sees its effect too.
    for _ in due_to_close(fund, today):
        book(fund, ClosePeriod)
    return fund


def moves_real_defaults(fund: State) -> bool:
    """3.2.1 (16) (IV): a case can end or collect what members have yet to deliver for one.

    Either changes how much the house adds to that default, and so what is left of it.
    """
    for case in fund.unsettled():
        outcome, assessments = outcome_of(fund, case), fund.periods[case.period].assessments
        layers = map(case.layer, outcome.cover.lines)
        if (
            any(one.demands for one in assessments.values())
            and any(share.delivered < share.caps for share in outcome.stakes.further.values())
            and (any(outcome.cover.uncovered.values()) or {*layers} & {*ASSESSMENT_LAYERS})
        ):
            return True
    return False


def in_turn(scenario: Scenario, defaulters: Iterable[str]) -> list[str]:
    """The larger total loss first, and ties by id."""
    return sorted(defaulters, key=lambda name: (-sum(scenario[name].values()), name))


def book(state: State, kind: type[Command], **fields: object) -> None:
    """The fields are already checked and in cents, so they skip the reading of input."""
    carry_out(state, kind.model_construct(None, **fields), Stamp(0, state.at, NEWEST))


def terminate(state: State, member: str, groups: Iterable[str]) -> DefaultCase:
    default = f"\t{member}"  # No real default can have a tab in its id.
    book(state, Terminate, default=default, member=member, groups=list(groups))
    return state.defaults[default]


def call_whole_cap(state: State, case: DefaultCase) -> None:
    book(state, DemandAssessment, default=case.id)
    for name in state.periods[case.period].assessments:
        book(state, PayAssessment, member=name)


def run(fund: State, scenario: Scenario, defaulters: Iterable[str]) -> Outcome:
    with fund.on_trial():
        cases = [terminate(fund, name, scenario[name]) for name in in_turn(scenario, defaulters)]
        for case in cases:
            _cover(fund, case, scenario[case.member])
        return _outcome(fund, cases)


def _cover(state: State, case: DefaultCase, losses: ByGroup) -> None:
    book(state, DetermineLoss, default=case.id, losses=losses)
    if short := sum(uncovered_of(state, case).values()):
        if is_indemnified(state, case):
            book(state, PayIndemnity, default=case.id, amount=short)
        else:
            call_whole_cap(state, case)


def _outcome(state: State, cases: list[DefaultCase]) -> Outcome:
    losses: dict[str, Cents] = {}
    deepest = shared = assessed = uncovered = claims = 0
    for case in cases:
        cover = outcome_of(state, case).cover
        uncovered += sum(cover.uncovered.values())
        claims += sum(cover.claims.values()) - cover.passed_on  # Or both would count it.
        for line in cover.lines:
            deepest = max(deepest, line.paragraph)
            if case.layer(line) not in (Layer.DEFAULTER, Layer.AGENT):
                shared += line.amount
            if case.layer(line) in ASSESSMENT_LAYERS:
                assessed += line.amount
            if case.layer(line) in SURVIVOR_LAYERS and line.party != accounts.HOUSE:
                losses[line.party] = losses.get(line.party, 0) + line.amount
    return Outcome(losses, deepest, claims, shared + uncovered, assessed + uncovered, uncovered)
