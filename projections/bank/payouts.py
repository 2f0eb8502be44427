"""How far the money that the ledger has paid out has got.

It is kept as one sum for each party, and not payout by payout. A payout that is corrected after it
was sent then leaves only the difference to pay, or to hold back from the next.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.bank import PaidByHand, Transfer
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to, still_owed, without_zeros
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.cash import Cash, Flow
from tailrace.projections.bank.receipts import IN_TRANSIT


@dataclass
class Payouts:
    """To one party. Each part says where some of the money is that the ledger has paid it."""

    start: date  # Of the bank's statements.
    flows: list[Flow] = field(default_factory=list)
    debited: Cents = 0  # Less what came back.
    under_way: list[tuple[Transfer, Cents]] = field(default_factory=list)
    by_hand: dict[date, Cents] = field(default_factory=dict)  # And not seen at the bank.
    failed: Transfer | None = None  # Its last transfer, if that was rejected or returned.
    sendings: int = 0
    _instructed_early: Cents = 0

    @property
    def before_statements(self) -> Cents:
        return self._instructed_early + sum(n for on, n in self.by_hand.items() if on < self.start)

    @property
    def to_instruct(self) -> Cents:
        """Negative if more was sent than the ledger has paid out."""
        sent = self._instructed_early + self.debited + sum(self.by_hand.values())
        sent += sum(amount for _, amount in self.under_way)
        return -sum(flow.amount for flow in self.flows) - sent

    def unsent(self) -> list[Flow]:
        """What is sent meets the oldest first."""
        owed = [(flow, -flow.amount) for flow in self.flows]
        return [flow for flow, _ in still_owed(owed, sum(n for _, n in owed) - self.to_instruct)]

    def on_sent_by_hand(self, amount: Cents, on: date) -> None:
        """A negative amount takes back the latest."""
        self.sendings += 1
        add_to(self.by_hand, {on: max(0, amount)})
        self._meet(-amount, sorted(self.by_hand, reverse=True))

    def on_debit_by_hand(self, amount: Cents, on: date) -> None:
        """It meets only what was recorded before it. Without such a record, it needs none."""
        self.sendings += 1
        recent = [day for day in self.by_hand if day >= min(self.start, on - IN_TRANSIT)]
        self._meet(amount, sorted(recent, key=lambda day: (self.by_hand[day] != amount, day)))

    def _meet(self, amount: Cents, days: list[date]) -> None:
        for day in days:
            met = max(0, min(amount, self.by_hand[day]))
            self.by_hand[day], amount = self.by_hand[day] - met, amount - met
        self.by_hand = without_zeros(self.by_hand)

    def on_debit(self, amount: Cents) -> None:
        self.debited += amount

    def on_transfer(
        self, transfer: Transfer, unseen: Cents, *, is_early: bool, failed: bool
    ) -> None:
        """`unseen` has left, or will, and no debit shows it."""
        self.failed = transfer if failed else None
        self.sendings += 1
        if is_early:
            self._instructed_early += unseen
        elif unseen:
            self.under_way.append((transfer, unseen))


def payouts(book: BankBook, cash: Cash, until: date = date.max) -> dict[str, Payouts]:
    start = book.first_day() or date.min
    found: dict[str, Payouts] = defaultdict(lambda: Payouts(start))
    for flow in (flow for flow in cash.flows if flow.is_payout):
        found[flow.party].flows.append(flow)
    for flow in cash.sent_by_hand:
        found[flow.party].on_sent_by_hand(-flow.amount, flow.day)
    for one in book.by_hand:
        if isinstance(one, PaidByHand):
            for party, amount in one.amounts.items() if one.on <= until else ():
                found[party].on_sent_by_hand(amount, one.on)
        elif (line := book.lines.get(one.line)) and book.day_of(line) <= until:
            found[one.of].on_debit_by_hand(-one.amount, line.day)

    debited, returned = dict[str, Cents](), dict[str, Cents]()
    for line in (line for line in book.lines.values() if book.day_of(line) <= until):
        for share in (share for share in book.shares_of(line) if share.kind == "paid_out"):
            found[share.of].on_debit(-share.amount)
            add_to(
                debited if share.amount < 0 else returned, {share.transfer or "": abs(share.amount)}
            )

    rejected = book.rejected(until)
    for name, (transfer, instruction) in book.transfers.items():
        if instruction.day <= until:
            # A return shows that the money had left, even if the debit is not reported yet.
            left = returned.get(name, 0) if name in rejected else transfer.amount
            found[transfer.member].on_transfer(
                transfer,
                max(0, left - debited.get(name, 0)),
                is_early=instruction.file.on < start and name not in debited,
                failed=name in rejected or name in returned,
            )
    return dict(sorted(found.items()))


def sent_before_statements(by_party: dict[str, Payouts]) -> Cents:
    return sum(one.before_statements for one in by_party.values())


def obstacle(state: State, party: str) -> str | None:
    """Why no transfer to a party can be instructed, if none can."""
    account, member = state.bank_accounts.get(party), state.members.get(party)
    if member is None:
        return "it is no member, so it is paid by hand"
    if account is None or account.iban is None:
        return "it has no IBAN, which `set_account` states"
    if member.default and account.since <= state.defaults[member.default].terminated_at:
        return "its account is from before its default. `set_account` states its estate's"
    return None
