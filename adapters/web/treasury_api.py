"""The API's routes for the bank's files."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import PlainTextResponse

from tailrace.adapters.web.access import Caller, Operator, Staff, log_booking
from tailrace.adapters.web.api import PROBLEMS, Body, Expect, ExpectLedger, IdempotencyKey, takes
from tailrace.adapters.web.moments import TimeTravel
from tailrace.adapters.web.reading import attachment
from tailrace.adapters.web.reception import leave_line, turn_of
from tailrace.adapters.web.workers import progress_of
from tailrace.application.submission import Submission
from tailrace.projections.bank.model import Reconciliation
from tailrace.projections.receipts import Applied, Preview, ProposalReceipt

router = APIRouter(prefix="/api", responses=PROBLEMS)

Receipt = Preview | ProposalReceipt | Applied


class Booking:
    """The options of a route whose commands are worked out from the ledger."""

    def __init__(
        self,
        request: Request,
        dry_run: bool = False,
        propose: Annotated[bool, Query(description="Propose it to a second person.")] = False,
        expect: Expect = None,
        expect_ledger: ExpectLedger = None,
        idempotency_key: IdempotencyKey = None,
    ) -> None:
        self._request, self._dry_run, self._propose = request, dry_run, propose
        self._expect, self._expect_ledger, self._key = expect, expect_ledger, idempotency_key

    def book(self, caller: Caller, drafted: Submission) -> Receipt:
        request, ledger, submission = (
            self._request,
            caller.ledger,
            caller.vetted(drafted, self._key),
        )
        progress, turn, expect = progress_of(request), turn_of(request), self._expect
        if self._expect_ledger is not None:
            ledger.require(self._expect_ledger)
        if self._dry_run:
            leave_line(request)
            return ledger.preview(submission, actor=caller.token.actor, progress=progress)
        receipt: Applied
        if self._propose:
            person = caller.token.as_person
            receipt = ledger.propose(submission, actor=person, expect=expect, turn=turn)
        else:
            actor = caller.token.actor
            receipt = ledger.apply(submission, actor=actor, expect=expect, turn=turn)
        log_booking(request, receipt)
        return receipt


Options = Annotated[Booking, Depends()]


@router.get("/reconcile")
def reconcile(caller: Staff, when: TimeTravel) -> Reconciliation:
    """The ledger's cash against the bank's, and each item that explains the difference."""
    return caller.ledger.reconcile(**when)


@router.post("/statements", openapi_extra=takes("application/xml", {"type": "string"}))
def import_statement(caller: Operator, body: Body, options: Options) -> Receipt:
    """Book what is new in a camt.053, a camt.054 or a pain.002."""
    return options.book(caller, caller.ledger.read_statement(body))


@router.post("/assignments")
def assign(
    caller: Operator,
    options: Options,
    line: str,
    to: Annotated[str, Query(description="A payment reference, member, transfer or line.")],
    amount: str | None = None,
    purpose: Literal["contribution", "recovery"] | None = None,
) -> Receipt:
    """Say what a bank's line is, and book it as that."""
    drafted = caller.ledger.draft_assignment(line, to, amount=amount, purpose=purpose)
    return options.book(caller, drafted)


@router.post("/payments")
def payments(caller: Operator, options: Options, on: str | None = None) -> Receipt:
    """Instruct all that is paid out and not yet instructed. The receipt names the file."""
    return options.book(caller, caller.ledger.draft_payments(on))


@router.get(
    "/payments/{message:path}",
    response_class=Response,
    responses={200: {"content": {"application/xml": {"schema": {"type": "string"}}}}},
)
def payment_file(caller: Staff, message: str) -> Response:
    """A recorded payment file, as pain.001."""
    return attachment(caller.ledger.payment_file(message), message, "xml")


@router.get("/journal", response_class=PlainTextResponse)
def journal(caller: Staff, when: TimeTravel) -> Response:
    """All postings as a plain-text journal with balance assertions."""
    return attachment(caller.ledger.journal(**when).encode(), "tailrace", "journal")
