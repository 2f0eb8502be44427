"""The early end of a capped period, and its unused assessments (3.3.1)."""

from datetime import date

from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.period import (
    AssessmentsForfeited,
    AssessmentsReturned,
    PeriodEndedEarly,
)
from tailrace.domain.rules.liability import unused_assessments
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.pots import payable_to
from tailrace.domain.values import accounts


def end_early(state: State, period: CappedPeriod, on: date) -> Effects:
    """If no survivor's money was realised, the period ends with its last default."""
    if period.is_running(on) and all(
        case.finalised_on and not case.charges_survivors(case.lines)
        for case in state.defaults_of(period)
    ):
        yield PeriodEndedEarly(period=period.number, end=on)


def forfeit_assessments(state: State, defaulter: str) -> Effects:
    for period in state.periods.values():
        postings = accounts.transfers(
            (account, accounts.pot(member), amount)
            for member, account, amount in unused_assessments(state, period)
            if member == defaulter
        )
        if postings:
            yield AssessmentsForfeited(period=period.number, member=defaulter, postings=postings)


def return_assessments(state: State, period: CappedPeriod, revision: Revision) -> Effects:
    unused = unused_assessments(state, period)
    if moves := [
        (account, payable_to(state, name, revision), amount) for name, account, amount in unused
    ]:
        yield AssessmentsReturned(period=period.number, postings=accounts.transfers(moves))
