"""A member's objection to a line of a notice, and the house's answer."""

from tailrace.domain.events.base import Event


class ObjectionEvent(Event):
    clause = "5.3"

    default: str
    notice: str
    line: int
    member: str


class ObjectionRaised(ObjectionEvent):
    topic = "objection.raised.v1"

    reason: str


class ObjectionAnswered(ObjectionEvent):
    topic = "objection.answered.v1"

    answer: str
