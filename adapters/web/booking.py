"""A form for each command."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from tailrace.adapters.html.wording import label
from tailrace.adapters.web.access import Booker, Caller
from tailrace.adapters.web.confirming import Booking, Filled, Form, to
from tailrace.adapters.web.forms.boxes import Reading, as_read, boxes_of
from tailrace.adapters.web.forms.fields import Field, fields_of
from tailrace.adapters.web.home import inbox
from tailrace.adapters.web.pages import page
from tailrace.adapters.web.tokens import ALONE, is_alone
from tailrace.application.submission import Given
from tailrace.domain.aggregates.approvals import REQUIRE_APPROVAL
from tailrace.domain.commands.catalogue import COMMANDS, SECTIONS
from tailrace.domain.rules.approval import MEMBERS_COMMANDS
from tailrace.domain.values.errors import find

router = APIRouter(include_in_schema=False)

# They have pages of their own, which start from the entry.
_CORRECTIONS = {"restate": "correct", "reverse": "reverse"}
# What a member's form is about is settled by the link that opened it.
_SETTLED_FOR_MEMBERS = ("default", "line", "member", "notice")


def form_values(caller: Caller, command: str, form: Mapping[str, str]) -> dict[str, Any]:
    choices = caller.ledger.suggestions(command, form).choices
    if caller.member:
        public = {name: choices[name] for name in ("default", "auction", "unit")}
        choices = public | {"member": [caller.member]}
    return {"about": COMMANDS[command].__doc__, "choices": choices}


def _fields(caller: Caller, command: str) -> Sequence[Field]:
    find("command", command, COMMANDS)
    if caller.member is None:
        return fields_of(command)
    if command not in MEMBERS_COMMANDS:
        raise HTTPException(403, "A member can only bid, answer an offer, or object to a notice.")
    return [field for field in fields_of(command) if field.name != "at"]


def _booking(request: Request, caller: Caller, command: str) -> Booking:
    fields = _fields(caller, command)

    def values(form: Mapping[str, str]) -> dict[str, Any]:
        settled = _SETTLED_FOR_MEMBERS if caller.member else ("notice", "line")
        fixed = [field.name for field in fields if field.name in settled and form.get(field.name)]
        return form_values(caller, command, form) | {"fields": fields, "fixed": fixed}

    return Booking(request, caller, label(command), "form.html", values)


@router.get("/book")
def choose(request: Request, caller: Booker, booked: int | None = None) -> Response:
    """The page's frame tells of what was `booked`."""
    if caller.member:
        return inbox(request, caller.ledger.seen_by(caller.member))
    sections = {title: kinds for title, kinds in SECTIONS.items() if title != "Corrections"}
    return page(request, "book.html", sections=sections)


@router.get("/book/{command}")
def blank_form(request: Request, caller: Booker, command: str) -> Response:
    booking, given = _booking(request, caller, command), dict(request.query_params)
    if command in _CORRECTIONS:
        return page(request, "which_entry.html", title=booking.title, form=_CORRECTIONS[command])
    if caller.member:
        return booking.form(given | {"member": caller.member})
    suggested = caller.ledger.suggestions(command, given).values
    return booking.form(boxes_of(fields_of(command), suggested) | given)


@router.post("/book/{command}")
def filled_form(request: Request, caller: Booker, command: str, posted: Form) -> Response:
    def read() -> Filled:
        fields, reading = _fields(caller, command), Reading(posted.fields)
        data = {"command": command} | reading.fields(fields)
        submission = reading.submission(Given(data, ""))
        given = submission.commands[0][1].as_given()
        entered = [] if command in _CORRECTIONS else list(as_read(fields, given))
        is_stuck = command == REQUIRE_APPROVAL and given["commands"] and is_alone(caller)
        return Filled(submission, entered, _then(caller, given), [ALONE] * bool(is_stuck))

    return _booking(request, caller, command).posted(posted, read)


def _then(caller: Caller, command: Mapping[str, Any]) -> str:
    if COMMANDS[command["command"]] in SECTIONS["The bank"]:
        return "/reconcile"
    if not caller.member:
        return to("desk", command["default"]) if "default" in command else "/book"
    if "auction" in command:
        return to("receipt", command["auction"])
    return to("notice", command["notice"]) if "notice" in command else "/"
