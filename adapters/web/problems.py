"""Errors as RFC 9457 problem details, or as a page outside the API."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from tailrace.adapters.ledger import At
from tailrace.adapters.oidc.settings import NoAccess, NotSignedIn, ProviderDown
from tailrace.adapters.web.access import is_for_api, root
from tailrace.adapters.web.forms.amounts import typed_cents
from tailrace.adapters.web.pages import Links, login_page, page
from tailrace.adapters.web.process import Abandoned
from tailrace.adapters.web.reception import is_booking, leave_line
from tailrace.application.committing import Unconfirmed
from tailrace.domain.values.errors import (
    Damaged,
    Malformed,
    Problem,
    Refused,
    StoreUnavailable,
    TailraceError,
    Unknown,
)
from tailrace.domain.values.money import eur

MEDIA_TYPE = "application/problem+json"


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    rule: str | None = None
    errors: list[Problem] = []


def details(request: Request, error: Exception) -> ProblemDetails:
    caller = getattr(request.state, "caller", None)
    trusted = caller is not None and caller.member is None
    status, detail, more = 500, "An internal error stopped this request.", {}
    if isinstance(error, RequestValidationError):
        error = Malformed([Problem(e["msg"], field=str(e["loc"][-1])) for e in error.errors()])
    if isinstance(error, ClientDisconnect):
        error = Malformed("the request did not arrive whole")
    if isinstance(error, HTTPException):
        status, detail = error.status_code, error.detail
    elif isinstance(error, Malformed):
        status, detail = 400, str(error)
    elif isinstance(error, Refused):
        status = 404 if isinstance(error, Unknown) and request.method == "GET" else 409
        # A hint may name other members or their entries.
        detail = str(error) if trusted else f"{error.reason} [rule: {error.rule}]."
        more["rule"] = error.rule
    elif isinstance(error, StoreUnavailable | Damaged):
        status, detail = 503, str(error) if trusted else "The ledger's store cannot be used."
        if not trusted and isinstance(error, Unconfirmed):
            detail += f" {Unconfirmed.ADVICE}"
        elif not trusted and is_booking(request.scope):
            detail += " Nothing was booked."
    elif isinstance(error, Abandoned):
        status, detail = 409, "This work was abandoned. Nothing was booked."
    return ProblemDetails(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=detail.encode(errors="replace").decode(),
        errors=error.problems if isinstance(error, Malformed) else [],
        **more,
    )


def _of_sign_in(request: Request, error: Exception) -> Exception:
    if isinstance(error, NotSignedIn):
        what = "The token" if "authorization" in request.headers else "The sign-in"
        challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
        return HTTPException(401, f"{what} is not accepted: {error}.", challenge)
    if isinstance(error, ProviderDown):
        detail = (
            f"The sign-in provider cannot be used: {error}. Try again, or use a Tailrace token."
        )
        return HTTPException(503, detail + " Nothing was booked." * is_booking(request.scope))
    return HTTPException(403, str(error)) if isinstance(error, NoAccess) else error


class Fault(NamedTuple):
    """What a form says went wrong. `box` is the one to put right, if it can be told."""

    text: str
    box: str = ""


def faults_of(
    request: Request, error: Malformed | Refused, form: Mapping[str, str]
) -> tuple[list[Fault], int]:
    """With the status to answer with."""
    problem = details(request, error)
    if isinstance(error, Malformed):
        faults = [Fault(str(replace(p, field="")), p.field) for p in error.problems]
        return faults, problem.status
    return [Fault(problem.detail, _box_named(error.reason, form))], problem.status


def _box_named(reason: str, form: Mapping[str, str]) -> str:
    """A refusal names no field, but it usually quotes the value that it is about."""
    found = {}
    for box, text in form.items():
        with suppress(ValueError):
            text = eur(typed_cents(text))
        if text[:200] not in reason:  # A pattern for each of many boxes is slow to compile.
            continue
        quoted = re.search(rf"(?<![\w-]){re.escape(text[:200])}(?![\w-])", reason)
        if quoted and box not in ("desk", "home"):
            found[box] = quoted.start()
    return min(found, key=found.__getitem__, default="")


def respond(request: Request, error: Exception) -> Response:
    leave_line(request)
    is_of_sign_in = isinstance(error, NotSignedIn | NoAccess | ProviderDown)
    if is_of_sign_in or isinstance(error, StoreUnavailable | Damaged):
        request.state.logged = {"error": str(error)}
    problem = details(request, error := _of_sign_in(request, error))
    headers = error.headers if isinstance(error, HTTPException) else None
    if is_for_api(request):
        body = problem.model_dump(mode="json", exclude_none=True)
        return AsciiJson(body, problem.status, headers, MEDIA_TYPE)
    if problem.status == 401 and not is_of_sign_in:
        return _to_log_in(request)
    if (
        isinstance(error, Unknown)
        and (when := _slider(request, error))
        and "step" in request.query_params
    ):
        # A step to the decision before has left this page's default or auction behind.
        return RedirectResponse(Links(None, when, root(request)).to(""), 303)
    response = page(
        request, "error.html", _slider(request, error), status=problem.status, problem=problem
    )
    response.headers.update(headers or {})
    return response


def _to_log_in(request: Request) -> Response:
    wanted = request.scope.get("raw_path", b"/").decode("latin-1")
    wanted += f"?{request.url.query}" if request.url.query else ""
    if request.method == "GET":
        return RedirectResponse(f"{root(request)}/login?next={quote(wanted, safe='')}", 303)
    if not is_booking(request.scope):
        return login_page(request, "/", "Your session has ended. Log in again.")
    return login_page(
        request, wanted, "Your session has ended, and nothing was booked. Log in again."
    )


def _slider(request: Request, error: Exception) -> At | None:
    """Sliding to before a default began must leave a way to slide back."""
    return getattr(request.state, "when", None) if isinstance(error, Refused) else None


class AsciiJson(JSONResponse):
    """An error may quote input that no encoding can write."""

    def render(self, content: object) -> bytes:
        return json.dumps(content).encode()


def install(app: FastAPI) -> None:
    for kind in (
        TailraceError,
        HTTPException,
        RequestValidationError,
        ClientDisconnect,
        Abandoned,
        NotSignedIn,
        NoAccess,
        ProviderDown,
        Exception,
    ):
        app.add_exception_handler(kind, respond)
