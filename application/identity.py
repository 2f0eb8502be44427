"""Never the wrong ledger.

An address can lead elsewhere than was meant: by a typing error, a failover, or a replaced file. So
a process stays with the ledger that it was told to expect, or else with the first that it finds.
"""

import uuid
from contextlib import suppress

from tailrace.application import chain
from tailrace.application.store import Store
from tailrace.domain.events.entry import LedgerOpened
from tailrace.domain.values.errors import Damaged, Malformed, Refused, StoreUnavailable

RULE = "expected ledger"


def parse_ledger_id(given: str) -> str:
    try:
        return str(uuid.UUID(given.strip()))
    except ValueError:
        raise Malformed(
            "the expected ledger is a whole id, as every receipt and `tailrace verify` print it"
        ) from None


class Identity:
    def __init__(self, place: str, expected: str | None = None) -> None:
        self._place = place
        self.expected = None if expected is None else parse_ledger_id(expected)
        self.found: str | None = None

    def require(self, opened: LedgerOpened | None) -> None:
        ledger = opened.ledger if opened else None
        if self.found and ledger != self.found:
            raise StoreUnavailable(
                f"{self._place} held the ledger {self.found}, and now holds {_named(opened)}. "
                "If that is meant, open it again."
            )
        if self.expected and ledger != self.expected:
            reason = f"{self._place} holds {_named(opened)}, and {self.expected} was expected"
            raise Refused(RULE, reason)
        self.found = ledger or self.found

    def require_of(self, store: Store, *, may_be_empty: bool = False) -> None:
        """For work that reads no journal. A damaged first event is left for `verify` to name."""
        first = next(store.read(0, 1), None) if store.exists() or not may_be_empty else None
        if first or not may_be_empty:
            with suppress(Damaged):
                self.require(first and chain.opening(first))


def _named(opened: LedgerOpened | None) -> str:
    if opened is None:
        return "no ledger"
    return f"the {'drill' if opened.drill_of else 'live ledger'} {opened.ledger}"
