"""What the fold knows about an event, beyond its own fields."""

from datetime import datetime
from typing import NamedTuple


class Stamp(NamedTuple):
    """The event's entry: its position in the log, its business time, and what decided it."""

    position: int
    at: datetime
    revision: int
