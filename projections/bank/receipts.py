"""Money that came in: the ledger's payments against the bank's, party by party.

A payment may be corrected, or typed in before its line comes. So a line is paired with the payment
that was booked for it, else with an equal one, and what is then left on both sides is netted.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from tailrace.domain.events.bank import BankLine
from tailrace.domain.values.money import Cents
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.cash import Flow

# A payment that was booked so shortly before the first statement may still be on it.
IN_TRANSIT = timedelta(days=7)


@dataclass
class Unpaired:
    """`amount` is what it adds to the bank's balance, less what it adds to the ledger's."""

    party: str
    day: date
    amount: Cents
    origin: Flow | BankLine
    command_id: str | None  # Of its entry, or of the one that was booked for it.

    def cancel(self, opposite: "Unpaired") -> None:
        both = min(self.amount, -opposite.amount, key=abs)
        self.take(both)
        opposite.take(-both)

    def take(self, amount: Cents) -> None:
        self.amount -= amount


class Receipts(NamedTuple):
    before_statements: Cents
    just_before: list[Unpaired]  # These are a part of that.
    unpaired: list[Unpaired]


def receipts(book: BankBook, flows: list[Flow], until: date = date.max) -> Receipts:
    start = book.first_day() or date.max
    sides: dict[str, list[Unpaired]] = defaultdict(list)
    for line in (line for line in book.lines.values() if book.day_of(line) <= until):
        for share in (share for share in book.shares_of(line) if share.kind == "paid_in"):
            own = Unpaired(share.of, book.day_of(line), share.amount, line, share.booked_as)
            sides[share.of].append(own)
    earlier, early = 0, defaultdict[str, list[Unpaired]](list)
    for flow in (flow for flow in flows if not flow.is_payout):
        one = Unpaired(
            flow.party, flow.day, -flow.amount, flow, flow.entry.header.command.get("id")
        )
        if flow.day >= start:
            sides[flow.party].append(one)
        elif start - flow.day <= IN_TRANSIT:
            early[flow.party].append(one)
        else:
            earlier += flow.amount

    unpaired = []
    for party in sorted(sides):
        by_day = sorted(sides[party], key=lambda one: one.day)
        left = _paired(_paired(by_day, by_id=True), by_id=False)
        for one in (one for one in left if isinstance(one.origin, BankLine)):
            if twin := next((e for e in early[party] if e.amount == -one.amount), None):
                one.cancel(twin)
        unpaired += _netted(left)
    just_before = [one for some in early.values() for one in some if one.amount]
    return Receipts(earlier - sum(one.amount for one in just_before), just_before, unpaired)


def _paired(by_day: list[Unpaired], *, by_id: bool) -> list[Unpaired]:
    """Each takes the latest opposite one that is still free."""
    waiting: dict[tuple[Cents, str | None], list[Unpaired]] = defaultdict(list)
    for one in (one for one in by_day if one.command_id or not by_id):
        name = one.command_id if by_id else None
        if opposite := waiting[-one.amount, name]:
            one.cancel(opposite.pop())
        else:
            waiting[one.amount, name].append(one)
    return [one for one in by_day if one.amount]


def _netted(by_day: list[Unpaired]) -> list[Unpaired]:
    """As with two transfers for one payment, or a payment and its adjustment."""
    waiting: list[Unpaired] = []
    for one in by_day:
        while waiting and waiting[-1].amount * one.amount < 0:
            one.cancel(waiting[-1])
            if not waiting[-1].amount:
                waiting.pop()
        if one.amount:
            waiting.append(one)
    return waiting
