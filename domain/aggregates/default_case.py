"""One default, from the termination to the last recovery."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, Self

from tailrace.domain.aggregates.fund import Fund
from tailrace.domain.aggregates.member import Member
from tailrace.domain.events.default import (
    AgentAssessed,
    AgentPaid,
    CashSettled,
    DefaultEvent,
    Finalised,
    LossDetermined,
    Realised,
    Recovered,
    Repaid,
    RoundEnded,
    SsitgAdvanced,
    Terminated,
    TradeRecorded,
)
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, suggestion
from tailrace.domain.values.lines import Line, net
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import (
    ASSESSMENT_LAYERS,
    CONTRIBUTION_LAYERS,
    PARAGRAPHS,
    SURVIVOR_LAYERS,
    Basis,
    Layer,
    RulebookId,
    Step,
    layer_name,
)
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.stakes import Stake
from tailrace.domain.values.stamp import Stamp


@dataclass(frozen=True, slots=True)
class Trade:
    position: int
    kind: Literal["hedging", "independent"]
    group: str
    description: str
    counterparty: str | None
    price: Cents
    cost: Cents


@dataclass(slots=True)
class DefaultCase:
    # Fixed by the termination.
    id: str
    member: str
    terminated_at: datetime
    position: int
    period: int
    rulebook_id: RulebookId
    dedicated_amount_basis: Basis
    indemnified: bool
    groups: list[str]
    margins: ByGroup
    margins_position: int
    requirements: dict[str, ByGroup]
    requirement_positions: dict[str, int]
    contributions: dict[str, Cents]

    claims: ByGroup
    losses: ByGroup = field(default_factory=dict)
    margin: ByGroup = field(default_factory=dict)
    loss_position: int | None = None
    trades: list[Trade] = field(default_factory=list)
    cash_settlements: dict[str, Cents] = field(default_factory=dict)
    ssitg_before: int | None = None
    agent_demands: list[tuple[date, Cents]] = field(default_factory=list)
    agent_paid: Cents = 0

    rounds_ended: int = 0
    ended_lines: list[Line] = field(default_factory=list)
    open_lines: list[Line] = field(default_factory=list)
    ended_order: list[int] = field(default_factory=list)
    open_order: list[int] = field(default_factory=list)
    available: dict[str, ByGroup] = field(default_factory=dict)
    repaid: list[Line] = field(default_factory=list)
    recovered: Cents = 0
    finalised_on: date | None = None

    @classmethod
    def terminated(
        cls, event: Terminated, stamp: Stamp, fund: Fund, members: Mapping[str, Member]
    ) -> Self:
        """The fund and the members say where their figures were booked, for explanations."""
        return cls(
            id=event.default,
            member=event.member,
            terminated_at=stamp.at,
            position=stamp.position,
            period=event.period,
            rulebook_id=event.rulebook,
            dedicated_amount_basis=event.dedicated_amount_basis,
            indemnified=event.indemnified,
            groups=event.groups,
            margins=event.margins,
            margins_position=fund.margins_position,
            requirements=event.requirements,
            requirement_positions={m: members[m].requirement_position for m in event.requirements},
            contributions=event.contributions,
            claims=dict.fromkeys(event.groups, 0),
        )

    def evolve(self, event: DefaultEvent, stamp: Stamp) -> None:
        match event:
            case LossDetermined():
                self.losses, self.margin, self.claims = event.losses, event.margin, event.claims
                self.loss_position = stamp.position
            case Realised():
                self.open_lines, self.open_order = event.lines, event.order
                self.available = self.by_layer(event.stakes)
            case RoundEnded():
                self.ended_lines, self.open_lines = self.realised(), []
                self.ended_order, self.rounds_ended = self.open_order, event.round
            case Recovered():
                self.recovered += event.amount
            case Repaid():
                self.repaid = net(self.repaid + event.lines)
            case Finalised():
                self.finalised_on = event.on
            case SsitgAdvanced():
                self.ssitg_before = event.before_paragraph
            case AgentAssessed():
                self.agent_demands.append((event.due, event.amount))
            case AgentPaid():
                self.agent_paid += event.amount
            case TradeRecorded():
                terms = event.model_dump(exclude={"default"})
                self.trades.append(Trade(position=stamp.position, **terms))
            case CashSettled():
                add_to(self.cash_settlements, event.amounts)

    @property
    def order_used(self) -> list[int]:
        """The paragraphs in the order of the latest round that has lines."""
        return self.open_order if self.open_lines else self.ended_order

    @property
    def dedicated_weights(self) -> ByGroup:
        """The margin totals that slice the Dedicated Amount (3.2.1 (5))."""
        if self.dedicated_amount_basis == "relevant_groups":
            return {group: self.margins.get(group, 0) for group in self.groups}
        return self.margins

    def requirement_of(self, member: str) -> Cents:
        return sum(self.requirements.get(member, {}).values())

    def realised(self) -> list[Line]:
        if self.ended_lines and self.open_lines:
            return net(self.ended_lines + self.open_lines)
        return list(self.ended_lines or self.open_lines)

    def unrepaid(self) -> list[Line]:
        """Of ended rounds only. A recovery ends the open round before it repays anything."""
        return net(self.ended_lines, less=self.repaid) if self.repaid else list(self.ended_lines)

    def by_layer(self, stakes: Iterable[Stake]) -> dict[str, ByGroup]:
        """What each layer has for this default, by group, with what ended rounds took from it."""
        layers: dict[str, ByGroup] = {}
        for stake in stakes:
            for layer, parts in stake.parts.items():
                add_to(layers.setdefault(layer_name(layer, stake.party), {}), parts)
        for line in self.unrepaid():
            add_to(layers.setdefault(self.layer_name(line), {}), {line.group: line.amount})
        return layers

    def contributions_in(self, lines: Iterable[Line]) -> dict[str, Cents]:
        """How much of some lines each survivor's contribution pays."""
        paid: dict[str, Cents] = {}
        for line in lines:
            if self.layer(line) in CONTRIBUTION_LAYERS:
                paid[line.party] = paid.get(line.party, 0) + line.amount
        return paid

    def step(self, paragraph: int) -> Step:
        return PARAGRAPHS[self.rulebook_id][paragraph - 1]

    def layer(self, line: Line) -> Layer:
        return PARAGRAPHS[self.rulebook_id][line.paragraph - 1].layer

    def layer_name(self, line: Line) -> str:
        return layer_name(self.layer(line), line.party)

    def charges_survivors(self, lines: Iterable[Line]) -> bool:
        return any(self.layer(line) in SURVIVOR_LAYERS for line in lines)

    def account(self, line: Line) -> str:
        """The account that pays a line."""
        match self.layer(line):
            case Layer.AGENT:
                return accounts.agent(self.id)
            case Layer.DEDICATED_AMOUNT:
                return accounts.DEDICATED_AMOUNT
            case Layer.SSITG:
                return accounts.SSITG
            case Layer.ASSESSMENTS if line.party == accounts.HOUSE:
                return accounts.FURTHER_DEDICATED_AMOUNT
            case layer if layer in ASSESSMENT_LAYERS:
                return accounts.assessment(self.period, line.group, line.party)
            case _:
                return accounts.pot(line.party)

    def require_relevant(self, groups: Iterable[str], rule: str) -> None:
        for group in groups:
            if group not in self.groups:
                reason = (
                    f"{group!r} is not a relevant liquidation group of default {self.id}, "
                    f"which has {', '.join(self.groups)}"
                )
                raise Refused(rule, reason, suggestion(group, self.groups))
