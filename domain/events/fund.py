"""What happens to the fund."""

from datetime import date
from typing import Literal

from tailrace.domain.aggregates.fund import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event, Movement, Stamp
from tailrace.domain.values import accounts
from tailrace.domain.values.kinds import Kind
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Basis
from tailrace.domain.values.times import day


class FundOpened(Movement):
    topic = "fund.opened.v1"
    clause = "3.1.3"

    groups: list[str]
    holidays: list[date]
    dedicated_amount_basis: Basis

    def apply(self, state: State, stamp: Stamp) -> None:
        fund = state.fund
        fund.opened_on = day(stamp.at)
        fund.groups = list(self.groups)
        fund.holidays = list(self.holidays)
        fund.dedicated_amount_basis = self.dedicated_amount_basis
        for account in (accounts.DEDICATED_AMOUNT, accounts.SSITG):
            fund.own_resources[account] = state.balance(account)


class FundExtended(Event):
    topic = "fund.extended.v1"

    groups: list[str]
    holidays: list[date]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.groups += self.groups
        state.fund.holidays += self.holidays


class OwnResourcesSet(Movement):
    topic = "fund.own_resources_set.v1"
    clause = "3.1.3"

    sizes: dict[str, Cents]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.own_resources.update(self.sizes)


class MarginsSet(Event):
    topic = "fund.margins_set.v1"

    margins: ByGroup

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.margins = self.margins
        state.fund.margins_position = stamp.position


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
