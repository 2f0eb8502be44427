"""Each item by which the bank's balance differs from the ledger's cash, in words."""

from collections.abc import Iterator
from datetime import date

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.bank import BankLine
from tailrace.domain.values.money import Cents, eur, euros
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.chain import Chain, Gap
from tailrace.projections.bank.model import Item, ItemKind
from tailrace.projections.bank.payouts import Payouts, obstacle
from tailrace.projections.bank.receipts import Unpaired
from tailrace.projections.story.words import joined, on, quoted


def _item(name: str, kind: ItemKind, day: date | None, amount: Cents, what: str) -> Item:
    return Item(item=name, kind=kind, day=day, amount=euros(amount), what=what)


def unmatched(book: BankBook, line: BankLine, until: date = date.max) -> Item | None:
    if not (amount := book.unassigned(line, until)):
        return None
    what = " ".join(filter(None, [described(line), line.why]))
    item = _item(line.line, "unmatched", book.day_of(line), amount, what)
    return item.model_copy(update={"line": line.line})


def described(line: BankLine) -> str:
    """As the bank gave it."""
    what, way = ("Credit", "from") if line.amount > 0 else ("Debit", "to")
    whose = f" {way} {joined(filter(None, [line.name and quoted(line.name), line.iban]))}"
    text = f": {quoted(line.text[:300])}" if line.text else ""
    return f"{what} of {eur(abs(line.amount))}{whose * bool(line.name or line.iban)}{text}."


def of_receipt(one: Unpaired) -> Item:
    origin, party = one.origin, one.party
    if isinstance(origin, BankLine):
        what = f"The bank has this from {party}, and the ledger has no such payment."
        if one.amount < 0:
            what = f"The bank took back a payment of {party}, which the ledger still has."
        item = _item(f"{origin.line}/{party}", "not_in_ledger", one.day, one.amount, what)
        return item.model_copy(update={"party": party, "line": origin.line})
    position = origin.entry.position
    what = f"The ledger has this from {party} ({origin.what}), and the bank has not shown it."
    item = _item(f"E{position}/{party}", "not_at_bank", one.day, one.amount, what)
    return item.model_copy(update={"party": party, "position": position})


def of_payouts(state: State, book: BankBook, party: str, paid: Payouts) -> Iterator[Item]:
    found = []
    if (amount := paid.to_instruct) > 0:
        unsent, why = paid.unsent(), obstacle(state, party)
        what = f"Paid out to {party} ({joined(dict.fromkeys(flow.what for flow in unsent))}), "
        what += f"and held: {why}." if why else "and not yet instructed."
        what += f" Transfer {paid.failed.transfer} failed." if paid.failed else ""
        found.append(_item(f"due/{party}", "to_instruct", unsent[0].day, amount, what))
    elif amount:
        what = f"More was sent to {party} than the ledger has paid out. Its next payout is less."
        found.append(_item(f"over/{party}/{paid.sendings}", "overpaid", None, amount, what))
    for transfer, amount in paid.under_way:
        day = book.transfers[transfer.transfer][1].file.on
        what = f"Instructed to {party}, and not yet debited."
        found.append(_item(transfer.transfer, "instructed", day, amount, what))
    for day, amount in (sent for sent in paid.by_hand.items() if sent[0] >= paid.start):
        what = f"Sent to {party} by hand, and not yet debited."
        found.append(_item(f"hand/{party}/{day}", "paid_by_hand", day, amount, what))
    return (item.model_copy(update={"party": party}) for item in found)


def of_chain(chain: Chain, ledgers_opening: Cents, until: date) -> Iterator[Item]:
    if chain.opening is not None and chain.opening != ledgers_opening:
        what = f"Account {chain.account} began with {eur(chain.opening)}"
        what += f", and the ledger's cash was {eur(ledgers_opening)}."
        amount = chain.opening - ledgers_opening
        yield _item(f"opening/{chain.first_day}", "opening", chain.first_day, amount, what)
    for gap in (gap for gap in chain.gaps if gap.after.first_day <= until):
        yield _item(
            f"gap/B{gap.after.number}", "gap", gap.after.first_day, gap.amount, missing(gap)
        )
    for line in (line for line in chain.denied if line.day <= until):
        what = f"The bank notified this, and its statement lacks it. {described(line)}"
        item = _item(f"{line.line}/denied", "not_on_statement", line.day, -line.amount, what)
        yield item.model_copy(update={"line": line.line})


def missing(gap: Gap) -> str:
    before, after, amount = gap
    return (
        f"A statement is missing between {quoted(before.bank_id)} of {on(before.last_day)} and "
        f"{quoted(after.bank_id)} of {on(after.first_day)}. The balance moved by {eur(amount)}."
    )
