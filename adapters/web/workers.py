"""Questions and long bookings are answered in other processes, so that none delays a bid.

Threads of one Python process share one core. So the server's own process checks the token and books
what is quick, and hands any other request, whole, to a worker that runs the same application.
"""

import asyncio
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from threading import Condition
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from tailrace.adapters.web import worker
from tailrace.adapters.web.process import Abandoned, Child, ask_the_server
from tailrace.adapters.web.reception import is_booking, leave_line, turn_of
from tailrace.adapters.web.sizes import SMALL_REQUEST_BYTES
from tailrace.application.committing import Unconfirmed, with_outcome
from tailrace.application.line import Turn
from tailrace.application.replay import Progress
from tailrace.application.serving import Serving
from tailrace.application.writer import PATIENCE_SECONDS
from tailrace.domain.values.errors import StoreUnavailable

MOST_WORKERS = 8
WAIT_SECONDS = 30
_START_SECONDS = 1  # A request waits so long for a busy worker before another is started.
_TIDYING_SECONDS = 2  # For abandoned work to notice, and to remove its scratch files.
_TELLING_SECONDS = 0.05  # Each report takes the server's time from the bids.
_QUICK_VALUES = 200
_YAML_ALIAS = re.compile(rb"\*|%2[Aa]")  # Also as a form sends it.
_FORWARDED = ("method", "scheme", "path", "raw_path", "query_string", "headers", "client", "server")


class HandOver(Exception):
    """This request is to be answered by a worker."""


def hand_over(request: Request) -> None:
    if request.app.state.workers:
        raise HandOver


async def body_of(request: Request) -> bytes:
    """Unless it could take long to parse: then a worker does that, out of the bids' way.

    A member's is always parsed here, within lower limits, since it must keep its place in line.
    """
    body = await request.body()
    if not request.state.caller.member and (
        len(body) > SMALL_REQUEST_BYTES
        or sum(map(body.count, b",&[{\n")) > _QUICK_VALUES
        or _YAML_ALIAS.search(body)
    ):
        hand_over(request)
    return body


def progress_of(request: Request) -> Progress:
    """A worker reports it. The server's own process hands the request over once it takes long."""
    began: list[float] = []
    told_at = 0.0

    def tell(done: int) -> None:
        nonlocal told_at
        if time.monotonic() > told_at + _TELLING_SECONDS:
            ask_the_server("progress", done)
            told_at = time.monotonic()

    def watch(_: int) -> None:
        if not began:
            began.append(time.thread_time())
        if time.thread_time() > began[0] + PATIENCE_SECONDS:
            hand_over(request)

    return tell if request.app.state.is_worker else watch


@dataclass
class Job:
    actor: str
    request: str
    turn: Turn | None = None  # If it books.
    id: str = field(default_factory=lambda: secrets.token_hex(4))
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    done: int = 0
    child: Child | None = None
    is_abandoned: bool = False

    def hear(self, kind: str, done: int = 0) -> object:
        """The answer to the worker. An error is raised there."""
        if kind == "leave" and self.turn:
            self.turn.leave()
        elif self.is_abandoned:
            return Abandoned()
        elif kind == "progress":
            self.done = done
        elif self.turn:
            try:
                self.turn.take()
            except StoreUnavailable as error:
                return error
            return self.turn.received_at
        return None


class Workers:
    def __init__(self, serving: Serving, root_path: str) -> None:
        self._serving, self._root_path = serving, root_path
        self.jobs: dict[str, Job] = {}
        self._all: set[Child] = set()
        self._idle: list[Child] = []
        self._changed, self._started_at, self._is_closed = Condition(), 0.0, False

    async def answer(self, request: Request, _: Exception) -> Response:
        leave_line(request)
        body, books = await request.body(), is_booking(request.scope)
        said = f"{request.method} {request.scope['path']}"[:200]
        job = Job(request.state.token.actor, said, turn_of(request) if books else None)
        scope = {key: request.scope.get(key) for key in _FORWARDED}
        scope["state"] = {"token": request.state.token}
        self.jobs[job.id] = job
        work = asyncio.ensure_future(run_in_threadpool(self._run, job, scope, body))
        try:
            while not (await asyncio.wait([work], timeout=0.25))[0]:
                # A booking goes on, as it would here: its sender may just have stopped waiting.
                if not books and not job.is_abandoned and await request.is_disconnected():
                    await run_in_threadpool(self.abandon, job)
            status, headers, content, request.state.logged = work.result()
        finally:
            work.cancel()  # If the server stops first, no one is left to hear how it ended.
            del self.jobs[job.id]
        response = Response(content, status)
        response.raw_headers = headers
        return response

    def abandon(self, job: Job) -> None:
        job.is_abandoned = True
        # A booking may be committing, so it must stop by itself, and say how it ended.
        if (child := job.child) and not job.turn:
            child.close(_TIDYING_SECONDS)

    def project(self) -> None:
        with self._child() as child:
            child.call(partial(worker.project, self._setting()))

    def close(self) -> None:
        with self._changed:
            self._is_closed, children = True, list(self._all)
        for child in children:
            child.close()

    def _run(self, job: Job, scope: dict[str, Any], body: bytes) -> worker.Answer:
        with self._child() as child:
            job.child = child
            try:
                if job.is_abandoned:
                    raise Abandoned
                work = partial(worker.answer, self._setting(), scope, body)
                answer: worker.Answer = child.call(work, job.hear)
                return answer
            except StoreUnavailable as error:
                if job.turn:
                    raise Unconfirmed(with_outcome(error, Unconfirmed.ADVICE)) from error
                raise Abandoned if job.is_abandoned else error from None
            finally:
                job.child = None
                if job.is_abandoned:
                    child.close()

    def _setting(self) -> worker.Setting:
        identity = self._serving.identity
        return self._serving.address, identity.found or identity.expected, self._root_path

    @contextmanager
    def _child(self) -> Iterator[Child]:
        child = self._take()
        try:
            yield child
        finally:
            with self._changed:
                self._idle.append(child)
                self._changed.notify()

    def _take(self) -> Child:
        began = time.monotonic()
        with self._changed:
            while not self._is_closed and (now := time.monotonic()) < began + WAIT_SECONDS:
                while self._idle:
                    if (child := self._idle.pop()).process.is_alive():
                        return child
                    self._all.remove(child)
                is_time = now > max(began + _START_SECONDS / 10, self._started_at + _START_SECONDS)
                if not self._all or (is_time and len(self._all) < MOST_WORKERS):
                    self._started_at = now
                    self._all.add(child := Child())
                    with suppress(AttributeError, OSError):  # Bookings get the cores first.
                        os.setpriority(os.PRIO_PROCESS, child.process.pid, 15)
                    return child
                self._changed.wait(_START_SECONDS / 10)
        raise StoreUnavailable(f"other questions kept all workers busy for {WAIT_SECONDS} s")
