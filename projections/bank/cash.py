"""The ledger's cash: what others have paid the house, less what it has paid them.

The account is the house's own, so money that only changes its purpose crosses no bank. That is so
when the house fills its layers, and when a default realises a contribution.
"""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from tailrace.domain.aggregates.state import State
from tailrace.domain.events import member
from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import Entry
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents, parse_cents
from tailrace.domain.values.payment_references import debt_of, payment_reference
from tailrace.domain.values.times import day
from tailrace.projections.concerns import corrections
from tailrace.projections.obligations import PARENT
from tailrace.projections.report import View

ISSUERS = "the issuers"
_OTHERS = {accounts.elsewhere("parent"): PARENT, accounts.elsewhere("issuers"): ISSUERS}
_OWED_BY_THE_HOUSE = ("release_contribution", "pay_surplus")


class Flow(NamedTuple):
    """Positive if it comes in. A correction of a payment in may be negative, and is no payout."""

    party: str
    amount: Cents
    is_payout: bool
    what: str
    entry: Entry

    @property
    def at(self) -> datetime:
        return self.entry.header.at

    @property
    def day(self) -> date:
        return day(self.at)

    @property
    def debt(self) -> str:
        return debt_of(self.entry.command or {})

    @property
    def reference(self) -> str | None:
        """Of the house's own obligation that it meets."""
        command = self.entry.command or {}
        return payment_reference(command) if command["command"] in _OWED_BY_THE_HOUSE else None


class Cash(NamedTuple):
    """`flows` are in business order. An entry has one for each party and direction."""

    flows: list[Flow]
    sent_by_hand: list[Flow]


def cash(view: View) -> Cash:
    """Revision 1 wrote no payment files, so its payouts were sent, even those corrected since."""
    standing = _flows(view, view.history.with_postings())
    since = [old for new, old in corrections(view) if new.reversal and new.header.rules > 1]
    both = [*standing, *_flows(view, [old for old in since if old.header.rules == 1])]
    return Cash(standing, [f for f in both if f.is_payout and f.entry.header.rules == 1])


def _flows(view: View, entries: list[Entry]) -> list[Flow]:
    found: dict[tuple[int, str, bool], Flow] = {}
    for entry in entries:
        for event in entry.outcome:
            for party, amount in _of_event(view, entry, event):
                is_payout = amount < 0 and not isinstance(event, member.ContributionAdjusted)
                none = Flow(party, 0, is_payout, _what(event), entry)
                flow = found.get(key := (entry.position, party, is_payout), none)
                found[key] = flow._replace(amount=flow.amount + amount)
    return [flow for flow in found.values() if flow.amount]


def _of_event(view: View, entry: Entry, event: Event) -> Iterator[tuple[str, Cents]]:
    if isinstance(event, member.CollateralSubstituted):
        holder, given = view.state.members.get(event.member), entry.command or {}
        party = event.member
        if holder and holder.agent:  # It may have another agent by now.
            then = view.history.state_before(entry)
            pays_itself = entry.header.rules >= 3 and then.agent_is_terminated(then.members[party])
            party = party if pays_itself else then.members[party].provider
        yield party, parse_cents(given.get("cash_in", 0))
        # What goes to a terminated agent joins its pot, and crosses no bank.
        others = (
            n for a, n in event.postings.items() if accounts.holder(a) not in (None, event.member)
        )
        if cash_out := max(0, parse_cents(given.get("cash_out", 0)) - sum(others)):
            yield party, -cash_out
    elif not (isinstance(event, member.SecuritiesMovement) or _is_in_securities(event)):
        for account, posted in event.moved.items():
            if accounts.is_outside(account) and (other := _party(account, event, view.state)):
                if isinstance(event, member.ContributionReleased):
                    held = view.history.state_before(entry).members[event.member].securities
                    posted -= sum(held.values())
                yield other, -posted


def _is_in_securities(event: Event) -> bool:
    return isinstance(event, member.IncomePassedOn) and event.form == "securities"


def _party(account: str, event: Event, state: State) -> str | None:
    """An estate goes by its defaulter's name."""
    if account == accounts.ESTATES:
        case = state.defaults.get(vars(event)["default"])
        return case.member if case else None
    party = accounts.owner(account) or _OTHERS.get(account)
    return None if party == accounts.HOUSE else party


def _what(event: Event) -> str:
    default = vars(event).get("default")
    return f"{event.label} in default {default}" if default else event.label
