"""Closing a capped period, and making the fund whole again (3.3.1)."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Payment
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.member import Replenished
from tailrace.domain.rules.closing import already_closed, close, close_first, due_to_close, obstacle
from tailrace.domain.rules.holdings import Holdings, calls_on
from tailrace.domain.rules.pots import paid_in, payment
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.times import day


class ClosePeriod(Command):
    """Close the oldest capped period that is over: return what is unused, call replenishment."""

    command = "close_period"

    def decide(self, state: State, at: datetime) -> Effects:
        if ready := due_to_close(state, day(at)):
            yield from close(state, ready[0], day(at), "close_period")
            return
        waiting = [period for period in state.periods.values() if not period.closed]
        why = obstacle(state, waiting[0], day(at)) if waiting else None
        if (done := already_closed(state)) is None:
            raise Refused("3.3.1", why or "there is no capped period to close")
        the_next = f" As for the next, {why}." if why else ""
        yield Notice(
            f"Capped period {done.number} was already closed by `{done.closed_by}`.{the_next}"
        )


class Replenish(Command):
    """Record a member's replenishment. Without an amount, all that is due."""

    command = "replenish"

    member: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        member = state.survivor(self.member, "3.3.1")
        yield from close_first(state, day(at), "replenish")
        due = sum(call.amount for call in calls_on(state, member) if call.replenishment)
        waiting = [period for period in state.periods.values() if not period.closed]
        if (
            not due
            and waiting
            and (Holdings(state).drawn(member) or len(waiting) == len(state.periods))
        ):
            why = obstacle(state, waiting[0], day(at)) or "`close_period` is not booked yet"
            raise Refused(
                "3.3.1",
                f"replenishment is not due: {why}",
                "An early payment is booked with `pay_contribution`.",
            )
        if amount := payment(self.amount, due, "3.3.1", member.id):
            yield Replenished(member=member.id, postings=paid_in(state, member.id, amount))
