"""Logging in and out. The cookie holds the token, so the server needs no session store."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from tailrace.adapters.web.access import COOKIE, PUBLIC, Anyone, require_same_site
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
    if request.app.state.ledger.tokens.holder(token.strip()) is None:
        return page(request, "login.html", status=401, next=next, failed=True)
    response = RedirectResponse(next if _LOCAL.fullmatch(next) else "/", 303)
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, token.strip(), httponly=True, samesite="strict", secure=secure)
    return response


@router.post("/logout")
def logout(caller: Anyone, csrf: Annotated[str, Form()] = "") -> Response:
    caller.check_form(csrf)
    response = RedirectResponse("/login", 303)
    response.delete_cookie(COOKIE)
    return response
