"""Duties to act, each with its deadline."""

from datetime import date, datetime

from tailrace.domain.aggregates.governance import Advice
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Events
from tailrace.domain.events.governance import DutyRaised
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import require_new


def raise_duty(state: State, name: str, party: str, what: str, rule: str, due: date) -> DutyRaised:
    require_new("duty", name, state.duties.by_id)
    return DutyRaised(duty=name, party=party, what=what, rule=rule, due=due)


def inform_bafin(state: State, advice: Advice, at: datetime) -> Events:
    """4.1.3: departing from a committee's advice must be reported, once."""
    name = f"bafin-{advice.id}"
    if name not in state.duties.by_id:
        what = f"inform BaFin of the departure from advice {advice.id}"
        yield raise_duty(state, name, HOUSE, what, "4.1.3", state.one_business_day_after(at))
