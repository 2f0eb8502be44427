"""A worker's process, and the talk between it and the server.

No library's pool lets a running task ask a question. A long booking must, to get its turn in the
server's line of bookings, and to be given up only where it is not committing.
"""

import gc
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from loky.backend.process import LokyProcess

from tailrace.domain.values.errors import StoreUnavailable

_server: Connection  # In a worker.


class Abandoned(Exception):
    """The server no longer wants the work."""


class Child:
    """It runs one function at a time. Arguments go through the pipe, so no one sees a password."""

    def __init__(self) -> None:
        self._pipe, theirs = Pipe()
        self.process = LokyProcess(target=_serve, args=[theirs])
        with theirs:
            self.process.start()

    def call(self, job: Callable[[], object], answer: Callable[..., object] = print) -> Any:
        try:
            self._pipe.send(job)
            while (message := self._pipe.recv())[0] != "done":
                self._pipe.send(answer(*message))
        except (EOFError, OSError):
            raise StoreUnavailable("a working process was ended before it had finished") from None
        return _unless_an_error(message[1])

    def close(self, grace_seconds: float = 0) -> None:
        self.process.join(grace_seconds)
        self.process.terminate()
        self.process.join(1)


def ask_the_server(*question: object) -> Any:
    try:
        _server.send(question)
        return _unless_an_error(_server.recv())
    except (EOFError, OSError):
        raise Abandoned from None


def _unless_an_error(result: object) -> Any:
    if isinstance(result, Exception):
        raise result
    return result


def _serve(server: Connection) -> None:
    global _server
    _server = server
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to act on.
    gc.set_threshold(100_000)
    with suppress(EOFError, OSError):
        for job in iter(server.recv, None):
            try:
                result = job()
            except Exception as error:
                result = error
            server.send(("done", result))
    os._exit(0)
