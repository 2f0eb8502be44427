"""How every form books: it shows what that would mean, and then books exactly what it showed."""

import base64
import binascii
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import UploadFile

from tailrace.adapters.files.text import Upload, within_limit
from tailrace.adapters.tables import bank
from tailrace.adapters.tables import log as log_tables
from tailrace.adapters.tables import preview as changes
from tailrace.adapters.web.access import Caller, log_booking, root
from tailrace.adapters.web.pages import page
from tailrace.adapters.web.problems import Fault, faults_of
from tailrace.adapters.web.reception import leave_line, turn_of
from tailrace.adapters.web.sizes import MAX_UPLOAD_BYTES, MEMBERS_BOXES
from tailrace.adapters.web.workers import body_of, progress_of
from tailrace.application.submission import Submission
from tailrace.domain.values.errors import Malformed, Refused
from tailrace.projections.receipts import Preview

MOST_BOXES = 20_000  # Two for each debt of thousands of members.
MOST_TICKED_SINGLY = 8  # More warnings than this, as from a table, are ticked as one.
_OF_ONE_STEP = (
    "change",
    "confirm",
    "csrf",
    "fingerprint",
    "key",
    "more",
    "other",
    "seen",
    "shown",
    "ticks",
)


@dataclass(frozen=True)
class Posted:
    fields: dict[str, str]
    upload: Upload | None

    def file(self) -> Upload:
        if self.upload is None:
            raise Malformed("choose a file")
        return within_limit(self.upload)

    @property
    def carried(self) -> dict[str, str]:
        """What goes from the form to its preview, and back."""
        return {
            name: text
            for name, text in self.fields.items()
            if text and name.partition(".")[0] not in _OF_ONE_STEP
        }


async def _posted(request: Request) -> Posted:
    """The server keeps nothing between preview and confirmation, so the page carries the file."""
    await body_of(request)
    boxes = MEMBERS_BOXES if request.state.caller.member else MOST_BOXES
    async with request.form(max_part_size=MAX_UPLOAD_BYTES, max_files=1, max_fields=boxes) as form:
        fields = {name: value for name, value in form.items() if isinstance(value, str)}
        request.state.caller.check_form(fields.get("csrf"))
        upload = None
        if isinstance(file := form.get("file"), UploadFile) and file.filename:
            upload = within_limit(Upload(file.filename, await file.read()))
            fields |= {
                "filename": upload.name,
                "content": base64.b64encode(upload.content).decode(),
            }
        elif "content" in fields:
            try:
                upload = Upload(fields.get("filename", ""), base64.b64decode(fields["content"]))
            except (binascii.Error, ValueError):
                raise Malformed("the file did not arrive whole; choose it again") from None
    return Posted(fields, upload)


# It must follow the caller among a route's parameters.
Form = Annotated[Posted, Depends(_posted)]


@dataclass
class Filled:
    """What a form comes to. `entered` has a label and its values for each box that was filled."""

    submission: Submission
    entered: Sequence[Sequence[str]] = ()
    then: str = "/book"  # Where a booking leads, unless the form came from the desk.
    warnings: Sequence[str] = ()
    carried: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Any] = field(default_factory=dict)  # For the preview's page.


