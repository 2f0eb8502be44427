"""How large a request may be. Only the house's staff may send a large one."""

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tailrace.adapters.files.text import MAX_BYTES

MAX_REQUEST_BYTES = 8 * 2**20
# The console's page carries a file on as base64, and another may be chosen beside it.
MAX_UPLOAD_BYTES = MAX_BYTES * 5 // 2
SMALL_REQUEST_BYTES = 64 * 2**10  # Hundreds of bids.
MEMBERS_VALUES = 6000  # As many as those have, so that YAML's aliases cannot make more.
MEMBERS_BOXES = 1000


class BodyLimit:
    """The limit is that of whoever is known to be calling when the route asks for the body."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        received = 0

        async def limited() -> Message:
            nonlocal received
            stated = Headers(scope=scope).get("content-length", "")
            _require_within_limit(scope, int(stated) if stated.isdecimal() else 0)
            message = await receive()
            received += len(message.get("body", b""))  # A chunked body states no length.
            _require_within_limit(scope, received)
            return message

        return await self._app(scope, limited, send)


def path_of(scope: Scope) -> str:
    """Without the sub-path that the server is under."""
    path: str = scope["path"].removeprefix(scope.get("root_path", ""))
    return path


def _require_within_limit(scope: Scope, size: int) -> None:
    token = scope.get("state", {}).get("token")
    if token is None or token.role == "member":
        if size > SMALL_REQUEST_BYTES:
            raise HTTPException(413, f"This request may have {SMALL_REQUEST_BYTES // 2**10} KiB.")
    elif path_of(scope) in ("/upload", "/stress"):
        if size > MAX_UPLOAD_BYTES:
            raise HTTPException(413, f"A file may have {MAX_BYTES // 2**20} MiB.")
    elif size > MAX_REQUEST_BYTES:
        raise HTTPException(413, f"A request may have {MAX_REQUEST_BYTES // 2**20} MiB.")
