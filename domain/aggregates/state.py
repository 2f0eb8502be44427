"""All aggregates of one ledger, as its events leave them.

One realisation touches every member, so the aggregates share one stream of events and one
consistency boundary, which is this class.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.aggregates.bank_account import BankAccount
from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.duties import Duties
from tailrace.domain.aggregates.fund import Fund
from tailrace.domain.aggregates.governance import Governance
from tailrace.domain.aggregates.losses import InvestmentLoss, LetterOfComfort, NonDefaultLoss
from tailrace.domain.aggregates.member import RELEASE_DAYS, Member, Participation
from tailrace.domain.aggregates.objections import Objections
from tailrace.domain.aggregates.undo import Undoable
from tailrace.domain.events.base import Event
from tailrace.domain.values import accounts
from tailrace.domain.values.business_days import next_business_day
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to, without_zeros
from tailrace.domain.values.stakes import bound
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import BEGINNING


@dataclass(frozen=True, slots=True)
class Decision:
    position: int
    at: datetime
    what: str


@dataclass(slots=True)
class State(Undoable):
    last_entry: int = 0  # The highest position at which one of its entries begins.
    at: datetime = BEGINNING  # The business time of the entry that was applied last.
    revision: int = 1  # The newest that decided any of its entries.
    last_decision: Decision | None = None
    balances: dict[str, Cents] = field(default_factory=dict)
    resources: Cents = 0  # All that is prefunded: the pots, the Dedicated Amount and the SSITG.
    fund: Fund = field(default_factory=Fund)
    members: dict[str, Member] = field(default_factory=dict)
    defaults: dict[str, DefaultCase] = field(default_factory=dict)
    dm_auctions: dict[str, DmAuction] = field(default_factory=dict)
    hedging_auctions: dict[str, HedgingAuction] = field(default_factory=dict)
    periods: dict[int, CappedPeriod] = field(default_factory=dict)
    governance: Governance = field(default_factory=Governance)
    duties: Duties = field(default_factory=Duties)
    objections: Objections = field(default_factory=Objections)
    investment_losses: dict[str, InvestmentLoss] = field(default_factory=dict)
    non_default_losses: list[NonDefaultLoss] = field(default_factory=list)
    comfort: LetterOfComfort = field(default_factory=LetterOfComfort)
    bank_accounts: dict[str, BankAccount] = field(default_factory=dict)  # By member, and CCP.
    # By account: repayments that revision 1 or 2 paid out while a default was unsettled.
    paid_out: dict[str, Cents] = field(default_factory=dict)

    def on_entry(self, stamp: Stamp) -> None:
        self.at = stamp.at
        if stamp.revision > self.revision:
            self.revision = stamp.revision
        if stamp.position > self.last_entry:
            self.last_entry = stamp.position

    def evolve(self, event: Event, stamp: Stamp) -> None:
        """Book the event's postings. What else it means is for the aggregates to work out."""
        self.forget()
        for account, amount in event.moved.items():
            self.balances[account] = self.balances.get(account, 0) + amount
            if account.startswith(accounts.POT) or account in accounts.HOUSE_LAYERS:
                self.resources += amount
        if event.is_decision:
            what = f"{event.aggregate} {event.label}"
            self.last_decision = Decision(stamp.position, stamp.at, what)

    def on_paid_out(self, amounts: dict[str, Cents], sign: int = 1) -> None:
        add_to(self.paid_out, amounts, sign)
        self.paid_out = without_zeros(self.paid_out)

    def balance(self, account: str) -> Cents:
        return self.balances.get(account, 0)

    def member(self, name: str) -> Member:
        return find("member", name, self.members)

    def never_terminated(self, name: str, rule: str) -> Member:
        member = self.member(name)
        if member.default is not None:
            raise Refused(rule, f"{name} was terminated in default {member.default}")
        return member

    def survivor(self, name: str, rule: str) -> Member:
        member = self.never_terminated(name, rule)
        if member.released:
            raise Refused(rule, f"{name} has left the fund")
        return member

    def default(self, name: str) -> DefaultCase:
        return find("default", name, self.defaults)

    def unsettled_default(self, name: str, rule: str) -> DefaultCase:
        case = self.default(name)
        if case.settled_on:
            reason = f"default {name} was finalised on {case.finalised_on}, and is settled"
            hint = "Money that comes in now is booked with `recover`."
            raise Refused(rule, reason, f"{hint} `cover_from_equity` meets what is uncovered.")
        return case

    def unfinalised_default(self, name: str, rule: str) -> DefaultCase:
        if (case := self.unsettled_default(name, rule)).finalised_on:
            raise Refused(rule, f"default {name} was finalised on {case.finalised_on}")
        return case

    def unsettled(self) -> list[DefaultCase]:
        """In the order of their terminations."""
        return [case for case in self.defaults.values() if not case.settled_on]

    def unclosed_periods(self) -> list[int]:
        return [number for number, period in self.periods.items() if not period.closed]

    def defaults_of(self, period: CappedPeriod) -> list[DefaultCase]:
        return [case for case in self.defaults.values() if case.period == period.number]

    def auctions(self) -> dict[str, DmAuction | HedgingAuction]:
        return {**self.hedging_auctions, **self.dm_auctions}

    def closed_auctions(self, case: DefaultCase) -> list[str]:
        held = self.auctions().values()
        return [a.id for a in held if a.default == case.id and a.status == "closed"]

    def participation_in(self, group: str) -> dict[str, Participation]:
        """By member, in the order of their ids."""
        members = sorted(self.members.items())
        return {name: m.participation[group] for name, m in members if group in m.participation}

    def known_ids(self) -> dict[str, list[str]]:
        """By the field of a command that names them."""
        return {
            "member": sorted(self.members),
            "group": list(self.fund.groups),
            "default": list(self.defaults),
            "auction": list(self.auctions()),
            "unit": sorted({unit for held in self.dm_auctions.values() for unit in held.units}),
        }

    def iban(self, party: str) -> str | None:
        return account.iban if (account := self.bank_accounts.get(party)) else None

    def held(self, member: Member) -> Cents:
        return self.balances.get(accounts.pot(member.id), 0)

    def unrealised(self) -> dict[str, Cents]:
        """The balances, as if no unsettled default had been realised."""
        balances = dict(self.balances)
        for case in self.unsettled():
            add_to(balances, case.posted(), -1)
            add_to(balances, case.forfeited)
            add_to(balances, {accounts.pot(case.member): -sum(case.forfeited.values())})
        return balances

    def contributions_unrealised(self, names: Iterable[str]) -> dict[str, Cents]:
        """On today's requirements, as if no unsettled default had been realised (4.3.3 (5) (a))."""
        balances, periods = self.unrealised(), self.unclosed_periods()
        cases = [case for case in self.defaults.values() if case.period in periods]
        drawn: dict[str, Cents] = {}
        for case in (case for case in cases if case.settled_on):
            add_to(drawn, case.paid_by_account(case.unrepaid()))
        found = {}
        for name in names:
            pot, required = accounts.pot(name), self.members[name].total_requirement
            fixed = (case.survivors.get(name, 0) for case in cases)
            found[name] = min(balances.get(pot, 0), bound(required, fixed, drawn.get(pot, 0)))
        return found

    def release_date(self, member: Member) -> date | None:
        """The first day on which a leaver's contribution may be released, once that is known."""
        if member.licence_ends is None or (settled := member.last_settlement) is None:
            return None
        dates = [member.licence_ends, settled + timedelta(RELEASE_DAYS)]  # 3.4.2 (1)
        dates += [  # 3.4.2 (2)
            period.first_day_after
            for period in self.periods.values()
            if period.start <= member.licence_ends
        ]
        return max(dates)

    def is_past_release(self, member: Member, on: date) -> bool:
        return member.released or (self.release_date(member) or date.max) <= on

    def agent_is_terminated(self, member: Member) -> bool:
        return member.agent is not None and self.members[member.agent].default is not None

    def uncovered(self, case: DefaultCase) -> ByGroup:
        return {
            group: claim - self.balance(accounts.covered(case.id, group))
            for group, claim in case.claims.items()
        }

    def one_business_day_after(self, on: date) -> date:
        return next_business_day(on, self.fund.holidays)
