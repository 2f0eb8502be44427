"""From a bank's file to commands: first what it takes back, then payments, then the file itself."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from tailrace.application.bank import matching
from tailrace.application.bank.dating import (
    Payment,
    after,
    date_payments,
    moment_of,
    redated,
    try_out,
)
from tailrace.application.bank.files import BankFile, Reported
from tailrace.application.bank.likeness import quoted_in
from tailrace.application.bank.recognising import Recogniser
from tailrace.application.bank.rejections import rejections
from tailrace.application.guard import guarded_names
from tailrace.application.journal import Journal
from tailrace.application.moment import NOW
from tailrace.application.submission import Given, Submission, WorkedOut
from tailrace.application.views import view_at
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.events.bank import BankLine, Share, StatementRecorded
from tailrace.domain.events.base import Record
from tailrace.domain.events.entry import SourceFile
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import eur, euros
from tailrace.projections.bank import items
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.chain import chains
from tailrace.projections.bank.model import Item
from tailrace.projections.bank.receipts import Unpaired
from tailrace.projections.story.words import counted

_AMOUNTS = ("amount", "opening", "closing")


def as_fields(record: Record) -> dict[str, Any]:
    """As a command takes them."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [as_fields(one) for one in value]
        return euros(value) if name in _AMOUNTS else value

    given = record.model_dump(exclude_defaults=True, exclude_none=True)
    return {name: plain(name, value) for name, value in record if name in given and value != {}}


