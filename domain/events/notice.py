"""A notice (5.3) as the house has committed itself to it."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import StringConstraints

from tailrace.domain.events.base import Event
from tailrace.domain.values.money import Cents

NoticeKind = Literal["demand", "penalty", "realisation", "repayment", "replenishment"]


class NoticeIssued(Event):
    """One member's figures alone, so that this event can be shown to it.

    The `salt` makes the event's hash a commitment: no one can test a guess of the figures against
    it. `entry` is what the notice is of, and a line is its clause, its group or auction, and cents.
    There are no sentences, since `verify` must get the same from the log in every later version.
    """

    topic = "notice.issued.v1"
    clause = "5.3"

    salt: Annotated[str, StringConstraints(pattern="^[0-9a-f]{32}$")]
    reference: str
    kind: NoticeKind
    default: str
    member: str
    entry: int
    at: datetime
    amount: Cents
    lines: list[tuple[str, str | None, Cents]]
    credit: Cents
    due: date | None
    payment_reference: str | None
