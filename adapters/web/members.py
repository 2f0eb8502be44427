"""A member's own pages: its ticket for an auction, the receipt, and its notices."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from tailrace.adapters.html.rendering import notice_page
from tailrace.adapters.web.access import Anyone, Booker, Caller
from tailrace.adapters.web.confirming import Booking, Filled, Form, to
from tailrace.adapters.web.forms.boxes import Reading, under
from tailrace.adapters.web.forms.fields import Field, fields_of
from tailrace.adapters.web.pages import page
from tailrace.adapters.web.reading import Download, attachment, show
from tailrace.application.submission import Given
from tailrace.domain.values.errors import Malformed

router = APIRouter(include_in_schema=False)

_HEDGING_BID = [f for f in fields_of("bid_hedge") if f.name in ("units", "price_a", "price_b")]
_BIDDER = Field("member", "choice", "Member", True, ids="survivor")


def _ticket(request: Request, caller: Caller, auction: str) -> Booking:
    """The house uses it too, for a bid that comes in by telephone."""

    def values(_: Mapping[str, str]) -> dict[str, Any]:
        ticket = caller.ledger.seen_by(caller.member or "").ticket(auction)
        prices = [Field(f"price.{one.unit}", "price", f"Unit {one.unit}") for one in ticket.units]
        fields = prices if ticket.kind == "dm" else _HEDGING_BID
        if caller.member:
            return {"ticket": ticket, "fields": fields}
        choices = caller.ledger.suggestions("bid", {}).choices
        return {"ticket": ticket, "fields": [_BIDDER, *fields], "choices": choices}

    return Booking(request, caller, f"Bid in auction {auction}", "ticket.html", values)


@router.get("/book/ticket/{auction:path}")
def blank_ticket(request: Request, caller: Booker, auction: str) -> Response:
    return _ticket(request, caller, auction).form(request.query_params)


@router.post("/book/ticket/{auction:path}")
def filled_ticket(request: Request, caller: Booker, auction: str, posted: Form) -> Response:
    def read() -> Filled:
        reading = Reading(posted.fields)
        bidder = {
            "auction": auction,
            "member": caller.member or posted.fields.get("member") or None,
        }
        bids = [
            {"command": "bid", "unit": unit, "price": reading.amount(f"price.{unit}")}
            for unit in under(posted.fields, "price")
        ]
        if hedging := reading.fields(_HEDGING_BID):
            bids.append({"command": "bid_hedge", **hedging})
        if not bids:
            raise Malformed("give a price for at least one unit")
        submission = reading.submission(*(Given(bid | bidder, "") for bid in bids))
        then = to("receipt" if caller.member else "auction", auction)
        if "confirm" in posted.fields:
            return Filled(submission, then=then)
        ticket = caller.ledger.seen_by(bidder["member"] or "").ticket(auction)
        left_out = [
            f"This leaves out unit {one.unit}, for which {ticket.member} must bid or be fined."
            for one in ticket.units
            if one.is_lacking and one.unit and one.unit not in under(posted.fields, "price")
        ]
        return Filled(submission, warnings=left_out)

    return _ticket(request, caller, auction).posted(posted, read)


def _whose(caller: Caller, asked: str | None) -> str:
    if (member := caller.party(asked)) is None:
        raise HTTPException(400, "Name the member, as ?member=ID.")
    return member


@router.get("/receipt/{auction:path}")
def receipt(request: Request, caller: Anyone, auction: str, member: str | None = None) -> Response:
    ticket = caller.ledger.seen_by(_whose(caller, member)).ticket(auction)
    return page(request, "receipt.html", ticket=ticket, ledger=caller.ledger.head().ledger)


@router.get("/notices/{member:path}")
def notices(request: Request, caller: Anyone, member: str, download: Download = None) -> Response:
    report = caller.queries.notices(_whose(caller, member))
    return show(request, report, None, download, "notices.html")


@router.get("/notice/{reference:path}")
def notice(
    request: Request, caller: Anyone, reference: str, member: str | None = None, file: bool = False
) -> Response:
    report = caller.queries.notices(_whose(caller, member))
    found, ledger = report.find(reference), caller.ledger.head().ledger
    if file:
        content = notice_page(found, ledger, drill=report.drill).encode()
        return attachment(content, f"{'drill ' * report.drill}{reference}", "html")
    return page(request, "notice.html", notice=found, whose=report.member, ledger=ledger)
