"""How a Ledger is tied to the house's bank account. Its drafts are booked with `apply`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any, Unpack

from tailrace.adapters.files.text import Upload
from tailrace.adapters.ledger.base import Address, At, Base, as_upload, read_field
from tailrace.application import index
from tailrace.application.moment import NOW, Moment
from tailrace.application.views import view_at
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import Malformed, Problem, Refused, find
from tailrace.domain.values.parsing import parse_payment
from tailrace.domain.values.times import parse_date

if TYPE_CHECKING:
    from tailrace.application.journal import Journal
    from tailrace.application.submission import Submission
    from tailrace.projections.bank.model import Reconciliation


class Treasury(Base):
    def read_statement(self, file: Address | Upload, *, encoding: str | None = None) -> Submission:
        """A camt.053, a camt.054 or a pain.002, as the commands that book what is new in it."""
        from tailrace.adapters.iso20022.reading import read_bank_file
        from tailrace.application.bank.importing import Import
        from tailrace.projections.bank.book import BankBook

        upload = as_upload(file)

        def draft(journal: Journal) -> Submission:
            view = view_at(journal, NOW, clock := self._clock())
            book, own = BankBook.of(view), view.state.iban(HOUSE)
            accounts = {statement.account for statement in book.statements}
            accounts |= {own} if own else set()
            read = read_bank_file(upload, accounts, encoding)
            return Import(journal, book, clock).submission(read, upload.source)

        return self._drafted(f"statement {upload.source.sha256}", draft)

    def draft_assignment(
        self, line: str, to: str, *, amount: object = None, purpose: str | None = None
    ) -> Submission:
        """The commands that give a bank's line to a payment reference, member, transfer or line.

        With a `purpose`, contribution or recovery, it is booked as that for the member or default.
        """
        from tailrace.application.bank.assigning import PURPOSES, Assignment

        cents = None if amount is None else read_field(parse_payment, amount, "amount")
        if purpose not in (None, *PURPOSES):
            raise Malformed([Problem(f"expected {' or '.join(PURPOSES)}", field="purpose")])
        return self._drafted(
            f"assign {[line, to, cents, purpose]}",
            lambda journal: Assignment(journal, line.strip(), self._clock()).submission(
                to.strip(), cents, purpose
            ),
        )

    def draft_payments(self, on: date | str | None = None) -> Submission:
        """The command that instructs all that is paid out and not yet instructed, if there is any.

        Its receipt names the `payment_file`. `on` is the day of execution, by default today.
        """
        from tailrace.application.bank.paying import draft_payments

        day = None if on is None else read_field(parse_date, on, "on")
        return self._drafted(
            f"payments {day}", lambda journal: draft_payments(journal, day, self._clock())
        )

    def payment_file(self, message: str) -> bytes:
        """The pain.001 of an instruction. It is the same each time, so a bank knows a copy."""
        from tailrace.adapters.iso20022.pain001 import payment_file
        from tailrace.application.bank.paying import RULE
        from tailrace.projections.bank.book import BankBook

        with self._view() as view:
            book = BankBook.of(view)
        file, entry = find("payment file", message, book.instructions)
        if book.transfers_in(message) <= book.rejected().keys():
            reason = f"{message} was rejected or never sent, so sending it now would pay twice"
            raise Refused(RULE, reason, f"The log has it at position {entry.position}.")
        return payment_file(file, entry.header.recorded_at)

    def reconcile(self, **moment: Unpack[At]) -> Reconciliation:
        """The ledger's cash against the bank's, and each item that explains the difference."""
        from tailrace.projections.bank.reconciliation import reconcile

        with self._reader.reading() as journal:
            upto, until = journal.bounds(Moment.parse(**moment))
            return reconcile(view_at(journal, Moment(upto), self._clock()), until)

    def journal(self, **moment: Unpack[At]) -> str:
        """All postings as a plain-text journal with balance assertions."""
        from tailrace.adapters.files import plain_text

        when = Moment.parse(**moment)
        with self._reader.reading() as journal:
            upto, until = journal.bounds(when)
            entries = [entry for entry in journal.find(index.POSTS) if entry.end <= upto]
            view = view_at(journal, when, self._clock())
            return "\n".join(plain_text.journal(view, entries, until, journal.ledger)) + "\n"

    def _drafted(self, asked: str, draft: Callable[[Journal], Submission]) -> Submission:
        from tailrace.application.submission import WorkedOut

        with self._reader.reading() as journal:
            found, position = draft(journal), journal.head.position
        terms: dict[str, Any] = {"position": position, "asked": asked}
        terms["again"] = lambda: self._drafted(asked, draft)
        return replace(found, worked_out=replace(found.worked_out or WorkedOut(), **terms))
