"""What every event has in common.

An event records an outcome. Folding it into the state takes no decision, so a later change to the
rules cannot rewrite history.
"""

from collections.abc import Iterator
from typing import ClassVar

from pydantic import BaseModel, ConfigDict

from tailrace.domain.values.accounts import Postings


class Record(BaseModel):
    """An immutable value that is stored in the log."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, serialize_by_alias=True
    )


class Event(Record):
    """Its topic is `aggregate.what_happened.version`, and never depends on a module's path."""

    topic: ClassVar[str]
    clause: ClassVar[str] = ""
    # Money was shared out on the facts then known, so no fact may be dated before this event later.
    is_decision: ClassVar[bool] = False

    @property
    def aggregate(self) -> str:
        """Such as `fund` or `default:D1`. The field named after the aggregate holds its id."""
        kind = self.topic.partition(".")[0]
        return f"{kind}:{vars(self)[kind]}" if kind in vars(self) else kind

    @property
    def label(self) -> str:
        return self.topic.split(".")[1].replace("_", " ")

    @property
    def moved(self) -> Postings:
        postings: Postings = vars(self).get("postings", {})
        return postings


class Movement(Event):
    """An event that moves money."""

    postings: Postings


class Notice(str):
    """Something that the person who books should know. It is shown, and not stored."""


Effects = Iterator[Event | Notice]
