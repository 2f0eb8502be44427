"""The page on which an operator issues and revokes tokens."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from tailrace.adapters.web.access import Caller, Operator, OperatorHere, root
from tailrace.adapters.web.confirming import Form
from tailrace.adapters.web.forms.boxes import under
from tailrace.adapters.web.forms.fields import Field
from tailrace.adapters.web.pages import page
from tailrace.adapters.web.problems import faults_of
from tailrace.application.tokens import Token
from tailrace.domain.values.errors import Malformed, Problem, Refused, find

router = APIRouter(include_in_schema=False)

_LIFETIMES = {
    "12 hours": timedelta(hours=12),
    "30 days": timedelta(days=30),
    "1 year": timedelta(days=365),
    "Until it is revoked": None,
}
_LIFETIME = Field("lifetime", "choice", "Valid for", True, options=tuple(_LIFETIMES))
_FORMS = {
    "For members": [Field("members", "ticks", "One token each for", True, ids="member"), _LIFETIME],
    "For the house's staff and auditors": [
        Field("name", "text", "Name", True, "The log will give it as the one who booked."),
        Field("role", "choice", "Role", True, options=("operator", "auditor")),
        Field("valid", "choice", "Valid for", True, options=tuple(_LIFETIMES)),
    ],
}


def _page(request: Request, caller: Caller, form: Mapping[str, str], **values: Any) -> Response:
    return page(
        request,
        "tokens.html",
        forms=_FORMS,
        form={"lifetime": "30 days", "valid": "30 days", **form},
        choices=caller.ledger.known_ids(),
        tokens=caller.ledger.tokens.all(),
        now=datetime.now(UTC),
        **values,
    )


@router.get("/tokens")
def tokens(request: Request, caller: Operator) -> Response:
    return _page(request, caller, {}, issued=[])


@router.post("/tokens")
def change(request: Request, caller: OperatorHere, posted: Form) -> Response:
    form, issued = posted.fields, list[tuple[Token, str]]()
    try:
        if name := form.get("revoke"):
            caller.ledger.tokens.revoke(name)
            return RedirectResponse(f"{root(request)}/tokens", 303)
        for one in _issue(caller, form):
            issued.append(one)  # If a later one fails, this one must still be shown.
    except (Malformed, Refused) as error:
        faults, status = faults_of(request, error, form)
        return _page(request, caller, form, faults=faults, status=status, issued=issued)
    return _page(request, caller, {}, issued=issued)


def _issue(caller: Caller, form: Mapping[str, str]) -> Iterator[tuple[Token, str]]:
    ledger, members = caller.ledger, under(form, "members")
    if not (members or form.get("name", "").strip()):
        box = "name" if "role" in form else "members"
        raise Malformed([Problem("is required, but missing", field=box)])
    lifetime = find("lifetime", form.get("lifetime") or form.get("valid", ""), _LIFETIMES)
    expires = datetime.now(UTC) + lifetime if lifetime else None
    if not members:
        yield ledger.issue_token(form.get("role", ""), name=form["name"], expires=expires)
    taken = {token.name.casefold() for token in ledger.tokens.all()}
    for member in members:
        name = next(n for i in count(1) if (n := f"{member}-{i}").casefold() not in taken)
        yield ledger.issue_token("member", member, name=name, expires=expires)
