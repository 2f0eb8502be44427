"""No auction is closed while a server still holds a bid that it received in time.

Within one server, the line sees to that. Between processes, each server says in the store that it
is there, and after each deadline that it has booked all that it received by then. Whoever is about
to decide something waits for them all.
"""

import secrets
import time
from contextlib import suppress
from datetime import datetime

from tailrace.application.store import Conflict, Store
from tailrace.domain.aggregates.state import State

WAIT_SECONDS = 30
_STREAM = "servers"


def open_deadlines(state: State) -> list[datetime]:
    return [a.deadline for a in state.auctions().values() if a.deadline and a.status == "open"]


class Intake:
    def __init__(self, store: Store) -> None:
        self._store, self._name = store, secrets.token_hex(8)
        self._said: datetime | None = None

    def report(self, deadlines: list[datetime], served_until: datetime) -> None:
        """For a server, about twice a second. It writes only when someone may need to know."""
        if self._said is None or any(self._said <= due < served_until for due in deadlines):
            self._write(self._name, served_until)
            self._said = served_until
        elif any(due >= served_until for due in deadlines) and self._name not in self._read()[0]:
            self._write(self._name, self._said)  # Someone took it for dead.

    def sign_off(self) -> None:
        if self._said:
            self._write(self._name, None)

    def wait_for(self, deadline: datetime) -> bool:
        """False if a server did not answer. It is then taken for dead, and not waited for again."""
        give_up = time.monotonic() + WAIT_SECONDS
        while silent := [name for name, until in self._read()[0].items() if until <= deadline]:
            if time.monotonic() > give_up:
                for name in silent:
                    self._write(name, None)
                return False
            time.sleep(0.1)
        return True

    def _read(self) -> tuple[dict[str, datetime], int]:
        rows = self._store.select("access", _STREAM)
        last = dict(state.decode().split(" ", 1) for _, _, state in rows)
        return {name: datetime.fromisoformat(t) for name, t in last.items() if t}, len(rows)

    def _write(self, name: str, until: datetime | None) -> None:
        state = f"{name} {until.isoformat() if until else ''}".encode()
        for _ in range(100):
            with suppress(Conflict):
                self._store.insert("access", [(_STREAM, self._read()[1] + 1, "server.v1", state)])
                return
