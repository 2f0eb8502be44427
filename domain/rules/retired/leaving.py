"""When a leaver gets its contribution back (3.4.2)."""

from datetime import date, timedelta

from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.figures import figures_on
from tailrace.domain.rules.retired.differences import Revision


def settled_on(member: Member) -> date | None:
    """The day on which its last transaction was settled. A later trade shows that it was not."""
    return None if member.traded_since_settling else member.settled_on


def release_date(state: State, member: Member, revision: Revision) -> date | None:
    """The first day on which a leaver's contribution may be released, once that is known."""
    settled = revision.rule(settled_on)(member)
    if member.licence_ends is None or settled is None:
        return None
    days = figures_on(member.licence_ends).release_days_after_settlement.value
    dates = [member.licence_ends, settled + timedelta(days)]  # 3.4.2 (1)
    dates += [  # 3.4.2 (2)
        period.first_day_after
        for period in state.periods.values()
        if period.start <= member.licence_ends
    ]
    return max(dates)
