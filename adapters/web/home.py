"""The first page: what is to be done, and for the house also the fund."""

from typing import Any

from fastapi import APIRouter, Request, Response

from tailrace.adapters.ledger.seen import SeenBy
from tailrace.adapters.tables.documents import document
from tailrace.adapters.tables.hindsight import flag
from tailrace.adapters.web.access import Anyone
from tailrace.adapters.web.moments import TimeTravel
from tailrace.adapters.web.pages import page
from tailrace.adapters.web.reading import Download, show, then_and_corrected

router = APIRouter(include_in_schema=False)

NOTICES_IN_INBOX = 8


@router.get("/")
def home(request: Request, caller: Anyone, when: TimeTravel, download: Download = None) -> Response:
    if not caller.member or download or any(bound is not None for bound in when.values()):
        return fund(request, caller, when, download)
    return inbox(request, caller.ledger.seen_by(caller.member))


def inbox(request: Request, seen: SeenBy) -> Response:
    notices = seen.notices(seen.member).notices
    return page(request, "inbox.html", inbox=seen.inbox(), notices=notices, most=NOTICES_IN_INBOX)


@router.get("/fund")
def fund(request: Request, caller: Anyone, when: TimeTravel, download: Download = None) -> Response:
    (status, balances), later = then_and_corrected(
        caller, when, lambda ask: (ask.status(**when), ask.balances(**when))
    )
    due = document(status)
    values: dict[str, Any] = {"standing": status, "due": due, "agenda": None}
    if later and flag(due, document(later[0])):
        values["flagged"] = True
    if not caller.member:
        values["agenda"] = caller.ledger.agenda(**when)
        values["members_can_log_in"] = any(token.member for token in caller.ledger.tokens.all())
    corrected = later[1] if later else None
    return show(request, balances, when, download, "fund.html", corrected, **values)
