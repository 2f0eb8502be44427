"""What every event has in common.

An event records an outcome. Applying it takes no decision, so a later change to the rules
cannot rewrite history.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict

from tailrace.domain.values.accounts import Postings

if TYPE_CHECKING:
    from tailrace.domain.aggregates.state import State


class Stamp(NamedTuple):
    """The entry that an event belongs to: its position in the log and its business time."""

    position: int
    at: datetime


class Record(BaseModel):
    """An immutable value that is stored in the log."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Event(Record):
    """Its topic is `aggregate.what_happened.version`, and never depends on a module's path."""

    topic: ClassVar[str]
    clause: ClassVar[str] = ""
    # No fact may be recorded behind a decision.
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

    def apply(self, state: State, stamp: Stamp) -> None:
        """Change the aggregate. The fold itself books the postings, before this is called."""


class Movement(Event):
    """An event that moves money."""

    postings: Postings


Events = Iterator[Event]
