"""The web application. It holds no state of its own, so several can share one database."""

from fastapi import FastAPI, HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tailrace.adapters.ledger import Ledger
from tailrace.adapters.web import api, booking, problems, reading, sessions, static

ROUTERS = (api.router, reading.router, booking.router, sessions.router, static.router)
MAX_REQUEST_BYTES = 8 * 2**20
_HEADERS = {
    # Inline styles are for the self-contained report. No page has an inline script.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; img-src data:; "
    "style-src 'self' 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class _Guard:
    """Limits the size of requests, and adds the protective headers to responses."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        stated, received = Headers(scope=scope).get("content-length", ""), 0

        async def limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))  # A chunked body states no length.
            if max(received, int(stated) if stated.isdecimal() else 0) > MAX_REQUEST_BYTES:
                raise HTTPException(413, f"A request may have {MAX_REQUEST_BYTES // 2**20} MiB.")
            return message

        async def protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        return await self._app(scope, limited, protected)


def create_app(ledger: Ledger) -> FastAPI:
    # The stock documentation pages would load scripts from the internet.
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.ledger = ledger
    app.add_middleware(_Guard)
    problems.install(app)
    for router in ROUTERS:
        app.include_router(router)
    return app
