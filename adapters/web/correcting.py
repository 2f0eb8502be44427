"""Correcting or reversing an entry, by a detour if later entries are in the way."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response

from tailrace.adapters.files.commands import read_commands
from tailrace.adapters.files.text import Upload
from tailrace.adapters.html.wording import label
from tailrace.adapters.web.access import Caller, Operator, OperatorHere
from tailrace.adapters.web.booking import form_values
from tailrace.adapters.web.confirming import Booking, Filled, Form, Posted, moved_on
from tailrace.adapters.web.forms.boxes import Reading, as_read, boxes_of, compared
from tailrace.adapters.web.forms.fields import Field, fields_of
from tailrace.adapters.web.workers import progress_of
from tailrace.application.detours import Detour, Way
from tailrace.application.submission import Given, Submission
from tailrace.domain.values.errors import Malformed, Refused, Unknown

router = APIRouter(include_in_schema=False)

Position = Annotated[int, Path(ge=0, lt=2**62)]
# Many commands have a `reason` of their own, so the correction's has another name on the form.
_WHY = Field("why", "text", "Reason for the correction", True, "It is kept in the log.")
_WAYS: tuple[Way, ...] = ("from_now", "unwind")


@dataclass
class Correcting:
    request: Request
    caller: Caller
    position: int
    is_reversal: bool

    def __post_init__(self) -> None:
        if (entry := self.caller.ledger.entry(self.position)) is None:
            raise Unknown("entry at position", str(self.position), [])
        self.entry, self.position = entry, entry.position
        self.old: dict[str, Any] = entry.command.get("replacement", entry.command)
        if not entry.can_be_corrected:
            reason = "no reversal, proposal, payment file or list of guarded commands is corrected"
            raise Refused("corrections", reason, "Book or propose what is meant.")
        self.fields = [
            replace(one, hint="Berlin time. Empty keeps the entry's.") if one.name == "at" else one
            for one in fields_of(self.old["command"])
        ]
        paid = [e for e in entry.events if e.what not in ("entry reversed", "assessments returned")]
        amount = sum(n for event in paid for n in event.postings.values() if n > 0)
        if amount and self.old["command"].startswith(("pay_", "replenish")):
            self.old = {"amount": str(amount)} | self.old  # If it paid all that was due.

    @property
    def booking(self) -> Booking:
        verb = "Reverse" if self.is_reversal else "Correct"
        title = f"{verb} entry {self.position}: {label(self.old['command'])}"
        return Booking(self.request, self.caller, title, "correction.html", self._values)

    def blank(self) -> Response:
        self._require_uncorrected()
        old = {} if self.is_reversal else boxes_of(self.fields, self.old | {"at": None})
        return self.booking.form(old | dict(self.request.query_params))

    def posted(self, posted: Posted) -> Response:
        if self.old["command"] == "terminate":  # Its desk may be gone afterwards.
            posted.fields.pop("desk", None)
        if "confirm" not in posted.fields:  # A preview works the detour out afresh.
            posted.fields.pop("detour", None)
        return self.booking.posted(posted, lambda: self._read_once(posted.fields))

    def _read_once(self, form: Mapping[str, str]) -> Filled:
        """Someone else may have corrected the entry since the preview. A double click has too."""
        filled, is_repeat = self._read(form), False
        if "confirm" in form and (self.entry.reversed_by or self.entry.put_right_by):
            with suppress(Refused):
                again = self.booking.preview_of(filled.submission, form.get("key"))
                is_repeat = again.first_booked is not None
            if not is_repeat:
                self._require_uncorrected()
        return filled

    def _require_uncorrected(self) -> None:
        if by := self.entry.reversed_by or self.entry.put_right_by:
            reason = f"entry {self.position} was already corrected by entry {by}"
            raise Refused("corrections", reason, "If that is wrong too, correct that one.")

    def _values(self, form: Mapping[str, str]) -> dict[str, Any]:
        return form_values(self.caller, self.old["command"], form) | {
            "fields": [_WHY] if self.is_reversal else [_WHY, *self.fields],
            "entry": self.entry,
            "was": list(as_read(self.fields, self.old)),
            "is_reversal": self.is_reversal,
        }

    def _read(self, form: Mapping[str, str]) -> Filled:
        then = f"/entry/{self.position}"
        if "detour" in form:  # It was worked out for the preview, and may be booked by now.
            commands = read_commands(Upload("detour", form["detour"].encode(errors="replace")))
            submission = Submission([Given(one.data, "") for one in commands.given])
            return Filled(submission, then=then, warnings=self._warnings_of(form))
        direct, correction = self._correction(form)
        pairs = list(compared(self.fields, self.old, correction.get("replacement", {})))
        if all(old == new for _, old, new in pairs) and not self.is_reversal:
            raise Malformed("nothing is changed yet")
        if "confirm" not in form:
            self._require_uncorrected()
            try:
                self.booking.preview_of(direct)
            except Refused as refusal:
                if refusal.in_the_way is None:
                    raise
                return self._by_detour(
                    correction, pairs, refusal, form.get("other") or form.get("way")
                )
        return Filled(direct, pairs, then)

    def _correction(self, form: Mapping[str, str]) -> tuple[Submission, dict[str, Any]]:
        reading = Reading(form)
        correction: dict[str, Any] = {"command": "reverse", "position": self.position}
        correction["reason"] = reading.fields([_WHY]).get(_WHY.name)
        if not self.is_reversal:
            kept = {name: self.old[name] for name in ("command", "corrects") if name in self.old}
            correction |= {"command": "restate", "replacement": kept | reading.fields(self.fields)}
        direct = reading.submission(Given(correction, ""))
        return direct, direct.commands[0][1].as_given()

    def _warnings_of(self, form: Mapping[str, str]) -> list[str]:
        """A second person must see a detour's warnings too, so they are not taken from the page."""
        if form.get("confirm") != "propose":
            return []
        found = self._detours(self._correction(form)[1], form.get("way"))
        if found and json.dumps(found[0].commands) == form["detour"]:
            return found[0].warnings
        raise moved_on()

    def _detours(self, correction: dict[str, Any], wanted: str | None) -> list[Detour]:
        ledger, progress = self.caller.ledger, progress_of(self.request)
        tried = (ledger.detour(correction, way, progress=progress) for way in _WAYS)
        return sorted(filter(None, tried), key=lambda one: one.way != wanted)

    def _by_detour(
        self,
        correction: dict[str, Any],
        pairs: Sequence[Sequence[str]],
        refusal: Refused,
        wanted: str | None,
    ) -> Filled:
        if not (found := self._detours(correction, wanted)):
            raise refusal
        detour, *others = found
        return Filled(
            Submission([Given(command, "") for command in detour.commands]),
            pairs,
            warnings=detour.warnings,
            carried={"detour": json.dumps(detour.commands), "way": detour.way},
            values={
                "detour": detour,
                "others": others,
                "in_the_way": self.caller.ledger.entry(refusal.in_the_way or 0),
            },
        )


@router.get("/book/correct/{number}")
def blank_correction(request: Request, caller: Operator, number: Position) -> Response:
    return Correcting(request, caller, number, is_reversal=False).blank()


@router.post("/book/correct/{number}")
def correction(request: Request, caller: OperatorHere, number: Position, posted: Form) -> Response:
    return Correcting(request, caller, number, is_reversal=False).posted(posted)


@router.get("/book/reverse/{number}")
def blank_reversal(request: Request, caller: Operator, number: Position) -> Response:
    return Correcting(request, caller, number, is_reversal=True).blank()


@router.post("/book/reverse/{number}")
def reversal(request: Request, caller: OperatorHere, number: Position, posted: Form) -> Response:
    return Correcting(request, caller, number, is_reversal=True).posted(posted)
