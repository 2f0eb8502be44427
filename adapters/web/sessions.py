"""Logging in and out. The cookie holds the token, so the server needs no session store."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from tailrace.adapters.web.access import COOKIE, PUBLIC, AnyoneHere, require_same_site, root
from tailrace.adapters.web.pages import page

router = APIRouter(include_in_schema=False)

# A path of this site. Browsers read //host and /\host as another one.
_LOCAL = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/login", dependencies=PUBLIC)
def login_form(request: Request, next: str = "/") -> Response:
    return page(request, "login.html", next=next, failed=False)


@router.post("/login", dependencies=PUBLIC)
def login(
    request: Request, token: Annotated[str, Form()] = "", next: Annotated[str, Form()] = "/"
) -> Response:
    require_same_site(request)
    if request.app.state.logins.holder(request, token.strip(), typed=True) is None:
        return page(request, "login.html", status=401, next=next, failed=True)
    home = f"{root(request)}/"
    is_ours = _LOCAL.fullmatch(next) and next.startswith(home)
    response = RedirectResponse(next if is_ours else home, 303)
    response.set_cookie(
        COOKIE,
        token.strip(),
        path=root(request) or "/",
        httponly=True,
        samesite="strict",
        secure=_came_by_tls(request),
    )
    return response


def _came_by_tls(request: Request) -> bool:
    """AnyoneHere's word will do, trusted or not, since it can only make the cookie safer."""
    said = (request.headers.get(name, "") for name in ("origin", "x-forwarded-proto"))
    return any(word.lower().startswith("https") for word in (request.url.scheme, *said))


@router.post("/logout")
def logout(request: Request, caller: AnyoneHere, csrf: Annotated[str, Form()] = "") -> Response:
    caller.check_form(csrf)
    response = RedirectResponse(f"{root(request)}/login", 303)
    response.delete_cookie(COOKIE, path=root(request) or "/")
    return response
