"""How terminations and finalisations start, extend and end a capped period (3.3.1)."""

from datetime import date

from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.period import (
    AssessmentsReturned,
    PeriodEndedEarly,
    PeriodExtended,
    PeriodStarted,
)
from tailrace.domain.rules.figures import Figures
from tailrace.domain.rules.liability import cap, unused_assessments
from tailrace.domain.rules.pots import assessments_go_to
from tailrace.domain.values import accounts
from tailrace.domain.values.business_days import ONE_DAY, nth_business_day
from tailrace.domain.values.prorata import split
from tailrace.domain.values.times import add_months


def latest_end(start: date, months: int) -> date:
    """The day before the same date some months on, or that month's last day if it has none."""
    later = add_months(start, months)
    return later - ONE_DAY if later.day == start.day else later


def start_or_extend(state: State, on: date, members: list[Member], figures: Figures) -> Effects:
    end = nth_business_day(on, figures.period_business_days.value, state.fund.holidays)
    current = state.periods.get(len(state.periods))
    if current is None or not current.is_running(on):
        limit = latest_end(on, figures.period_months_at_most.value)
        yield PeriodStarted(
            period=len(state.periods) + 1,
            start=on,
            end=min(end, limit),
            latest_end=limit,
            further_dedicated_amount=state.balance(accounts.FURTHER_DEDICATED_AMOUNT),
            caps={member.id: cap(member.requirement, figures) for member in members},
        )
    elif (end := min(end, current.latest_end)) > current.end:
        yield PeriodExtended(period=current.number, end=end)


def end_early(state: State, period: CappedPeriod, on: date) -> Effects:
    """If no survivor's money was realised, the period ends when its last default is settled."""
    if period.is_running(on) and all(
        case.settled_on and not case.charges_survivors(case.lines)
        for case in state.defaults_of(period)
    ):
        yield PeriodEndedEarly(period=period.number, end=on)


def return_assessments(state: State, period: CappedPeriod) -> Effects:
    """What is unused, at the period's close or at its last settlement, whichever is later."""
    if not all(case.settled_on for case in state.defaults_of(period)):
        return
    moves = [
        (account, payee, share)
        for name, account, amount in unused_assessments(state, period)
        for payee, share in split(amount, assessments_go_to(state, period, name)).items()
    ]
    if moves:
        yield AssessmentsReturned(period=period.number, postings=accounts.transfers(moves))
