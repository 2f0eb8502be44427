"""A bound on waiting for the server.

Its own time-outs do not cover a commit that waits for a standby, nor a server that has frozen.
Cancelling would not do either: a cancelled commit is reported as a success. So the line is cut.
"""

import socket
import time
from contextlib import suppress
from threading import Lock, Thread
from weakref import WeakSet

_LOOK_SECONDS = 0.25
_lock = Lock()
_lines: WeakSet["Line"] = WeakSet()
_watcher: Thread | None = None


class Line:
    """A connection's socket. It is cut if it is still waited on at its deadline."""

    def __init__(self, descriptor: int) -> None:
        global _watcher
        # A handle of its own, since the driver's number may be closed and used again.
        self._socket = socket.socket(fileno=socket.dup(descriptor))
        self.deadline: float | None = None
        self.was_cut = False
        with _lock:
            _lines.add(self)
            if _watcher is None or not _watcher.is_alive():
                _watcher = Thread(target=_watch, name="tailrace-watchdog", daemon=True)
                _watcher.start()

    def cut_if_overdue(self) -> None:
        if (deadline := self.deadline) and time.monotonic() > deadline:
            self.was_cut = True
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        with _lock:
            _lines.discard(self)
            self._socket.close()


def _watch() -> None:
    global _watcher
    while True:
        time.sleep(_LOOK_SECONDS)
        with _lock:
            if not _lines:
                _watcher = None
                return
            _cut_overdue()


def _cut_overdue() -> None:
    for line in _lines:
        line.cut_if_overdue()
