"""No auction is closed while a server still holds a bid that it received in time.

Within one server, the line sees to that. Between processes, each server says in the store that it
is there, and after each deadline that it has booked all that it received by then. Whoever is about
to decide something waits for them all.
"""

import secrets
import time
from contextlib import suppress
from datetime import datetime
from threading import Lock
from typing import NamedTuple

from tailrace.application.committing import BID_SECONDS
from tailrace.application.store import Conflict, Store
from tailrace.domain.aggregates.state import State
from tailrace.domain.values.errors import StoreUnavailable

WAIT_SECONDS = 30  # For a word from a server. One that is still at work says so meanwhile.
_ANSWER_SECONDS = 2
_STREAM = "servers"


class Word(NamedTuple):
    number: int
    until: datetime  # The server has booked all that it received before this.


def open_deadlines(state: State) -> list[datetime]:
    return [a.deadline for a in state.auctions().values() if a.deadline and a.status == "open"]


class Intake:
    def __init__(self, store: Store) -> None:
        self._store, self._name = store, secrets.token_hex(8)
        self._said: datetime | None = None
        self._said_at = 0.0
        # A word may be stored before its writer knows it, and none may follow the last.
        self._speaking, self._may_have_spoken, self._has_gone = Lock(), False, False

    def report(self, deadlines: list[datetime], served_until: datetime, now: datetime) -> None:
        """For a server, a few times a second. It writes only when someone may need to know."""
        said, is_behind = self._said, any(served_until <= due < now for due in deadlines)
        if (
            said is None
            or any(said <= due < served_until for due in deadlines)
            or (is_behind and time.monotonic() > self._said_at + WAIT_SECONDS / 6)
            or (deadlines and self._name not in self._read())  # Someone took it for dead.
        ):
            with self._speaking:
                if not self._has_gone:
                    self._may_have_spoken = True
                    self._write(self._name, served_until)
            self._said, self._said_at = served_until, time.monotonic()

    def sign_off(self) -> None:
        with self._speaking:
            self._has_gone = True
            if self._may_have_spoken:
                self._write(self._name, None)

    def wait_for(self, deadline: datetime) -> bool:
        """False if a server did not answer. It is then taken for dead, and not waited for again."""
        give_up, all_answered = time.monotonic() + BID_SECONDS + WAIT_SECONDS, True
        heard: dict[Word, float] = {}
        while behind := {n: word for n, word in self._read().items() if word.until <= deadline}:
            now = time.monotonic()
            if now > give_up:
                raise StoreUnavailable("a server still has bids to book that it received in time")
            for name, word in behind.items():
                if now > heard.setdefault(word, now) + WAIT_SECONDS:
                    self._write(name, None)
                    all_answered = False
                    time.sleep(_ANSWER_SECONDS)  # A lock may have kept it from speaking until now.
            time.sleep(0.1)
        return all_answered

    def _read(self) -> dict[str, Word]:
        """The last word of each server that has not gone."""
        words: dict[str, Word] = {}
        for number, _, state in self._store.select("access", _STREAM):
            name, _, until = state.decode().partition(" ")
            words.pop(name, None)
            if until:
                words[name] = Word(number, datetime.fromisoformat(until))
        return words

    def _write(self, name: str, until: datetime | None) -> None:
        state = f"{name} {until.isoformat() if until else ''}".encode()
        for _ in range(100):
            with suppress(Conflict):
                number = len(self._store.select("access", _STREAM)) + 1
                self._store.insert("access", [(_STREAM, number, "server.v1", state)])
                return
