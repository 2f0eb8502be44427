"""Every revision that a ledger can hold. One that is released never changes."""

from functools import cache
from importlib import import_module

from tailrace.domain.events.entry import Entry
from tailrace.domain.values.revision import Revision
from tailrace.domain.values.stamp import Stamp

NEWEST = Revision(2)


@cache
def revision_numbered(number: int) -> Revision:
    """An older one has a module `revision_N`, which is loaded only for a ledger that needs it."""
    if number == NEWEST.number:
        return NEWEST
    module = import_module(f"{__package__}.revision_{number}")
    return revision_numbered(number + 1).predecessor(module.differences)


def stamp_of(entry: Entry) -> Stamp:
    return Stamp(entry.position, entry.header.at, revision_numbered(entry.header.rules))