class Import:
    """Of one file, into the book of the journal's present."""

    def __init__(self, journal: Journal, book: BankBook, clock: datetime) -> None:
        self._journal, self._book, self._clock = journal, book, clock
        self._statements: list[StatementRecorded] = []
        self._new: dict[str, Reported] = {}
        self._shares: list[Share] = []
        self._why: dict[str, str] = {}
        self._notices: list[str] = []
        self._still_booked: list[Item] = []

    def submission(self, file: BankFile, source: SourceFile) -> Submission:
        journal = self._journal
        rejected, known = rejections(self._book, file.statuses, self._notices)
        known += self._recognise(file)
        with journal.on_trial():
            self._match_transfers()
            reversals = list(self._undo())
            payments = self._match_credits()
        last_days = (moment_of(journal, one.last_day, self._clock) for one in self._statements)
        at = after(journal, payments, *last_days)
        given = [*reversals, *(payment.given() for payment in payments), *rejected]
        given += (self._recording(statement, at) for statement in self._statements)
        unmatched = [*self._unmatched(), *self._still_booked]
        notices = [*file.notices, *self._notices, *redated(payments), *self._gaps()]
        if known:
            notices.append(f"The ledger had {known:,} of the file's transactions already.")
        if unmatched:
            waiting = counted(len(unmatched), "line")
            notices.append(f"Not matched: {waiting}. Assign or explain each, as `reconcile` lists.")
        worked_out = WorkedOut(known=known, unmatched=unmatched)
        return Submission(given, source, notices=notices, worked_out=worked_out)

    def _recognise(self, file: BankFile) -> int:
        view = view_at(self._journal, NOW, self._clock)
        recogniser, known = Recogniser(self._book, matching.payers(view)), 0
        for statement in sorted(file.statements, key=lambda one: one.first_day):
            recorded, places = recogniser.record(statement) or (None, {})
            known += len({*range(len(statement.lines))} - {*places.values()})
            self._statements += [recorded] if recorded else []
            for name, place in places.items():
                own = Reported(self._book.lines[name], statement.last_day)
                self._new[name] = statement.lines[place] if place < len(statement.lines) else own
        return known

    def _open_lines(self) -> Iterator[BankLine]:
        lines = (self._book.lines[name] for name in self._new)
        return (line for line in lines if self._book.unassigned(line) == line.amount)

    def _take(self, shares: list[Share]) -> None:
        self._book.add_shares(shares)
        self._shares += shares

    def _match_transfers(self) -> None:
        transfers = matching.Transfers(self._book)
        for line in self._open_lines():
            shares = transfers.shares(line, self._new[line.line].message)
            self._take(shares)
            for one in (one for one in shares if one.amount > 0):
                back = f"{eur(one.amount)} of transfer {one.transfer} came back"
                self._notices.append(f"{back}, and is due to {one.of} again. Check its account.")

    def _undo(self) -> Iterator[Given]:
        """Files may come in any order, so an earlier file's reversal may find its original now."""
        book = self._book
        for line in (line for line in book.lines.values() if line.is_undoing and self._new):
            if book.unassigned(line) != line.amount or matching.is_undone(book, line):
                continue
            if original := matching.undone_by(book, line):
                shares = matching.undoing_shares(book, line, original)
                self._take(shares)
                for one in shares:
                    if one.kind == "paid_in" and one.amount < 0:
                        yield from self._reversal(line, one)

    def _reversal(self, line: BankLine, share: Share) -> Iterator[Given]:
        reason = f"The bank took it back on {line.day}, as line {line.line}."
        command = {"command": "reverse", "entry_id": share.booked_as, "reason": reason}
        try:
            if share.booked_as is None:
                raise Refused("corrections", "it was typed in")
            if guarded_names(self._journal, parse_command(command)):
                raise Refused("second person", "reversing it needs a second person")
            try_out(self._journal, [given := Given(command, line.line)], self._clock, keep=True)
        except Refused as refusal:
            item = items.of_receipt(Unpaired(share.of, line.day, share.amount, line, None))
            self._still_booked.append(item)
            named = f" Its entry has the id {share.booked_as}." * bool(share.booked_as)
            self._notices.append(
                f"{line.line} takes back {eur(-share.amount)} of {share.of}, which stays booked "
                f"until a person corrects it: {refusal.reason}.{named}"
            )
        else:
            self._notices.append(
                f"{line.line} takes back a payment of {share.of}, which is reversed."
            )
            yield given

    def _match_credits(self) -> list[Payment]:
        book, found = self._book, list[Share | Payment]()
        if not (lines := sorted(self._open_lines(), key=lambda line: line.day)):
            return []
        matcher = matching.Matcher(view_at(self._journal, NOW, self._clock), book)
        for line in lines:
            if line.amount > 0 and not line.is_undoing:
                booked = self._new[line.line].booked
                found += matcher.match(line, quoted_in(line), line.amount, booked)
            self._why[line.line] = matcher.why_not(line)
        payments = [one for one in found if isinstance(one, Payment)]
        dated = date_payments(self._journal, payments, self._clock)
        self._take([one for one in found if isinstance(one, Share)] + [p.share for p in dated])
        for payment in payments:
            if payment.refusal:
                self._why[payment.share.line] = f"The ledger refused it: {payment.refusal.reason}."
        self._notices += dict.fromkeys(matcher.notices)
        return dated

    def _told(self, line: BankLine) -> BankLine:
        why = self._why.get(line.line, "") if self._book.unassigned(line) else ""
        return line.model_copy(update={"why": why})

    def _recording(self, statement: StatementRecorded, at: datetime | None) -> Given:
        """The last one has all shares. Its id stops another import that began at the same time."""
        shares = self._shares if statement is self._statements[-1] else []
        parts = {"lines": [self._told(line) for line in statement.lines], "shares": shares}
        fields = as_fields(statement.model_copy(update=parts))
        terms = {"command": "record_statement", "id": f"bank-B{statement.number}", "at": at}
        return Given(fields | terms, f"statement {statement.bank_id}")

    def _unmatched(self) -> Iterator[Item]:
        for name in self._new:
            if item := items.unmatched(self._book, self._told(self._book.lines[name])):
                yield item

    def _gaps(self) -> Iterator[str]:
        new = {statement.number for statement in self._statements}
        for chain in chains(self._book):
            for gap in (g for g in chain.gaps if {g.before.number, g.after.number} & new):
                yield f"There is a gap. {items.missing(gap)}"
            for line in chain.denied:
                if any(one.first_day <= line.day <= one.last_day for one in self._statements):
                    yield f"Take care: {line.line} was notified, and its day's statement lacks it."
