"""From what the ledger has paid out, and not yet instructed, to the command for a payment file."""

from datetime import date, datetime

from tailrace.application.journal import Journal
from tailrace.application.moment import NOW
from tailrace.application.submission import Given, Submission, WorkedOut
from tailrace.application.views import view_at
from tailrace.domain.aggregates.bank_account import BankAccount
from tailrace.domain.aggregates.state import State
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import eur, euros
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.cash import cash
from tailrace.projections.bank.payouts import Payouts, obstacle, payouts
from tailrace.projections.story.words import on

RULE = "the bank"


def house_account(state: State) -> BankAccount:
    account = state.bank_accounts.get(HOUSE)
    if account is None or account.iban is None:
        hint = f"Book `set_account` with the member {HOUSE}."
        raise Refused(RULE, "the house has no IBAN to pay from", hint)
    return account


def draft_payments(journal: Journal, day: date | None, clock: datetime) -> Submission:
    view = view_at(journal, NOW, clock)
    state, book = view.state, BankBook.of(view)
    house, day = house_account(state), day or view.today
    # A bank refuses an id that it has seen. If a restore loses this entry, the next file bounces.
    ledger = (journal.ledger or "").replace("-", "")[:8].upper()
    message = f"{'DRILL' if view.drill else 'TR'}-{ledger}-{len(book.instructions) + 1}"
    transfers, notices = list[dict[str, object]](), []
    explained = book.explained()
    debits = [n for n in book.lines.values() if book.unassigned(n) < 0 and n.line not in explained]
    for party, paid in payouts(book, cash(view)).items():
        if (amount := paid.to_instruct) <= 0:
            continue
        if why := obstacle(state, party):
            notices.append(f"{eur(amount)} for {party} is held: {why}.")
            continue
        account, name = state.bank_accounts[party], f"{message}-{len(transfers) + 1}"
        if paid.failed and paid.failed.iban == account.iban:
            notices.append(f"The last transfer to {party} failed, and this is to the same account.")
        notices += (
            f"Take care: debit {line.line} is not assigned, and may have paid {party} already."
            for line in debits
            if line.iban == account.iban or book.unassigned(line) == -amount
        )
        transfers.append(
            {"transfer": name, "member": party, "amount": euros(amount), "text": _text(name, paid)}
            | _details(account, state.members[party].name or party)
        )
    if not transfers:
        notices.append("There is nothing to instruct.")
        return Submission([], notices=notices)
    if day < view.today:
        notices.append(f"The file asks for {on(day)}, which is past. A bank may reject that.")
    if view.drill:
        notices.append("This file is a drill's. It must not reach a real bank.")
    command = {"command": "instruct_payments", "message": message, "on": day}
    return Submission(
        [Given(command | _details(house, "Clearing house") | {"transfers": transfers}, "")],
        notices=notices,
        worked_out=WorkedOut(payment_file=message),
    )


def _details(account: BankAccount, name: str) -> dict[str, object]:
    # These are ISO 20022's limits, for a name and for a remittance text.
    holder = " ".join((account.holder or name).split())[:140]
    holder = "".join(letter for letter in holder if letter.isprintable()).strip() or "Not given"
    return {"holder": holder, "iban": account.iban, "bic": account.bic, "lei": account.lei}


def _text(transfer: str, paid: Payouts) -> str:
    unsent = paid.unsent()
    said = [*(flow.reference for flow in unsent), *(flow.what for flow in unsent)]
    return ", ".join([transfer, *dict.fromkeys(filter(None, said))])[:140]
