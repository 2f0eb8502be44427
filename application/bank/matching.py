"""What each of the bank's lines is: a debt's payment, one of our transfers, or the undoing of one.

Every match rests on a reference or an account, and none on the amount alone.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta

from tailrace.application.bank.dating import Payment
from tailrace.application.bank.likeness import (
    differ,
    quoted_in,
    share_a_bank_id,
    share_a_reference,
    share_the_senders_id,
)
from tailrace.domain.events.bank import BankLine, Share, ShareKind, Transfer
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.payment_references import debt_in
from tailrace.projections.bank import items
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.cash import Flow, cash
from tailrace.projections.bank.chain import chains
from tailrace.projections.bank.debts import debts
from tailrace.projections.bank.payouts import payouts, sent_before_statements
from tailrace.projections.bank.receipts import Unpaired, receipts
from tailrace.projections.report import View

_TRANSFER = re.compile(r"[A-Z]+-[0-9A-F]{8}-[0-9]+-[0-9]+")
_LATELY, _LONG_AGO = timedelta(days=7), timedelta(days=31)


def share(line: BankLine, amount: Cents, kind: ShareKind, of: str, **more: str | None) -> Share:
    return Share(line=line.line, amount=amount, kind=kind, of=of, **more)


def id_for(book: BankBook, line: BankLine) -> str:
    """Of what is booked for a line next. Two drafts from one book share it, so only one lands."""
    return f"bank-{line.line}-{book.events}"


def carrying_out(line: BankLine, transfer: Transfer, most: Cents) -> Share:
    """Or, for a credit, returning it. What is beyond the transfer is a fee or a mistake."""
    amount = min(abs(most), transfer.amount) * (1 if line.amount > 0 else -1)
    return share(line, amount, "paid_out", transfer.member, transfer=transfer.transfer)


class Transfers:
    """Ours, with what the bank has debited and returned of each."""

    def __init__(self, book: BankBook) -> None:
        self._book, self._rejected = book, book.rejected()

    def awaited(self) -> Iterator[Transfer]:
        for name, (transfer, _) in self._book.transfers.items():
            if not self._book.debited[name] and name not in self._rejected:
                yield transfer

    def shares(self, line: BankLine, message: str | None) -> list[Share]:
        """If it debits or returns some. `message` is the file that it says it is of."""
        # A member's own payment may well quote one of ours in its text.
        text = line.text if line.amount < 0 or line.is_undoing else ""
        named = _TRANSFER.findall(f"{line.end_to_end or ''} {text}".upper())
        known = [self._book.transfers[name][0] for name in named if name in self._book.transfers]
        if known and line.amount > 0:
            pays_a_debt = any(one not in known[0].text for one in quoted_in(line))
            found = self.returning(line, known[0], line.amount) * (not pays_a_debt)
        elif known:
            # A smaller debit that quotes it is the bank's charge for it. One to another account is
            # of a file whose record a restore has lost.
            is_it = -line.amount >= known[0].amount and line.iban in (None, known[0].iban)
            found = [carrying_out(line, known[0], line.amount)] * is_it
        else:
            found = [carrying_out(line, one, line.amount) for one in self._unnamed(line, message)]
        return found

    def returning(self, line: BankLine, transfer: Transfer, amount: Cents) -> list[Share]:
        """No more can come back than has left."""
        name = transfer.transfer
        out = max(transfer.amount, self._book.debited[name]) - self._book.returned[name]
        return [carrying_out(line, transfer, min(out, amount))] if out > 0 else []

    def _unnamed(self, line: BankLine, message: str | None) -> list[Transfer]:
        if line.amount > 0 or line.is_undoing:
            return []
        if instruction := self._book.instructions.get(message or ""):
            # Some banks debit a whole file, and credit what they reject.
            whole = [
                one for one in instruction.file.transfers if not self._book.debited[one.transfer]
            ]
            ways = [whole, [one for one in whole if one.transfer not in self._rejected]]
        else:
            ways = [[one] for one in self.awaited() if one.iban == line.iban]
        return next((way for way in ways if sum(t.amount for t in way) == -line.amount), [])


def undone_by(book: BankBook, undoing: BankLine) -> BankLine | None:
    """None if it could be either of two parties' lines."""

    def evidence(line: BankLine) -> tuple[bool, ...]:
        tests = share_a_bank_id, share_a_reference, share_the_senders_id
        return tuple(test(line, undoing) for test in tests)

    found = [
        line
        for line in book.lines.values()
        if line.amount == -undoing.amount and line.day <= undoing.day
        if any(evidence(line)) and not differ(line, undoing)
        if not (book.parts.get(line.line) or is_undone(book, line))
    ]
    best = [line for line in found if evidence(line) == max(map(evidence, found))]
    if any(differ(line, best[0]) for line in best):
        return None
    # Of two like payments, the one that was not booked is the one that goes back.
    return max(best, key=lambda line: (abs(book.unassigned(line)), line.day), default=None)


