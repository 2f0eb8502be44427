"""Forms that book many commands at once: payments, duties and new members."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Request, Response

from tailrace.adapters.html.wording import label, money
from tailrace.adapters.web.access import Caller, Operator, OperatorHere
from tailrace.adapters.web.confirming import Booking, Filled, Form
from tailrace.adapters.web.forms.boxes import Reading, under
from tailrace.adapters.web.forms.fields import Field, fields_of
from tailrace.application.submission import Given
from tailrace.domain.commands.catalogue import COMMANDS
from tailrace.domain.values.errors import Malformed, Problem

router = APIRouter(include_in_schema=False)

_PAYMENTS = {name for name, kind in COMMANDS.items() if "amount" in kind.model_fields}


def _shared(command: str, *names: str) -> list[Field]:
    """The fields that a form asks for once, and gives to each of its commands."""
    return [field for field in fields_of(command) if field.name in (*names, "at", "note")]


@dataclass(frozen=True)
class Debt:
    """All that one command would meet. `key` is that command, as a query string."""

    key: str
    payer: str
    what: str
    amount: Decimal
    due: date | None
    overdue: bool


def _debts(caller: Caller, kind: str) -> list[Debt]:
    """Payments meet the oldest debt first, so a payer has one row for each kind."""
    found: dict[str, Debt] = {}
    for owed in caller.ledger.status().obligations:
        if owed.amount and owed.met_by["command"] in _PAYMENTS and owed.kind.endswith(kind):
            key = urlencode(owed.met_by)
            first = Debt(key, owed.payable_by, owed.what, Decimal(0), owed.due, owed.overdue)
            debt = found.get(key, first)
            found[key] = replace(debt, amount=debt.amount + owed.amount)
    return list(found.values())


def _payments(request: Request, caller: Caller) -> Booking:
    def values(form: Mapping[str, str]) -> dict[str, Any]:
        return {"debts": _debts(caller, form.get("kind", "")), "fields": _shared("replenish")}

    return Booking(request, caller, "Record payments", "payments.html", values)


@router.get("/book/payments")
def blank_payments(request: Request, caller: Operator) -> Response:
    return _payments(request, caller).form(request.query_params)


@router.post("/book/payments")
def filled_payments(request: Request, caller: OperatorHere, posted: Form) -> Response:
    def read() -> Filled:
        reading, given, entered = Reading(posted.fields), [], []
        shared = reading.fields(_shared("replenish"))
        for key in under(posted.fields, "paid"):
            command = dict(parse_qsl(key))
            if command.get("command") not in _PAYMENTS:
                raise Malformed("only payments can be booked here")
            payer = command.get("member") or " ".join(
                [label(command["command"]), *[*command.values()][1:]]
            )
            amount = reading.amount(box := f"amount.{key}")
            if amount is None or Decimal(amount) <= 0:
                reading.problems.append(Problem("expected more than zero", payer, box))
                continue
            given.append(Given(command | shared | {"amount": amount}, payer))
            entered.append((payer, money(Decimal(amount))))
        if not (given or reading.problems):
            raise Malformed("tick at least one payment")
        return Filled(reading.submission(*given), entered, "/book/payments")

    return _payments(request, caller).posted(posted, read)


def _duties(request: Request, caller: Caller) -> Booking:
    def values(form: Mapping[str, str]) -> dict[str, Any]:
        if name := form.get("desk"):
            duties = caller.ledger.desk(name).duties
        else:
            duties = [one for one in caller.ledger.status().obligations if one.kind == "duty"]
        return {"duties": duties, "fields": _shared("discharge_duty", "done_at")}

    return Booking(request, caller, "Mark duties done", "duties.html", values)


@router.get("/book/duties")
def blank_duties(request: Request, caller: Operator) -> Response:
    return _duties(request, caller).form(request.query_params)


@router.post("/book/duties")
def filled_duties(request: Request, caller: OperatorHere, posted: Form) -> Response:
    def read() -> Filled:
        reading = Reading(posted.fields)
        shared = {"command": "discharge_duty"} | reading.fields(
            _shared("discharge_duty", "done_at")
        )
        given = [
            Given(shared | {"duty": duty, "evidence": evidence}, duty)
            for duty, evidence in under(posted.fields, "evidence").items()
        ]
        if not given:
            raise Malformed("give the evidence for at least one duty")
        return Filled(reading.submission(*given), then="/")

    return _duties(request, caller).posted(posted, read)


def _members(request: Request, caller: Caller) -> Booking:
    values = {"fields": _shared("admit_member")}
    return Booking(request, caller, "Admit members", "members.html", lambda _: values)


@router.get("/book/members")
def blank_members(request: Request, caller: Operator) -> Response:
    return _members(request, caller).form(request.query_params)


@router.post("/book/members")
def filled_members(request: Request, caller: OperatorHere, posted: Form) -> Response:
    def read() -> Filled:
        reading, given, entered = Reading(posted.fields), [], []
        shared = {"command": "admit_member"} | reading.fields(_shared("admit_member"))
        for number, line in enumerate(posted.fields.get("members", "").splitlines(), start=1):
            member, *name = (part.strip() for part in re.split("[\t;,]", line, maxsplit=1))
            if line.strip():
                terms = {"member": member, "name": "".join(name) or None}
                given.append(Given(shared | terms, f"Line {number}"))
                entered.append((member, "".join(name)))
        if not given:
            raise Malformed([Problem("expected at least one member", field="members")])
        return Filled(reading.submission(*given), entered, "/")

    return _members(request, caller).posted(posted, read)
