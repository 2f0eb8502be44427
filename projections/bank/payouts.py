"""How far the money that the ledger has paid out has got.

It is kept as one sum for each party, and not payout by payout. A payout that is corrected after it
was sent then leaves only the difference to pay, or to hold back from the next.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.bank import Transfer
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to, still_owed
from tailrace.projections.bank.book import BankBook
from tailrace.projections.bank.cash import Cash, Flow


@dataclass
class Payouts:
    """To one party. Each part says where some of the money is that the ledger has paid it."""

    flows: list[Flow] = field(default_factory=list)
    before_statements: Cents = 0
    debited: Cents = 0  # Less what came back.
    under_way: list[tuple[Transfer, Cents]] = field(default_factory=list)
    failed: Transfer | None = None  # Its last transfer, if that was rejected or returned.
    _by_hand: Cents = 0

    @property
    def by_hand(self) -> Cents:
        """And not seen at the bank. A debit that is of no transfer needs no such record."""
        return max(0, self._by_hand)

    @property
    def to_instruct(self) -> Cents:
        """Negative if more was sent than the ledger has paid out."""
        sent = self.before_statements + self.debited + self.by_hand
        sent += sum(amount for _, amount in self.under_way)
        return -sum(flow.amount for flow in self.flows) - sent

    def unsent(self) -> list[Flow]:
        """What is sent meets the oldest first."""
        owed = [(flow, -flow.amount) for flow in self.flows]
        return [flow for flow, _ in still_owed(owed, sum(n for _, n in owed) - self.to_instruct)]

    def on_sent_by_hand(self, amount: Cents, *, is_early: bool) -> None:
        self.before_statements += amount * is_early
        self._by_hand += amount * (not is_early)

    def on_debit(self, amount: Cents, *, is_of_a_transfer: bool) -> None:
        self.debited += amount
        self._by_hand -= amount * (not is_of_a_transfer)

    def on_transfer(
        self, transfer: Transfer, unseen: Cents, *, is_early: bool, failed: bool
    ) -> None:
        """`unseen` has left, or will, and no debit shows it."""
        self.failed = transfer if failed else None
        if is_early:
            self.before_statements += unseen
        elif unseen:
            self.under_way.append((transfer, unseen))


def payouts(book: BankBook, cash: Cash, until: date = date.max) -> dict[str, Payouts]:
    found: dict[str, Payouts] = defaultdict(Payouts)
    start = book.first_day() or date.min
    for flow in (flow for flow in cash.flows if flow.is_payout):
        found[flow.party].flows.append(flow)
    by_hand = [(n, amount, h.on) for h in book.by_hand for n, amount in h.amounts.items()]
    by_hand += [(flow.party, -flow.amount, flow.day) for flow in cash.sent_by_hand]
    for party, amount, on in (sent for sent in by_hand if sent[2] <= until):
        found[party].on_sent_by_hand(amount, is_early=on < start)

    debited, returned = dict[str, Cents](), dict[str, Cents]()
    for line in (line for line in book.lines.values() if book.day_of(line) <= until):
        for share in (share for share in book.shares_of(line) if share.kind == "paid_out"):
            found[share.of].on_debit(-share.amount, is_of_a_transfer=share.transfer is not None)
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


def obstacle(state: State, party: str) -> str | None:
    """Why no transfer to a party can be instructed, if none can."""
    account, member = state.bank_accounts.get(party), state.members.get(party)
    if member is None:
        return "it is no member, so it is paid by hand"
    if account is None or account.iban is None:
        return "it has no IBAN, which `set_account` states"
    if member.default and account.since <= state.defaults[member.default].terminated_at:
        return "its IBAN is from before its default, and `set_account` must state its estate's"
    return None
