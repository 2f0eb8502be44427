"""A request that may book gets its time, and its place in line, as soon as all of it has arrived.

That is before its token is checked or its body is read, both of which may have to wait.
"""

from collections import deque

from fastapi import HTTPException, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tailrace.adapters.web.sizes import SMALL_REQUEST_BYTES, path_of
from tailrace.application.line import Line, Turn

_BOOKING_PATHS = (
    "/api/assignments",
    "/api/commands",
    "/api/payments",
    "/api/proposals",
    "/api/statements",
    "/book/",
    "/proposal/",
    "/upload",
)


def is_booking(scope: Scope) -> bool:
    return scope["method"] == "POST" and path_of(scope).startswith(_BOOKING_PATHS)


def turn_of(request: Request) -> Turn | None:
    return getattr(request.state, "turn", None)


def leave_line(request: Request) -> None:
    if turn := turn_of(request):
        turn.leave()


class Reception:
    def __init__(self, app: ASGIApp, line: Line) -> None:
        self._app, self._line = app, line

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not is_booking(scope):
            return await self._app(scope, receive, send)
        early: deque[Message | HTTPException] = deque()
        size, is_whole = 0, False
        try:  # Nobody has been identified yet, so no more than a small request is read.
            while not is_whole and size <= SMALL_REQUEST_BYTES:
                early.append(message := await receive())
                size, is_whole = size + len(message.get("body", b"")), not message.get("more_body")
        except HTTPException as error:  # The route raises it again, to be answered like any other.
            early.append(error)

        async def again() -> Message:
            found = early.popleft() if early else await receive()
            if isinstance(found, HTTPException):
                raise found
            return found

        place = scope.setdefault("state", {})["turn"] = self._line.place()
        try:
            if is_whole and size <= SMALL_REQUEST_BYTES:
                self._line.join(place)
            return await self._app(scope, again, send)
        finally:
            place.leave()
