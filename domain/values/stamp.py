"""What the fold knows about an event, beyond its own fields."""

from datetime import datetime
from typing import NamedTuple


class Stamp(NamedTuple):
    """The entry that an event belongs to: its position in the log and its business time."""

    position: int
    at: datetime
