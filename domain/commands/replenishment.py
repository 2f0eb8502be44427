"""Closing a capped period, and making the fund whole again (3.3.1)."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Payment
from tailrace.domain.events.base import Effects
from tailrace.domain.events.member import Replenished
from tailrace.domain.events.period import PeriodClosed
from tailrace.domain.rules.capped_period import return_assessments
from tailrace.domain.rules.closing import _is_exempt, obstacle
from tailrace.domain.rules.pots import paid_in, payment
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.revision import Revision
from tailrace.domain.values.times import day


class ClosePeriod(Command):
    """Close the oldest capped period that is over: return what is unused, call replenishment."""

    command = "close_period"

    def decide(self, state: State, at: datetime, revision: Revision) -> Effects:
        today = day(at)
        periods = [period for period in state.periods.values() if not period.closed]
        ready = [period for period in periods if not obstacle(state, period, today)]
        if not ready:
            first = obstacle(state, periods[0], today) if periods else None
            raise Refused("3.3.1", first or "there is no capped period to close")
        period = ready[0]
        yield from return_assessments(state, period)
        members = state.members
        exempt = [
            name for name in sorted(members) if _is_exempt(state, period, members[name], today)
        ]
        yield PeriodClosed(period=period.number, exempt=exempt)


class Replenish(Command):
    """Record a member's replenishment. Without an amount, all that is due."""

    command = "replenish"

    member: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime, revision: Revision) -> Effects:
        member = state.survivor(self.member, "3.3.1")
        due = sum(call.amount for call in member.calls if call.replenishment)
        waiting = [period for period in state.periods.values() if not period.closed]
        if not due and waiting and (member.drawn or len(waiting) == len(state.periods)):
            why = obstacle(state, waiting[0], day(at)) or "`close_period` is not booked yet"
            raise Refused("3.3.1", f"replenishment is not due: {why}")
        if amount := payment(self.amount, due, "3.3.1", member.id):
            yield Replenished(member=member.id, postings=paid_in(member.id, amount))
