"""What each of the bank's lines is: a debt's payment, one of our transfers, or the undoing of one.

Every match rests on a reference or an account, and none on the amount alone.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta

from tailrace.application.bank.dating import Payment
from tailrace.application.bank.recognising import differ, quoted_in, share_a_bank_id
from tailrace.domain.events.bank import BankLine, Share, ShareKind, Transfer
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.payment_references import debt_in
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.cash import Flow, cash
from tailrace.projections.bank.debts import debts
from tailrace.projections.bank.receipts import Unpaired, receipts
from tailrace.projections.report import View

_TRANSFER = re.compile(r"[A-Z]+-[0-9A-F]{8}-[0-9]+-[0-9]+")
_LATELY = timedelta(days=7)


def share(line: BankLine, amount: Cents, kind: ShareKind, of: str, **more: str | None) -> Share:
    return Share(line=line.line, amount=amount, kind=kind, of=of, **more)


def carrying_out(line: BankLine, transfer: Transfer, most: Cents) -> Share:
    """Or, for a credit, returning it. What is beyond the transfer is a fee or a mistake."""
    amount = min(abs(most), transfer.amount) * (1 if line.amount > 0 else -1)
    return share(line, amount, "paid_out", transfer.member, transfer=transfer.transfer)


def not_debited(book: BankBook) -> dict[str, Transfer]:
    seen = {s.transfer for shares in book.shares.values() for s in shares if s.amount < 0}
    seen.update(book.rejected())
    return {name: one for name, (one, _) in book.transfers.items() if name not in seen}


def of_our_transfers(
    book: BankBook, line: BankLine, message: str | None, awaited: dict[str, Transfer]
) -> list[Share]:
    """`awaited` are those that are not debited yet, and loses those that this line debits."""
    # A member's own payment may well quote one of ours in its text.
    text = line.text if line.amount < 0 or line.is_undoing else ""
    named = _TRANSFER.findall(f"{line.end_to_end or ''} {text}".upper())
    found = [book.transfers[name][0] for name in named if name in book.transfers][:1]
    if line.amount < 0 and not (found or line.is_undoing):
        if instruction := book.instructions.get(message or ""):
            found = [one for one in instruction.file.transfers if one.transfer in awaited]
        elif line.iban:
            alike = (one for one in awaited.values() if one.iban == line.iban)
            found = [one for one in alike if one.amount == -line.amount][:1]
        if sum(one.amount for one in found) != -line.amount:
            return []
    for transfer in found if line.amount < 0 else []:
        awaited.pop(transfer.transfer, None)
    return [carrying_out(line, transfer, line.amount) for transfer in found]


def undone_by(book: BankBook, undoing: BankLine) -> BankLine | None:
    """Of two like payments, the one that was not booked is the one that goes back."""

    def is_evidence(line: BankLine) -> bool:
        same_sender = line.end_to_end and line.end_to_end == undoing.end_to_end
        same_debt = {*quoted_in(line)} & {*quoted_in(undoing)}
        return bool(share_a_bank_id(line, undoing) or same_sender or same_debt)

    # A return has ids of its own, and may name the parties either way round.
    anonymous = undoing.model_copy(update={"uetr": None, "iban": None})
    found = [
        line
        for line in book.lines.values()
        if line.amount == -undoing.amount and line.day <= undoing.day
        if is_evidence(line) and not differ(line, anonymous)
        if not (book.parts.get(line.line) or is_undone(book, line))
    ]
    return max(
        found,
        key=lambda line: (share_a_bank_id(line, undoing), abs(book.unassigned(line)), line.day),
        default=None,
    )


def is_undone(book: BankBook, line: BankLine) -> bool:
    return any(one.kind == "offset" for one in book.shares_of(line))


def undoing_shares(book: BankBook, undoing: BankLine, original: BankLine) -> list[Share]:
    """It takes back whatever the original was. The offsets tie the two, even if of nothing."""
    free = book.unassigned(original)
    return [
        share(original, free, "offset", undoing.line),
        share(undoing, -free, "offset", original.line),
        *(
            one.model_copy(update={"line": undoing.line, "amount": -one.amount})
            for one in book.shares_of(original)
        ),
    ]


class Matcher:
    """Of credits with debts. It remembers what it has matched, so that no debt is met twice."""

    def __init__(self, view: View, book: BankBook) -> None:
        self._accounts, self._debts = view.state.bank_accounts, debts(view)
        self._mark, self.notices = book.events, list[str]()
        self._typed: dict[str, list[Unpaired]] = defaultdict(list)
        for one in receipts(book, cash(view).flows).unpaired:
            if isinstance(one.origin, Flow):
                self._typed[one.origin.debt].append(one)

    def knows(self, reference: str) -> bool:
        return debt_in(reference) in self._debts

    def match(
        self, line: BankLine, references: list[str], amount: Cents, booked: date | datetime
    ) -> Iterator[Share | Payment]:
        """A share alone is of a payment that someone has typed in already."""
        count = 0
        for number in dict.fromkeys(debt_in(one) for one in references if self.knows(one)):
            debt, typed = self._debts[number], self._typed[number]
            if same := next((one for one in typed if one.amount == -amount), None):
                typed.remove(same)
                self.notices.append(f"{line.line} was booked before, as {_entry(same)}.")
                yield share(line, amount, "paid_in", debt.payer)
                return
            for command, part in debt.pay(amount):
                count, amount = count + 1, amount - part
                name = f"bank-{line.line}-{self._mark}.{count}"
                yield Payment(
                    command, share(line, part, "paid_in", debt.payer, booked_as=name), booked
                )
                self.notices += self._doubts(line, debt.payer, typed)

    def why_not(self, line: BankLine) -> str:
        """For what is left of a line."""
        if line.is_undoing:
            return "It undoes a transaction that was not found."
        if line.amount < 0:
            return "It is of no payment file."
        if known := [one for one in quoted_in(line) if self.knows(one)]:
            return f"It is more than was due as {self._debts[debt_in(known[0])].what}."
        whose = [
            name for name, one in self._accounts.items() if line.iban and one.iban == line.iban
        ]
        hint = f" The account is that of {' and '.join(whose)}." if whose else ""
        if line.is_lump:
            return "It is a batch without details. The bank's camt.054 may have them."
        if quoted_in(line) or re.search(r"RF ?[0-9]{2}", line.text.upper()):
            return f"Its reference is mistyped, or not this ledger's.{hint}"
        return f"It quotes no payment reference.{hint}"

    def _doubts(self, line: BankLine, payer: str, typed: list[Unpaired]) -> Iterator[str]:
        account = self._accounts.get(payer)
        if account and account.iban and line.iban not in (None, account.iban):
            yield f"{line.line} pays a debt of {payer}, but from another account, {line.iban}."
        for one in (one for one in typed if abs(one.day - line.day) <= _LATELY):
            yield (
                f"{line.line} is booked as a new payment, though the bank has not shown "
                f"{_entry(one)}. If they are one payment, reverse that entry."
            )


def _entry(typed: Unpaired) -> str:
    position = typed.origin.entry.position if isinstance(typed.origin, Flow) else 0
    return f"the {eur(-typed.amount)} of {typed.party} at position {position}"
