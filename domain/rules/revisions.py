"""A revision is this program's reading of the rulebook. A rulebook version is the law itself.

A new command is decided under the newest revision, and a recorded one again under its own.
"""

from tailrace.domain.events.entry import Entry
from tailrace.domain.values.stamp import Stamp

NEWEST = 3


def stamp_of(entry: Entry) -> Stamp:
    return Stamp(entry.position, entry.header.at, entry.header.rules)
