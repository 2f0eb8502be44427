"""What entitles the house to terminate a member, before it does."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Reason
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.member import TerminationEventCured, TerminationEventRecorded
from tailrace.domain.values.errors import Refused

_RULE = "4.1.2 (i)"


class RecordTerminationEvent(Command):
    """Record a ground to terminate a member. While it continues, the member need not bid."""

    command = "record_termination_event"

    member: Id
    ground: Reason
    insolvency: bool = False

    def decide(self, state: State, at: datetime) -> Effects:
        if state.survivor(self.member, _RULE).termination_events:
            yield Notice(f"{self.member} already has a termination event that continues.")
        yield TerminationEventRecorded(
            member=self.member, ground=self.ground, insolvency=self.insolvency
        )


class CureTerminationEvent(Command):
    """Record that none of a member's termination events continues any longer."""

    command = "cure_termination_event"

    member: Id
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        if not state.never_terminated(self.member, _RULE).termination_events:
            raise Refused(_RULE, f"{self.member} has no termination event that continues")
        yield TerminationEventCured(member=self.member, reason=self.reason)
