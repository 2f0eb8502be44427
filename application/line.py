"""The bookings of one process, in the order in which they were received.

They take turns, since all but one of them would conflict. A request can take its place before it is
read, so a bid keeps its time however long it then waits, and no later request overtakes it.
"""

from collections.abc import Callable
from datetime import datetime
from threading import Lock
from typing import Protocol

from tailrace.domain.values.errors import StoreUnavailable

WAIT_SECONDS = 60


class Turn(Protocol):
    received_at: datetime | None

    def take(self, seconds: float = WAIT_SECONDS) -> None:
        """Wait for this booking's turn. After `leave`, that is from the back of the line."""

    def leave(self) -> None: ...


class Line:
    def __init__(self, clock: Callable[[], datetime]) -> None:
        self.clock, self._lock = clock, Lock()
        self._waiting: dict[Place, Lock] = {}  # The gate of each is open once it is first.

    def place(self) -> "Place":
        """For a request. It is timed when it joins."""
        return Place(self, is_timed=True)

    def served_until(self) -> datetime:
        """All that was received before this time has left the line."""
        with self._lock:
            return next((p.received_at for p in self._waiting if p.received_at), self.clock())

    def join(self, place: "Place") -> Lock:
        with self._lock:
            if place not in self._waiting:
                place.received_at = self.clock() if place.is_timed else None
                gate = Lock()
                if self._waiting:
                    gate.acquire()
                self._waiting[place] = gate
            return self._waiting[place]

    def remove(self, place: "Place") -> None:
        with self._lock:
            was_first = next(iter(self._waiting), None) is place
            self._waiting.pop(place, None)
            if was_first and self._waiting:
                next(iter(self._waiting.values())).release()


class Place:
    def __init__(self, line: Line, *, is_timed: bool = False) -> None:
        self._line, self.is_timed, self._is_first = line, is_timed, False
        self.received_at: datetime | None = None

    def take(self, seconds: float = WAIT_SECONDS) -> None:
        if not self._is_first and not self._line.join(self).acquire(timeout=seconds):
            raise StoreUnavailable(f"other bookings kept the ledger busy for {seconds} s")
        self._is_first = True

    def leave(self) -> None:
        self._is_first = False
        self._line.remove(self)
