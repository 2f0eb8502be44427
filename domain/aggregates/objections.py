"""Members' objections to their notices. An objection moves no money and no due date."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from tailrace.domain.events.objection import ObjectionAnswered, ObjectionEvent, ObjectionRaised
from tailrace.domain.values.stamp import Stamp


@dataclass(frozen=True, slots=True)
class Objection:
    default: str
    notice: str
    line: int
    member: str
    reason: str
    raised_at: datetime
    answer: str | None = None
    answered_at: datetime | None = None


@dataclass(slots=True)
class Objections:
    answered: list[Objection] = field(default_factory=list)
    open: list[Objection] = field(default_factory=list)

    def evolve(self, event: ObjectionEvent, stamp: Stamp) -> None:
        if isinstance(event, ObjectionRaised):
            self.open.append(Objection(**event.model_dump(), raised_at=stamp.at))
        elif isinstance(event, ObjectionAnswered) and (one := self.to(event.notice, event.line)):
            self.open.remove(one)
            self.answered.append(replace(one, answer=event.answer, answered_at=stamp.at))

    def to(self, notice: str, line: int) -> Objection | None:
        """The one that awaits an answer."""
        return next((one for one in self.open if (one.notice, one.line) == (notice, line)), None)
