"""Closing a capped period, which calls on the survivors to refill the fund (3.3.1)."""

from datetime import date

from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.period import PeriodClosed, PeriodClosedAsOf
from tailrace.domain.rules.capped_period import return_assessments
from tailrace.domain.rules.draws import note_draws
from tailrace.domain.rules.repayment import pass_on
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values.kinds import ClosedBy


def _awaited(state: State, period: CappedPeriod) -> list[DefaultCase]:
    cases = state.defaults_of(period)
    return [case for case in cases if rulebook_of(case).replenishment_awaits_liquidation]


def closable_from(state: State, period: CappedPeriod) -> date | None:
    """The first day on which it can be closed, once its defaults are settled."""
    days = [case.settled_on or date.max for case in _awaited(state, period)]
    first = max([period.first_day_after, *days])
    return None if first == date.max else first


def obstacle(state: State, period: CappedPeriod, on: date) -> str | None:
    """Why a period cannot be closed yet, if it cannot."""
    if period.is_running(on):
        return (
            f"the capped period runs until {period.end}, "
            f"and can be closed from {period.first_day_after}"
        )
    for case in _awaited(state, period):
        if not case.settled_on:
            state_of_it = "settled" if case.finalised_on else "finalised"
            return (
                f"default {case.id} of the period that ended on {period.end} is not {state_of_it}"
            )
    return None


def due_to_close(state: State, on: date) -> list[CappedPeriod]:
    return [p for p in state.periods.values() if not p.closed and not obstacle(state, p, on)]


def close(state: State, period: CappedPeriod, on: date, by: ClosedBy) -> Effects:
    yield from return_assessments(state, period)
    yield from note_draws(state, period.number)  # The close calls for what is reckoned.
    yield closed(state, period, on, by)
    yield from pass_on(state)  # Before a termination that follows can catch what this repays.


def close_first(state: State, on: date, by: ClosedBy) -> Effects:
    """What members owe, and bring to a new default, must not wait for the house to book a step."""
    for period in due_to_close(state, on):
        yield from close(state, period, on, by)
        yield Notice(f"Capped period {period.number} was due to be closed, so that was done first.")


def closed(state: State, period: CappedPeriod, on: date, by: ClosedBy) -> PeriodClosed:
    owed_from = closable_from(state, period) or on
    exempt = [
        name
        for name, member in sorted(state.members.items())
        if (member.gave_notice_on or date.max) <= period.end
        and _has_left(state, period, member, owed_from)
    ]
    return PeriodClosedAsOf(
        period=period.number,
        exempt=exempt,
        owed_from=owed_from,
        by=by,
        exempt_while_settled=_asks_for_settlement(state, period),
    )


def _asks_for_settlement(state: State, period: CappedPeriod) -> bool:
    return rulebook_of(state.defaults_of(period)[0]).replenishment_awaits_liquidation


def _has_left(state: State, period: CappedPeriod, member: Member, owed_from: date) -> bool:
    """Whether a leaver got out early enough not to replenish."""
    if member.licence_ends is None:
        return False
    if not _asks_for_settlement(state, period):
        return member.licence_ends <= owed_from  # 6.3 of 2016
    return (member.last_settlement or date.max) <= period.end


def already_closed(state: State) -> CappedPeriod | None:
    """The period that a `close_period` with nothing to close can be taken to have meant."""
    done = [period for period in state.periods.values() if period.closed]
    if done and (len(done) == len(state.periods) or done[-1].closed_by != "close_period"):
        return done[-1]
    return None
