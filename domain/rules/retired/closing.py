"""Closing a capped period, which calls on the survivors to refill the fund (3.3.1)."""

from datetime import date

from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.period import PeriodClosed, PeriodClosedAsOf
from tailrace.domain.rules.retired.capped_period import return_assessments
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.leaving import settled_on
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values.kinds import ClosedBy
from tailrace.domain.values.money import Cents


def _awaited(state: State, period: CappedPeriod) -> list[DefaultCase]:
    cases = state.defaults_of(period)
    return [case for case in cases if rulebook_of(case).replenishment_awaits_liquidation]


def closable_from(state: State, period: CappedPeriod) -> date | None:
    """The first day on which it can be closed, once its defaults are finalised."""
    days = [case.finalised_on or date.max for case in _awaited(state, period)]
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
        if not case.finalised_on:
            return f"default {case.id} of the period that ended on {period.end} is not finalised"
    return None


def due_to_close(state: State, on: date) -> list[CappedPeriod]:
    return [p for p in state.periods.values() if not p.closed and not obstacle(state, p, on)]


def free_excess(state: State, member: Member, on: date) -> Cents:
    """A member's excess, without what it owes as replenishment although no close is booked yet."""
    due = sum(member.drawn_by_period.get(period.number, 0) for period in due_to_close(state, on))
    return excess(state, member, put_back=due)


def excess(state: State, member: Member, put_back: Cents = 0) -> Cents:
    if member.default is not None:
        return 0
    fixed = (case.requirement_of(member.id) for case in state.unsettled())
    bound = max([member.total_requirement, *fixed]) - member.drawn + put_back
    return state.held(member) - max(0, min(state.held(member), bound))


def close(
    state: State, period: CappedPeriod, on: date, by: ClosedBy, revision: Revision
) -> Effects:
    yield from return_assessments(state, period, revision)
    yield revision.rule(closed)(state, period, on, by)


def close_first(state: State, on: date, by: ClosedBy, revision: Revision) -> Effects:
    """What members owe, and bring to a new default, must not wait for the house to book a step."""
    for period in due_to_close(state, on):
        yield from close(state, period, on, by, revision)


def closed(state: State, period: CappedPeriod, on: date, by: ClosedBy) -> PeriodClosed:
    owed_from = closable_from(state, period) or on
    exempt = [
        name
        for name, member in sorted(state.members.items())
        if (member.gave_notice_on or date.max) <= period.end
        and has_left(state, period, member, settled_on(member), owed_from)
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


def has_left(
    state: State, period: CappedPeriod, member: Member, settled: date | None, owed_from: date
) -> bool:
    """Whether a leaver got out early enough not to replenish."""
    if member.licence_ends is None:
        return False
    if not _asks_for_settlement(state, period):
        return member.licence_ends <= owed_from  # 6.3 of 2016
    return settled is not None and settled <= period.end


def already_closed(state: State) -> CappedPeriod | None:
    """The period that a `close_period` with nothing to close can be taken to have meant."""
    done = [period for period in state.periods.values() if period.closed]
    if done and (len(done) == len(state.periods) or done[-1].closed_by != "close_period"):
        return done[-1]
    return None
