"""Inside a worker process: the same application, asked one request at a time."""

import asyncio
from datetime import datetime
from functools import cache
from typing import Any

from fastapi import FastAPI
from starlette.types import Message

from tailrace.adapters.ledger import Ledger
from tailrace.adapters.web.process import ask_the_server

Setting = tuple[str, str | None, str]  # The ledger's address and id, and the sub-path.
# The status, headers and body, and what the request's line in the log is to add.
Answer = tuple[int, list[tuple[bytes, bytes]], bytes, dict[str, object]]


class _ServersTurn:
    """A booking here is a long one. It is decided first, and only then gets in line."""

    received_at: datetime | None = None

    def __init__(self) -> None:
        self._has_begun = self._is_held = False

    def take(self, seconds: float = 0) -> None:
        if self._has_begun and not self._is_held:
            self.received_at, self._is_held = ask_the_server("take"), True
        self._has_begun = True

    def leave(self) -> None:
        if self._is_held:
            self._is_held = False
            ask_the_server("leave")


@cache
def _application(setting: Setting) -> FastAPI:
    from tailrace.adapters.web.app import create_app  # It imports this module.

    address, expected, root_path = setting
    app = create_app(Ledger.open(address, expect_ledger=expected), root_path)
    app.state.is_worker = True
    return app


_runner = cache(asyncio.Runner)


def project(setting: Setting) -> None:
    _application(setting).state.ledger.project()


def answer(setting: Setting, scope: dict[str, Any], body: bytes) -> Answer:
    sent: list[Message] = []
    state: dict[str, Any] = scope["state"] | {"turn": _ServersTurn()}

    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    async def send(message: Message) -> None:
        sent.append(message)

    whole = scope | {"type": "http", "http_version": "1.1", "state": state}
    _runner().run(_application(setting)(whole, receive, send))
    content = b"".join(message.get("body", b"") for message in sent)
    return sent[0]["status"], sent[0]["headers"], content, state.get("logged", {})