def is_undone(book: BankBook, line: BankLine) -> bool:
    return any(
        one.kind == "offset" or (one.amount < 0 < book.returned[one.transfer or ""])
        for one in book.shares_of(line)
    )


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
        self._first_day = book.first_day()
        self._book, self.notices = book, list[str]()
        self._typed: dict[str, list[Unpaired]] = defaultdict(list)
        moved, explained = cash(view), book.explained()
        came_in = receipts(book, moved.flows)
        # A payment that was typed in just before the first statement may be on it.
        is_in_opening = [chain.opening for chain in chains(book)[:1]] == [
            came_in.before_statements - sent_before_statements(payouts(book, moved))
        ]
        for one in came_in.unpaired + ([] if is_in_opening else came_in.just_before):
            if isinstance(one.origin, Flow) and items.of_receipt(one).item not in explained:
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
            recent = (one for one in typed if abs(one.day - line.day) <= _LONG_AGO)
            if same := next((one for one in recent if one.amount == -amount), None):
                typed.remove(same)
                self.notices.append(f"{line.line} was booked before, as {_entry(same)}.")
                yield share(line, amount, "paid_in", debt.payer)
                return
            for command, part in debt.pay(amount):
                count, amount = count + 1, amount - part
                name = f"{id_for(self._book, line)}.{count}"
                yield Payment(
                    command, share(line, part, "paid_in", debt.payer, booked_as=name), booked
                )
                self.notices += self._doubts(line, debt.payer, typed)

    def why_not(self, line: BankLine) -> str:
        """For what is left of a line, once it has been matched."""
        if line.is_undoing:
            return "It undoes a transaction that was not found."
        if line.amount < 0:
            return "It carries out none of our transfers."
        if known := [one for one in quoted_in(line) if self.knows(one)]:
            debt = self._debts[debt_in(known[0])]
            if due := sum(amount for _, amount in debt.due):
                return (
                    f"It is less than the {eur(due)} of {debt.payer}, which is booked only whole."
                )
            return f"It is more than was due as {debt.what}."
        whose = [
            name for name, one in self._accounts.items() if line.iban and one.iban == line.iban
        ]
        hint = f" The account is that of {' and '.join(whose)}." if whose else ""
        if line.is_lump:
            return "It is a batch without details. The bank's camt.054 may have them."
        if quoted_in(line) or re.search(r"RF ?[0-9]{2}", line.text.upper()):
            return f"Its reference is mistyped, or not this ledger's.{hint}"
        return f"It quotes no payment reference.{hint}"

    def typed_twins(self, line: BankLine, payer: str, amount: Cents) -> Iterator[str]:
        typed = (one for some in self._typed.values() for one in some)
        return self._doubts(
            line, payer, [t for t in typed if (t.party, t.amount) == (payer, -amount)]
        )

    def _doubts(self, line: BankLine, payer: str, typed: list[Unpaired]) -> Iterator[str]:
        account = self._accounts.get(payer)
        if account and account.iban and line.iban not in (None, account.iban):
            yield f"{line.line} pays a debt of {payer}, but from another account, {line.iban}."
        start = self._first_day or date.min
        for one in (
            one for one in typed if one.day >= start and abs(one.day - line.day) <= _LATELY
        ):
            yield (
                f"{line.line} is booked as a new payment, though the bank has not shown "
                f"{_entry(one)}. If they are one payment, reverse that entry."
            )


def _entry(typed: Unpaired) -> str:
    position = typed.origin.entry.position if isinstance(typed.origin, Flow) else 0
    return f"the {eur(-typed.amount)} of {typed.party} at position {position}"


def payers(view: View) -> Callable[[BankLine], str | None]:
    """Whose a line is, by the reference that it quotes or else by its account."""
    owed = debts(view)
    holders = {account.iban: name for name, account in view.state.bank_accounts.items()}

    def payer_of(line: BankLine) -> str | None:
        quoted = (owed[debt_in(one)].payer for one in quoted_in(line) if debt_in(one) in owed)
        return next(quoted, holders.get(line.iban) if line.iban else None)

    return payer_of
