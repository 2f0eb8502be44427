"""What happens in a default."""

from datetime import date
from typing import Literal, Self

from tailrace.domain.aggregates.default_case import DefaultCase, Trade
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event, Movement, Stamp
from tailrace.domain.rules.stakes import available
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line, net
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import CONTRIBUTION_LAYERS, Basis, RulebookId
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.ranks import Ranks
from tailrace.domain.values.stakes import FurtherShare, Stake, Working


class DefaultEvent(Event):
    default: str


class DefaultMovement(Movement, DefaultEvent):
    pass


class Terminated(DefaultEvent):
    """It fixes the version, the groups, the requirements and the margins for this default."""

    topic = "default.terminated.v1"
    clause = "3.2"
    is_decision = True

    member: str
    period: int
    rulebook: RulebookId
    dedicated_amount_basis: Basis
    indemnified: bool
    groups: list[str]
    margins: ByGroup
    requirements: dict[str, ByGroup]
    contributions: dict[str, Cents]

    def apply(self, state: State, stamp: Stamp) -> None:
        members = state.fund.members
        state.defaults[self.default] = DefaultCase(
            id=self.default,
            member=self.member,
            terminated_at=stamp.at,
            position=stamp.position,
            period=self.period,
            rulebook_id=self.rulebook,
            dedicated_amount_basis=self.dedicated_amount_basis,
            indemnified=self.indemnified,
            groups=self.groups,
            margins=self.margins,
            margins_position=state.fund.margins_position,
            requirements=self.requirements,
            requirement_positions={m: members[m].requirement_position for m in self.requirements},
            contributions=self.contributions,
            claims=dict.fromkeys(self.groups, 0),
        )
        members[self.member].default = self.default
        members[self.member].calls = []


class LossDetermined(DefaultEvent):
    topic = "default.loss_determined.v1"
    clause = "3.2"

    losses: ByGroup
    margin: ByGroup
    claims: ByGroup

    def apply(self, state: State, stamp: Stamp) -> None:
        case = state.defaults[self.default]
        case.losses, case.margin, case.claims = self.losses, self.margin, self.claims
        case.loss_position = stamp.position


class SsitgAdvanced(DefaultEvent):
    topic = "default.ssitg_advanced.v1"
    clause = "3.1.3 (2)"

    before_paragraph: int
    indicators: list[str]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.defaults[self.default].ssitg_before = self.before_paragraph


class Realised(DefaultMovement):
    """The whole open round with its inputs. The postings are the change since its last state."""

    topic = "default.realised.v1"
    clause = "3.2.1"
    is_decision = True

    round: int
    order: list[int]
    claims: ByGroup
    ranks: Ranks
    stakes: list[Stake]
    further: dict[str, FurtherShare]
    workings: list[Working]
    lines: list[Line]

    def apply(self, state: State, stamp: Stamp) -> None:
        case = state.defaults[self.default]
        _draw(state, case, net(self.lines, less=case.open_lines), 1)
        case.open_lines = self.lines
        case.open_order = self.order
        case.available = available(case, self.stakes)


class RoundEnded(DefaultEvent):
    topic = "default.round_ended.v1"

    round: int
    because: str

    def apply(self, state: State, stamp: Stamp) -> None:
        case = state.defaults[self.default]
        case.ended_lines, case.open_lines = case.realised(), []
        case.ended_order, case.rounds_ended = case.open_order, self.round


class Recovered(DefaultMovement):
    """Money for the default: from outside, from its own leftover pot, or from another default."""

    topic = "default.recovered.v1"
    clause = "3.2.3"
    is_decision = True

    amount: Cents
    origin: Literal["payment", "leftover", "repayment"]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.defaults[self.default].recovered += self.amount


class RecoverySetOff(DefaultMovement):
    topic = "default.recovery_set_off.v1"
    clause = "3.2.3"
    is_decision = True

    amounts: ByGroup

    @classmethod
    def of(cls, case: DefaultCase, amounts: ByGroup) -> Self:
        postings = accounts.transfers(
            (accounts.surplus(case.id), accounts.covered(case.id, group), amount)
            for group, amount in amounts.items()
        )
        return cls(default=case.id, amounts=amounts, postings=postings)


class Repaid(DefaultMovement):
    """`owed` is what each paragraph reached had unrepaid, which is the divisor of its shares."""

    topic = "default.repaid.v1"
    clause = "3.2.3"
    is_decision = True

    owed: dict[int, Cents]
    lines: list[Line]

    def apply(self, state: State, stamp: Stamp) -> None:
        case = state.defaults[self.default]
        case.repaid = net(case.repaid + self.lines)
        _draw(state, case, self.lines, -1)


class Finalised(DefaultEvent):
    topic = "default.finalised.v1"
    clause = "3.3.1"

    on: date

    def apply(self, state: State, stamp: Stamp) -> None:
        state.defaults[self.default].finalised_on = self.on


class AgentAssessed(DefaultEvent):
    topic = "default.agent_assessed.v1"
    clause = "3.3.1 (1)"
    is_decision = True

    amount: Cents
    due: date

    def apply(self, state: State, stamp: Stamp) -> None:
        state.defaults[self.default].agent_demands.append((self.due, self.amount))


class AgentPaid(DefaultMovement):
    topic = "default.agent_paid.v1"
    clause = "3.2.1 (3)"

    amount: Cents

    def apply(self, state: State, stamp: Stamp) -> None:
        state.defaults[self.default].agent_paid += self.amount


class AgentMoneyReturned(DefaultMovement):
    topic = "default.agent_money_returned.v1"
    clause = "3.2.1 (3)"


class TradeRecorded(DefaultEvent):
    topic = "default.trade_recorded.v1"
    clause = "4.2 (1), 4.3.1 (1)"

    kind: Literal["hedging", "independent"]
    group: str
    description: str
    counterparty: str | None
    price: Cents
    cost: Cents

    def apply(self, state: State, stamp: Stamp) -> None:
        terms = self.model_dump(exclude={"default"})
        state.defaults[self.default].trades.append(Trade(position=stamp.position, **terms))


class CashSettled(DefaultMovement):
    topic = "default.cash_settled.v1"
    clause = "4.4"

    group: str
    amounts: dict[str, Cents]
    reason: str

    def apply(self, state: State, stamp: Stamp) -> None:
        add_to(state.defaults[self.default].cash_settlements, self.amounts)


def _draw(state: State, case: DefaultCase, lines: list[Line], sign: int) -> None:
    if state.periods[case.period].closed:
        return
    for line in lines:
        if case.layer(line) in CONTRIBUTION_LAYERS:
            add_to(state.fund.members[line.party].drawn_by_period, {case.period: line.amount}, sign)
