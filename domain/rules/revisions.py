"""Every revision that a ledger can hold. One that is released never changes."""

from tailrace.domain.events.entry import Entry
from tailrace.domain.rules import revision_1
from tailrace.domain.values.revision import Revision
from tailrace.domain.values.stamp import Stamp

NEWEST = Revision(2)
REVISIONS = {2: NEWEST, 1: NEWEST.predecessor(revision_1.differences)}


def stamp_of(entry: Entry) -> Stamp:
    return Stamp(entry.position, entry.header.at, REVISIONS[entry.header.rules])
