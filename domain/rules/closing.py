"""Closing a capped period, which calls on the survivors to refill the fund (3.3.1)."""

from datetime import date

from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.capped_period import defaults_of
from tailrace.domain.rules.rulebook import rulebook_of


def obstacle(state: State, period: CappedPeriod, on: date) -> str | None:
    """Why a period cannot be closed yet, if it cannot."""
    if period.is_running(on):
        return (
            f"the capped period runs until {period.end}, "
            f"and can be closed from {period.first_day_after}"
        )
    for case in defaults_of(state, period):
        if not case.finalised_on and rulebook_of(case).replenishment_awaits_liquidation:
            return f"default {case.id} of the period that ended on {period.end} is not finalised"
    return None


def _is_exempt(state: State, period: CappedPeriod, member: Member, on: date) -> bool:
    if member.licence_ends is None:
        return False
    if not rulebook_of(defaults_of(state, period)[0]).replenishment_awaits_liquidation:
        return member.licence_ends <= on  # 6.3 of 2016
    return member.settled_on is not None and member.settled_on <= period.end
