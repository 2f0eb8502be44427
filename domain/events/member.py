"""What happens to one member and its pot."""

from datetime import date
from typing import Literal

from tailrace.domain.events.base import Event, Movement
from tailrace.domain.values.kinds import MemberKind
from tailrace.domain.values.money import ByGroup, Cents


class MemberAdmitted(Event):
    topic = "fund.member_admitted.v1"

    member: str
    name: str | None
    kind: MemberKind
    agent: str | None
    indemnified: bool


class MemberEvent(Event):
    member: str


class AgentChanged(MemberEvent):
    topic = "fund.agent_changed.v1"
    clause = "3.3.1 (2)"

    agent: str


class RequirementSet(MemberEvent):
    topic = "fund.requirement_set.v1"
    clause = "3.1.1 (2)"

    requirement: ByGroup


class MemberMovement(MemberEvent, Movement):
    pass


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


class LicenceEnded(MemberEvent):
    topic = "fund.licence_ended.v1"
    clause = "3.4.2"

    effective: date


class TransactionsSettled(MemberEvent):
    topic = "fund.transactions_settled.v1"
    clause = "3.4.2"

    on: date


class ContributionReleased(MemberMovement):
    topic = "fund.contribution_released.v1"
    clause = "3.4.2"


class TerminationEventRecorded(MemberEvent):
    topic = "fund.termination_event_recorded.v1"
    clause = "4.1.2 (i)"

    ground: str
    insolvency: bool


class TerminationEventCured(MemberEvent):
    topic = "fund.termination_event_cured.v1"
    clause = "4.1.2 (i)"

    reason: str


class AuctionAccessSet(MemberEvent):
    topic = "fund.auction_access_set.v1"
    clause = "4.3.3 (2)"

    group: str
    licences: list[str]
    accounts: list[str]


class TradingRecorded(MemberEvent):
    topic = "fund.trading_recorded.v1"
    clause = "4.3.3 (2)"

    group: str
    on: date
    own_volume: Cents


class HedgingParticipantsAdded(Event):
    topic = "fund.hedging_participants_added.v1"
    clause = "4.2 (2) (iii)"

    group: str
    basis: Literal["voluntary", "appointed"]
    members: list[str]
    ranking: dict[str, Cents]