@dataclass
class Booking:
    """One form's way from blank to booked. `values` gives what its template needs."""

    request: Request
    caller: Caller
    title: str
    template: str
    values: Callable[[Mapping[str, str]], dict[str, Any]]

    def form(
        self,
        form: Mapping[str, str],
        faults: Sequence[Fault] = (),
        status: int = 200,
        more: str = "",
    ) -> Response:
        values: dict[str, Any] = {"title": self.title, "form": form, "faults": faults, "more": more}
        return page(self.request, self.template, status=status, **values, **self.values(form))

    def posted(self, posted: Posted, as_filled: Callable[[], Filled]) -> Response:
        fields = posted.fields

        def read() -> Filled:
            filled = as_filled()
            return replace(filled, submission=filled.submission.said_to_be_new(fields.get("new")))

        try:
            if "confirm" in fields and is_ticked(fields):
                return self._book(read(), fields)
            leave_line(self.request)
            if "change" in fields or "more" in fields:
                return self.form(posted.carried, more=fields.get("more", ""))
            return self._preview(read(), posted)
        except (Malformed, Refused) as error:
            leave_line(self.request)
            return self.form(posted.carried, *faults_of(self.request, error, posted.carried))

    def preview_of(self, submission: Submission, key: str | None = None) -> Preview:
        caller = self.caller
        return caller.ledger.preview(
            caller.vetted(submission, key),
            actor=caller.token.actor,
            progress=None if caller.member else progress_of(self.request),
        )

    def _preview(self, filled: Filled, posted: Posted) -> Response:
        preview, was_unticked = self.preview_of(filled.submission), "confirm" in posted.fields
        warnings = [*filled.warnings, *preview.warnings]
        return page(
            self.request,
            "preview.html",
            status=400 if was_unticked else 200,
            title=self.title,
            preview=preview,
            warnings=warnings,
            ticks=ticks_for(warnings),
            was_unticked=was_unticked,
            shown=_digest(preview),
            entered=filled.entered,
            changes=[changes.layers(preview), changes.parties(preview)],
            holds=preview.table and log_tables.holdings(preview.table),
            unmatched=bank.items("Not matched", preview.unmatched or []),
            details=[log_tables.entries(preview.entries), log_tables.postings(preview.entries)],
            form={**posted.carried, **filled.carried},
            key=secrets.token_hex(16),
            **filled.values,
        )

    def _book(self, filled: Filled, fields: Mapping[str, str]) -> Response:
        request, caller, key = self.request, self.caller, fields.get("key") or None
        if fields["confirm"] == "propose" and not caller.member:
            return self._propose(filled, fields)
        if fields.get("shown") and not caller.member:
            # The same events can mean something else by now: a rival may have booked this very
            # payment, so that it would no longer meet a debt.
            again = self.preview_of(filled.submission, key)
            if again.entries and _digest(again) != fields["shown"]:
                raise moved_on()
        result = caller.ledger.apply(
            # The key makes a double click, or a reload, book once.
            caller.vetted(filled.submission, key),
            actor=caller.token.actor,
            expect=fields.get("fingerprint", ""),
            progress=None if caller.member else progress_of(request),
            turn=turn_of(request),
        )
        log_booking(request, result)
        then = way_back(fields) or filled.then
        position = result.first_booked or result.position
        return RedirectResponse(f"{root(request)}{then}?booked={position}", 303)

    def _propose(self, filled: Filled, fields: Mapping[str, str]) -> Response:
        request, caller = self.request, self.caller
        receipt = caller.ledger.propose(
            caller.vetted(filled.submission, fields.get("key") or None),
            actor=caller.token.as_person,
            expect=fields.get("fingerprint", ""),
            warnings=filled.warnings,
            progress=progress_of(request),
            turn=turn_of(request),
        )
        log_booking(request, receipt)
        then = way_back(fields) or to("proposal", receipt.proposal)
        return RedirectResponse(f"{root(request)}{then}?proposed={receipt.proposal}", 303)


def moved_on() -> Refused:
    reason = "the ledger has moved on, and this would no longer do what was shown"
    return Refused("confirmation", reason, "Look at it again.")


def to(path: str, name: object) -> str:
    return f"/{path}/{quote(str(name), safe='')}"


def way_back(form: Mapping[str, str]) -> str | None:
    """A form that was opened from a desk, or from the first page, leads back there."""
    return to("desk", form["desk"]) if form.get("desk") else "/" if form.get("home") else None


def _digest(preview: Preview) -> str:
    owed = {name: party.owes_change for name, party in preview.parties.items()}
    return sha256(repr((owed, len(preview.warnings))).encode()).hexdigest()


def ticks_for(warnings: Sequence[str]) -> int:
    return len(warnings) if len(warnings) <= MOST_TICKED_SINGLY else 1


def is_ticked(fields: Mapping[str, str]) -> bool:
    ticked = sum(name.startswith("seen.") for name in fields)
    return fields.get("ticks", "0") == str(ticked)
