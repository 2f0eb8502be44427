"""Work in a child process, which has a core and an interpreter of its own.

The standard library's pools either fork, which is unsafe among threads, or import the caller's main
module again, which a library may not ask for. So a child is a fresh Python, spoken to through
pipes.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from tailrace.domain.values.errors import StoreUnavailable

_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from tailrace.adapters.processes import serve; serve()"
)


class Abandoned(Exception):
    """The parent no longer wants the work."""


class Child:
    """It runs one function at a time. Arguments go through the pipe, so no one sees a password."""

    def __init__(self) -> None:
        command = [sys.executable, "-c", _START, *(path or "." for path in sys.path)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.pid = self._process.pid

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        function: Callable[..., object],
        *arguments: object,
        on_message: Callable[..., object] = print,
    ) -> Any:
        """`on_message` gets what the function tells its parent, and its result goes back."""
        assert self._process.stdout
        try:
            self._send((function, arguments))
            while True:
                kind, content = pickle.load(self._process.stdout)
                if kind == "result":
                    return content
                if kind == "error":
                    raise content
                answer = on_message(*content)
                if kind == "question":
                    self._send(answer)
        except (EOFError, pickle.UnpicklingError):
            raise StoreUnavailable("a working process was ended before it had finished") from None

    def abandon(self) -> None:
        """The work stops when it next reports progress, so never within a commit."""
        with suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()

    def close(self, grace_seconds: float = 0) -> None:
        self.abandon()
        try:
            self._process.wait(grace_seconds)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _send(self, content: object) -> None:
        with suppress(OSError, ValueError):  # It has ended, or been abandoned. Reading tells.
            assert self._process.stdin
            _write(self._process.stdin, content)


def _write(pipe: IO[bytes], content: object) -> None:
    pipe.write(pickle.dumps(content))
    pipe.flush()


class Parent:
    """As the child sees it."""

    def __init__(self) -> None:
        self._pipe = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # A stray print must not end up in the pipe.
        self.inbox: SimpleQueue[Any] = SimpleQueue()
        self._has_left = False
        threading.Thread(target=self._listen, daemon=True).start()

    def tell(self, *content: object) -> None:
        if self._has_left:
            raise Abandoned
        self.send("note", content)

    def ask(self, *content: object) -> Any:
        self.send("question", content)
        if self._has_left or (answer := self.inbox.get()) is Abandoned:
            raise Abandoned
        return answer

    def send(self, kind: str, content: object) -> None:
        with suppress(BrokenPipeError):
            _write(self._pipe, (kind, content))

    def jobs(self) -> Any:
        while not self._has_left and (job := self.inbox.get()) is not Abandoned:
            yield job

    def _listen(self) -> None:
        pipe = os.fdopen(0, "rb", closefd=False)
        try:
            while True:
                self.inbox.put(pickle.load(pipe))
        except (EOFError, pickle.UnpicklingError):
            pass
        finally:
            self._has_left = True
            self.inbox.put(Abandoned)


parent: Parent


def serve() -> None:
    global parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on.
    gc.set_threshold(100_000)
    parent = Parent()
    for function, arguments in parent.jobs():
        try:
            parent.send("result", function(*arguments))
        except Exception as error:
            parent.send("error", error)
    os._exit(0)
