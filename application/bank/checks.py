"""What the bank's commands say of each other. Their own rules see only the state, not the book."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from stdnum import iban
from stdnum.exceptions import InvalidFormat, ValidationError

from tailrace.application.bank.paying import RULE, house_account
from tailrace.application.journal import Journal
from tailrace.application.moment import NOW
from tailrace.application.views import view_at
from tailrace.domain.commands import bank
from tailrace.domain.commands.base import Command
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.money import Cents, eur, euros, parse_cents
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.cash import ISSUERS, cash
from tailrace.projections.bank.payouts import Payouts, obstacle, payouts
from tailrace.projections.bank.reconciliation import reconcile
from tailrace.projections.obligations import PARENT

_AGAIN = "Run `payments` again."
# Their amounts change as entries are corrected, so an explanation must say what it is for.
_CHANGING = ("opening", "gap", "overpaid", "paid_by_hand")


class BankChecks:
    """For the commands of one draft. The journal must stand at its present."""

    def __init__(self, journal: Journal, clock: datetime) -> None:
        self._journal, self._clock = journal, clock
        self._known: BankBook | None = None
        self._read_upto = 0

    def require_sound(self, command: Command) -> None:
        self._view = view_at(self._journal, NOW, self._clock)
        match command:
            case bank.SetAccount() if command.iban:
                _require_its_countrys_form(command.iban)
            case bank.RecordStatement():
                self._statement(command)
            case bank.AssignLines():
                self._shares(command.shares)
            case bank.ExplainDifference():
                self._explanation(command)
            case bank.InstructPayments():
                self._instruction(command)
            case bank.RecordRejection():
                self._rejection(command)
            case bank.RecordPaidByHand():
                self._by_hand(command)

    @property
    def _book(self) -> BankBook:
        """A file may have thousands of statements, so the book is not read anew for each."""
        since = list(self._journal.entries_after(self._read_upto)) if self._known else []
        if self._known is None or any(entry.reversal for entry in since):
            self._known, since = BankBook.of(self._view), []
        for entry in since:
            self._known.take_on(entry)
        self._read_upto = self._journal.head.position
        return self._known

    def _statement(self, command: bank.RecordStatement) -> None:
        book, lines = self._book, command.lines or []
        names = {line.line for line in lines}
        if command.number != book.last_number + 1 or names & book.lines.keys():
            reason = "another statement has been recorded since this one was read"
            raise Refused(RULE, reason, "Import its file again.")
        if command.opening is not None:
            repeats = [find("line", name, book.lines).amount for name in command.repeats or {}]
            moved = sum(repeats) + sum(line.amount for line in lines if line.part_of is None)
            if command.opening + moved != command.closing or len(names) < len(lines):
                raise Refused(RULE, "the statement's balances and lines do not add up")

    def _shares(self, shares: list[bank.ShareFields]) -> None:
        book, totals = self._book, defaultdict[str, Cents](int)
        for share in shares:
            totals[share.line] += share.amount
            if share.kind == "offset":
                find("line", share.of, book.lines)
            elif share.of not in (PARENT, ISSUERS):
                self._view.state.member(share.of)
            if share.transfer:
                find("transfer", share.transfer, book.transfers)
        if sum(share.amount for share in shares if share.kind == "offset"):
            raise Refused(RULE, "the offsets do not cancel each other")
        for name, amount in totals.items():
            line = find("line", name, book.lines)
            left = book.unassigned(line)
            if not min(0, line.amount) <= left - amount <= max(0, line.amount):
                raise Refused(RULE, f"only {eur(abs(left))} of {name} is not assigned")

    def _explanation(self, command: bank.ExplainDifference) -> None:
        item = find("open item", command.item, {i.item: i for i in reconcile(self._view).items})
        whole = parse_cents(item.amount)
        if item.kind == "to_instruct":
            hint = "If it was sent in another way, book `record_paid_by_hand`."
            raise Refused(RULE, f"{item.item} is money that is owed", hint)
        if command.amount is None and item.kind in _CHANGING and whole:
            reason = f"{item.item} may change, so its explanation needs an amount"
            raise Refused(RULE, reason, f"For all of it, give amount={euros(whole)}.")
        amount = whole if command.amount is None else command.amount
        if amount != whole and not min(0, whole) < amount < max(0, whole):
            raise Refused(RULE, f"the amount must be a part of the {eur(whole)} of {item.item}")

    def _instruction(self, command: bank.InstructPayments) -> None:
        book, state = self._book, self._view.state
        names = {transfer.transfer for transfer in command.transfers}
        is_new = len(names - book.transfers.keys()) == len(command.transfers)
        if command.message in book.instructions or not is_new:
            raise Refused(
                RULE, f"{command.message} or its transfers are already instructed", _AGAIN
            )
        ids = [command.message, *names]
        texts = [command.holder, *(text for t in command.transfers for text in (t.holder, t.text))]
        if max(map(len, ids)) > 35 or not all(len(t) <= 140 and t.isprintable() for t in texts):
            raise Refused(RULE, "a bank takes ids of 35 letters, and names and texts of 140")
        if command.iban != house_account(state).iban:
            raise Refused(RULE, f"{command.iban} is not the house's account", _AGAIN)
        due = {party: one.to_instruct for party, one in payouts(book, cash(self._view)).items()}
        for transfer in command.transfers:
            party, left = transfer.member, due.get(transfer.member, 0)
            if why := obstacle(state, party):
                raise Refused(RULE, f"nothing can be instructed to {party}: {why}")
            if transfer.iban != state.bank_accounts[party].iban:
                raise Refused(RULE, f"{transfer.iban} is not the account of {party}", _AGAIN)
            if transfer.amount > left:
                raise Refused(RULE, f"only {eur(max(0, left))} is due to {party}", _AGAIN)
            due[party] -= transfer.amount

    def _rejection(self, command: bank.RecordRejection) -> None:
        book = self._book
        transfers = book.transfers_in(command.message, command.transfers or ())
        if {*(command.transfers or transfers)} <= book.rejected().keys():
            raise Refused(RULE, "that rejection is already recorded")

    def _by_hand(self, command: bank.RecordPaidByHand) -> None:
        paid = payouts(self._book, cash(self._view))
        for party, amount in command.amounts.items():
            one = paid.get(party, Payouts(date.min))
            if amount > (due := max(0, one.to_instruct)):
                raise Refused(RULE, f"what is due to {party} and not instructed is {eur(due)}")
            if -amount > (sent := sum(one.by_hand.values())):
                raise Refused(RULE, f"what was sent to {party} by hand, undebited, is {eur(sent)}")

    def sent_too_much(self) -> Iterator[str]:
        """For after a correction."""
        self._view = view_at(self._journal, NOW, self._clock)
        for party, paid in payouts(self._book, cash(self._view)).items():
            if paid.to_instruct < 0:
                more = f"{eur(-paid.to_instruct)} more has been sent to {party}"
                yield f"Take care: {more} than the ledger now pays out. Its next payout is less."


def _require_its_countrys_form(number: str) -> None:
    try:
        iban.validate(number, check_country=False)
    except ValidationError as error:
        fault = "the wrong length or form" if isinstance(error, InvalidFormat) else "no country"
        raise Refused(RULE, f"{number} has {fault} for an IBAN") from None
