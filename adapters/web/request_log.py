"""One line of JSON for each request. It has no header, query or body, where secrets travel."""

import json
import re
import time
from collections.abc import Callable
from datetime import UTC, datetime

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_TOKEN = re.compile(r"tr_[\w-]{20,}")
_NO_ANSWER = 499  # As nginx logs a request that was given up.


class RequestLog:
    def __init__(self, app: ASGIApp, write: Callable[[str], None]) -> None:
        self._app, self._write = app, write

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, arrived, status = time.monotonic(), datetime.now(UTC), _NO_ANSWER
        state = scope.setdefault("state", {})

        async def noted(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, noted)
        except Exception:
            status = 500
            raise
        finally:
            token = state.get("token")
            line = {
                "time": arrived.isoformat(timespec="milliseconds"),
                "client": scope["client"] and scope["client"][0],
                "actor": token and token.actor,
                "role": token and token.role,
                "method": scope["method"],
                "path": _TOKEN.sub("tr_***", scope["path"])[:500],
                "status": status,
                "ms": round((time.monotonic() - began) * 1000, 1),
                **state.get("logged", {}),
            }
            self._write(json.dumps(line))
