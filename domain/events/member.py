"""What happens to one member and its pot."""

from datetime import date
from typing import Literal

from tailrace.domain.aggregates.member import Member, Participation
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event, Movement, Stamp
from tailrace.domain.values.kinds import Kind
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.times import add_months, day


class MemberAdmitted(Event):
    topic = "fund.member_admitted.v1"

    member: str
    name: str | None
    kind: Kind
    agent: str | None
    indemnified: bool

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.members[self.member] = Member(
            self.member, self.name, self.kind, self.agent, self.indemnified
        )


class RequirementSet(Event):
    topic = "fund.requirement_set.v1"
    clause = "3.1.1 (2)"

    member: str
    requirement: ByGroup

    def apply(self, state: State, stamp: Stamp) -> None:
        member = state.fund.members[self.member]
        member.requirement = self.requirement
        member.requirement_position = stamp.position
        member.reconcile(state.held(member), stamp.at)


class MemberMovement(Movement):
    member: str


class ContributionPaid(MemberMovement):
    topic = "fund.contribution_paid.v1"
    clause = "3.1.1"


class ContributionCollected(MemberMovement):
    topic = "fund.contribution_collected.v1"
    clause = "3.1.1 (3)"


class ContributionAdjusted(MemberMovement):
    topic = "fund.contribution_adjusted.v1"


class ExcessReleased(MemberMovement):
    topic = "fund.excess_released.v1"
    clause = "3.4.1"


class Replenished(MemberMovement):
    topic = "fund.replenished.v1"
    clause = "3.3.1"


class SecuritiesMovement(MemberMovement):
    """`values` is what each security named is worth afterwards."""

    values: dict[str, Cents]

    def apply(self, state: State, stamp: Stamp) -> None:
        member = state.fund.members[self.member]
        after = member.securities | self.values
        member.securities = {security: value for security, value in after.items() if value}


class SecuritiesDelivered(SecuritiesMovement):
    topic = "fund.securities_delivered.v1"
    clause = "3.1.2 (1)"


class SecuritiesRevalued(SecuritiesMovement):
    topic = "fund.securities_revalued.v1"
    clause = "3.1.2 (1)"


class CollateralSubstituted(SecuritiesMovement):
    topic = "fund.collateral_substituted.v1"
    clause = "3.1.2 (1)"


class IncomePassedOn(MemberMovement):
    topic = "fund.income_passed_on.v1"
    clause = "3.1.2 (3) (a)"

    security: str
    form: Literal["cash", "securities"]


class InterestPaid(MemberMovement):
    topic = "fund.interest_paid.v1"
    clause = "3.1.2 (2) (a)"


class ExpensesReimbursed(MemberMovement):
    topic = "fund.expenses_reimbursed.v1"
    clause = "3.1.2 (2) (b), (c)"


class LicenceEnded(Event):
    topic = "fund.licence_ended.v1"
    clause = "3.4.2"

    member: str
    effective: date

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.members[self.member].licence_ends = self.effective


class TransactionsSettled(Event):
    topic = "fund.transactions_settled.v1"
    clause = "3.4.2"

    member: str
    on: date

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.members[self.member].settled_on = self.on


class ContributionReleased(MemberMovement):
    topic = "fund.contribution_released.v1"
    clause = "3.4.2"

    def apply(self, state: State, stamp: Stamp) -> None:
        member = state.fund.members[self.member]
        member.released = member.exempt = True
        member.requirement = {}
        member.calls = []


def _facts(state: State, group: str, member: str) -> Participation:
    return state.participation.setdefault(group, {}).setdefault(member, Participation())


class AuctionAccessSet(Event):
    topic = "fund.auction_access_set.v1"
    clause = "4.3.3 (2)"

    member: str
    group: str
    licences: list[str]
    accounts: list[str]

    def apply(self, state: State, stamp: Stamp) -> None:
        facts = _facts(state, self.group, self.member)
        facts.licences, facts.accounts = self.licences, self.accounts


class TradingRecorded(Event):
    topic = "fund.trading_recorded.v1"
    clause = "4.3.3 (2)"

    member: str
    group: str
    on: date
    own_volume: Cents

    def apply(self, state: State, stamp: Stamp) -> None:
        facts = _facts(state, self.group, self.member)
        # Years of daily trading would swell the state, so keep only what a rule can still ask for.
        days = {*facts.traded_on, self.on}
        cutoffs = [date.max, *(day(case.terminated_at) for case in state.open_defaults())]
        facts.traded_on = sorted(
            {max(before) for cutoff in cutoffs if (before := [d for d in days if d <= cutoff])}
        )
        add_to(facts.own_volume, {self.on: self.own_volume})
        since = add_months(day(stamp.at), -3)
        facts.own_volume = {d: v for d, v in facts.own_volume.items() if v and d >= since}


class HedgingParticipantsAdded(Event):
    topic = "fund.hedging_participants_added.v1"
    clause = "4.2 (2) (iii)"

    group: str
    basis: Literal["voluntary", "appointed"]
    members: list[str]
    ranking: dict[str, Cents]

    def apply(self, state: State, stamp: Stamp) -> None:
        for member in self.members:
            _facts(state, self.group, member).hedging = self.basis
