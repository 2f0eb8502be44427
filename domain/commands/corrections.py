"""Commands that put a mistaken entry right. The entry itself stays in the log, untouched."""

from datetime import datetime
from typing import Any, Self

from pydantic import model_validator

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Count, Key, Reason
from tailrace.domain.events.base import Effects


class Correction(Command):
    position: Count | None = None
    entry_id: Key | None = None
    reason: Reason

    @model_validator(mode="after")
    def _names_one_entry(self) -> Self:
        if (self.position is None) == (self.entry_id is None):
            raise ValueError("expected the entry's `position` or its `entry_id`, and not both")
        return self

    def decide(self, state: State, at: datetime) -> Effects:
        raise TypeError("a correction works on the log, not on the state")


class Reverse(Correction):
    """Take a mistaken entry out of effect, from its own business time on."""

    command = "reverse"


class Restate(Correction):
    """Replace a mistaken entry by the command that should have been booked."""

    command = "restate"

    replacement: dict[str, Any]
