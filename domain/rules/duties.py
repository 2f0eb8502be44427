"""Duties to act, each with its deadline."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime

from tailrace.domain.aggregates.duties import FALL, FALL_CLAUSE, Duty
from tailrace.domain.aggregates.governance import Advice, Committee
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects, Event
from tailrace.domain.events.governance import DutyDischarged, DutyRaised
from tailrace.domain.rules.figures import figures_on
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import Refused, find, require_new
from tailrace.domain.values.times import add_months, day, local


def raise_duty(state: State, name: str, party: str, what: str, rule: str, due: date) -> DutyRaised:
    require_new("duty", name, state.duties.by_id)
    return DutyRaised(duty=name, party=party, what=what, rule=rule, due=due)


def inform_bafin(state: State, advice: Advice, at: datetime) -> Effects:
    """4.1.3: departing from a committee's advice must be reported, once."""
    name = f"bafin-{advice.id}"
    if name not in state.duties.by_id:
        what = f"inform BaFin of the departure from advice {advice.id}"
        yield raise_duty(state, name, HOUSE, what, "4.1.3", state.one_business_day_after(day(at)))


def earliest_start(committee: Committee) -> date:
    """4.1.8: each institution is told some months before its committee is established."""
    ends_of_notice = (
        add_months(on, figures_on(on).committee_notice_months.value)
        for on in committee.selected_on.values()
    )
    return max(ends_of_notice, default=date.min)


def find_duty(state: State, name: str) -> Duty:
    """A fall in resources can also be named by its number, as in `resources-fall-2`."""
    by_id = state.duties.by_id
    falls = sorted(state.duties.falls, key=lambda duty: not _is_numbered(duty))
    numbered = {f"{FALL}{number}": by_id[duty] for number, duty in enumerate(falls, start=1)}
    return find("duty", name, numbered | by_id)


def _is_numbered(duty: str) -> bool:
    return duty.startswith(FALL) and duty.removeprefix(FALL).isdigit()


def require_same_duty(before: Mapping[str, Duty], state: State, events: Iterable[Event]) -> None:
    """A late fact can renumber the falls, but must not hand one's report to another."""
    for event in events:
        if isinstance(event, DutyDischarged) and _is_numbered(event.duty):
            was, now = before[event.duty].raised_at, state.duties.by_id[event.duty].raised_at
            if was != now:
                reason = f"it reported the fall of {local(was)}, and not that of {local(now)}"
                raise Refused(FALL_CLAUSE, reason)
