"""Objecting to a line of a notice (5.3), and answering."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Count, Id, Key, Reason
from tailrace.domain.events.base import Effects
from tailrace.domain.events.objection import ObjectionAnswered, ObjectionRaised
from tailrace.domain.values.errors import Refused

RULE = "5.3"


class RaiseObjection(Command):
    """Record a member's objection to a line of a notice. What it owes stays due meanwhile."""

    command = "raise_objection"

    default: Id
    member: Id
    notice: Key
    line: Count
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        # That the line exists is checked once, on booking. Checked here, an objection would stand
        # in the way of the very correction that it asks for.
        case, member = state.default(self.default), state.member(self.member)
        if state.objections.to(self.notice, self.line):
            reason = f"an objection to line {self.line} of {self.notice} still awaits its answer"
            raise Refused(RULE, reason)
        yield ObjectionRaised(
            default=case.id,
            notice=self.notice,
            line=self.line,
            member=member.id,
            reason=self.reason,
        )


class AnswerObjection(Command):
    """Answer an objection. The member reads the answer, and any correction is booked apart."""

    command = "answer_objection"

    notice: Key
    line: Count
    answer: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        if (objection := state.objections.to(self.notice, self.line)) is None:
            reason = f"no objection to line {self.line} of {self.notice} awaits an answer"
            raise Refused(RULE, reason)
        yield ObjectionAnswered(
            default=objection.default,
            notice=self.notice,
            line=self.line,
            member=objection.member,
            answer=self.answer,
        )
