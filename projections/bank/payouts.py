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
    by_hand: Cents = 0  # And not seen at the bank.
    failed: Transfer | None = None  # Its last transfer, if that was rejected or returned.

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


def payouts(book: BankBook, cash: Cash, until: date = date.max) -> dict[str, Payouts]:
    found: dict[str, Payouts] = defaultdict(Payouts)
    start = book.first_day() or date.min
    by_hand = [(n, amount, h.on) for h in book.by_hand for n, amount in h.amounts.items()]
    by_hand += [(flow.party, -flow.amount, flow.day) for flow in cash.sent_by_hand]
    for flow in (flow for flow in cash.flows if flow.is_payout):
        found[flow.party].flows.append(flow)
    for party, amount, on in by_hand:
        if on < start and on <= until:
            found[party].before_statements += amount
        elif on <= until:
            found[party].by_hand += amount

    debited, returned = dict[str, Cents](), dict[str, Cents]()
    for line in (line for line in book.lines.values() if book.day_of(line) <= until):
        for share in (share for share in book.shares_of(line) if share.kind == "paid_out"):
            found[share.of].debited -= share.amount
            if share.transfer in book.transfers:
                seen = debited if share.amount < 0 else returned
                add_to(seen, {share.transfer or "": abs(share.amount)})
            else:
                found[share.of].by_hand += share.amount
    for one in found.values():
        one.by_hand = max(0, one.by_hand)

    rejected = book.rejected(until)
    for name, (transfer, instruction) in book.transfers.items():
        if instruction.day > until:
            continue
        one = found[transfer.member]
        one.failed = transfer if name in rejected or name in returned else None
        # A return shows that the money had left, even if the debit is not reported yet.
        left = returned.get(name, 0) if name in rejected else transfer.amount
        if (unseen := left - debited.get(name, 0)) <= 0:
            continue
        if instruction.file.on < start and name not in debited:
            one.before_statements += unseen
        else:
            one.under_way.append((transfer, unseen))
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
