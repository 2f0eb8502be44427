"""The console's pages that take a file: one to book, or a table of stress losses."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request, Response

from tailrace.adapters.files.commands import read_commands
from tailrace.adapters.imports.kinds import KINDS, STATEMENT
from tailrace.adapters.imports.options import TableOptions
from tailrace.adapters.tables.documents import document
from tailrace.adapters.web.access import Caller, Operator, Staff
from tailrace.adapters.web.confirming import Booking, Filled, Form
from tailrace.adapters.web.moments import TimeTravel
from tailrace.adapters.web.pages import page
from tailrace.adapters.web.workers import progress_of

router = APIRouter(include_in_schema=False)


def _options(fields: Mapping[str, str]) -> TableOptions:
    given = {name: value or None for name, value in fields.items()}
    ignore, column = (
        [line for line in fields.get(name, "").splitlines() if line.strip()]
        for name in ("ignore", "column")
    )
    return TableOptions(
        decimal=given.get("decimal"),
        date_order=given.get("date_order"),
        encoding=given.get("encoding"),
        eur="eur" in given,
        sheet=given.get("sheet"),
        ignore=ignore,
        column=column,
        skip_rows=given.get("skip_rows"),
        zone=given.get("zone"),
        overlap=given.get("overlap"),
        hidden=given.get("hidden"),
        whole="whole" in given,
    )


def _booking(request: Request, caller: Caller) -> Booking:
    return Booking(
        request, caller, "Upload", "upload.html", lambda _: {"kinds": [*KINDS, STATEMENT]}
    )


@router.get("/upload")
def blank_upload(request: Request, caller: Operator) -> Response:
    asked = request.query_params
    return _booking(request, caller).form({n: asked[n] for n in ("kind", "home") if n in asked})


@router.post("/upload")
def filled_upload(request: Request, caller: Operator, posted: Form) -> Response:
    def read() -> Filled:
        kind, options = posted.fields.get("kind", ""), _options(posted.fields)
        if kind == "commands":
            return Filled(read_commands(posted.file(), options.encoding))
        at = posted.fields.get("at") or None
        table = caller.ledger.read_table(kind, posted.file(), at=at, options=options)
        return Filled(table, then="/reconcile" if kind == STATEMENT else "/book")

    return _booking(request, caller).posted(posted, read)


@router.get("/stress")
def blank_stress(request: Request, caller: Staff, when: TimeTravel) -> Response:
    members = caller.ledger.known_ids()["member"]
    return page(request, "stress.html", when, form={}, laid_out=None, members=members)


@router.post("/stress")
def filled_stress(request: Request, caller: Staff, when: TimeTravel, posted: Form) -> Response:
    ledger, options = caller.ledger, _options(posted.fields)
    result = ledger.stress(posted.file(), options=options, progress=progress_of(request), **when)
    values: dict[str, Any] = {"laid_out": document(result), "members": ledger.known_ids()["member"]}
    return page(request, "stress.html", when, form=posted.fields, **values)
