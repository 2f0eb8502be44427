"""The ledger's cash against the bank's on one day, with items that add up to the difference."""

from collections.abc import Iterator
from datetime import date, datetime

from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.money import euros, parse_cents
from tailrace.domain.values.times import END, day
from tailrace.projections.bank import items
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.cash import Cash, cash
from tailrace.projections.bank.chain import chains
from tailrace.projections.bank.model import Account, Item, PaymentFile, Reconciliation
from tailrace.projections.bank.payouts import payouts, sent_before_statements
from tailrace.projections.bank.receipts import receipts
from tailrace.projections.report import View, maybe_euros


def reconcile(view: View, until: datetime = END) -> Reconciliation:
    """`view` is of all business time, since a statement is booked after the day that it is of."""
    book, last_day = BankBook.of(view), day(until)
    moved = Cash(*([flow for flow in flows if flow.at <= until] for flows in cash(view)))
    came_in, went_out = receipts(book, moved.flows, last_day), payouts(book, moved, last_day)
    accounts = [chain for chain in chains(book) if chain.first_day <= last_day]
    lines = (line for line in book.lines.values() if book.day_of(line) <= last_day)

    found = [item for line in lines if (item := items.unmatched(book, line, last_day))]
    found += map(items.of_receipt, came_in.unpaired)
    for party, paid in went_out.items():
        found += items.of_payouts(view.state, book, party, paid)
    opening = came_in.before_statements - sent_before_statements(went_out)
    bank = 0
    for chain in accounts:
        found += items.of_chain(chain, opening if chain is accounts[0] else 0, last_day)
        bank += chain.opening or 0
        bank += sum(line.amount for line in chain.lines if book.day_of(line) <= last_day)
        bank += sum(gap.amount for gap in chain.gaps if gap.after.first_day <= last_day)

    found = sorted(_with_explanations(book, found), key=lambda item: item.day or date.max)
    still_open = [item for item in found if item.explanation is None]
    explained = [item for item in found if item.explanation is not None]
    is_known = bool(accounts) and all(chain.opening is not None for chain in accounts)
    ledger, rejected = sum(flow.amount for flow in moved.flows), book.rejected(last_day)
    return Reconciliation(
        **view.heading,
        as_of=None if until == END else last_day,
        ledger=euros(ledger),
        bank=maybe_euros(bank if is_known else None),
        difference=maybe_euros(bank - ledger if is_known else None),
        open=sum((item.amount for item in still_open), euros(0)),
        explained=sum((item.amount for item in explained), euros(0)),
        reconciled=is_known and not still_open,
        statements_until=max((c.last_day for c in accounts if c.last_day), default=None),
        items=still_open,
        explained_items=explained,
        payment_files=[
            PaymentFile(
                message=name,
                on=one.file.on,
                transfers=len(one.file.transfers),
                amount=euros(sum(transfer.amount for transfer in one.file.transfers)),
                rejected=sum(transfer.transfer in rejected for transfer in one.file.transfers),
                position=one.entry.position,
            )
            for name, one in reversed(book.instructions.items())
            if one.day <= last_day
        ],
        accounts=[
            Account(party=party, iban=one.iban, bic=one.bic, lei=one.lei, holder=one.holder)
            for party, one in sorted(view.state.bank_accounts.items(), key=_house_first)
        ],
    )


def _house_first(named: tuple[str, object]) -> tuple[bool, str]:
    return named[0] != HOUSE, named[0]


def _with_explanations(book: BankBook, found: list[Item]) -> Iterator[Item]:
    """An explanation holds for no more than its amount, so an item that grows is open again."""
    left: dict[str, Item] = {}
    for item in found:
        before = left[item.item].amount if item.item in left else 0
        left[item.item] = item.model_copy(update={"amount": before + item.amount})
    for said, entry in book.explanations:
        if (known := left.get(said.item)) is None:
            continue
        whole = parse_cents(known.amount)
        amount = whole if said.amount is None else min(said.amount, whole, key=abs)
        if amount * whole > 0 or not whole:
            words = {"explanation": said.reason, "explained_by": entry.header.actor}
            yield known.model_copy(update={"amount": euros(amount), **words})
            left[said.item] = known.model_copy(update={"amount": euros(whole - amount)})
            if amount == whole:
                del left[said.item]
    yield from left.values()
