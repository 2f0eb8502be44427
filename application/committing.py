"""Getting rows into the log exactly once, although connections are lost and servers fail over."""

import time

from tailrace.application.chain import EventRow, Head
from tailrace.application.store import Busy, Conflict, InDoubt, Interrupted, Store
from tailrace.domain.values.errors import StoreUnavailable

RECONNECT_SECONDS = 30
# A bid cannot be sent again after its deadline, so it waits longer, and for locks too.
BID_SECONDS = 240


class Unconfirmed(StoreUnavailable):
    """The one error after which commands may be in the log."""

    ADVICE = (
        "The commands may or may not be booked: look at the log, or apply them again if they have "
        "ids or an idempotency key."
    )


class Outage:
    """The time that a booking gives a failover. It runs from the first failure."""

    def __init__(self, *, for_bid: bool = False) -> None:
        self._for_bid = for_bid
        self._deadline: float | None = None

    def may_pass(self, error: Exception) -> bool:
        return isinstance(error, Interrupted) or (self._for_bid and isinstance(error, Busy))

    def wait(self) -> bool:
        seconds = BID_SECONDS if self._for_bid else RECONNECT_SECONDS
        self._deadline = self._deadline or time.monotonic() + seconds
        time.sleep(0.2)
        return time.monotonic() < self._deadline


def with_outcome(error: Exception, outcome: str) -> str:
    return f"{str(error).rstrip('.')}. {outcome}"


def commit(store: Store, rows: list[EventRow], after: Head, outage: Outage) -> bool:
    """False if the log has moved on without these rows."""
    if not store.exists():
        store.initialise()
    try:
        store.append(rows, after)
    except Conflict:
        return False
    except InDoubt as doubt:
        return _settle(store, doubt, rows, after, outage)
    return True


def confirm_repeat(store: Store) -> None:
    """Saying "already booked" acknowledges it too, and its standby may never have had it."""
    try:
        store.confirm()
    except InDoubt as error:
        raise Unconfirmed(with_outcome(error, Unconfirmed.ADVICE)) from error


def _settle(
    store: Store, doubt: InDoubt, rows: list[EventRow], after: Head, outage: Outage
) -> bool:
    """The same rows can be offered again safely: their positions can be taken only once."""
    while outage.wait():
        try:
            try:
                store.append(rows, after)
            except Conflict:
                # A write whose answer was lost conflicts with itself.
                if not store.holds(rows[-1]):
                    return False
                store.confirm()
            return True
        except Interrupted:
            continue
        except StoreUnavailable:
            break
    raise Unconfirmed(with_outcome(doubt, Unconfirmed.ADVICE)) from doubt
