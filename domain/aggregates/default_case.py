"""One default, from the termination to the last recovery."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from tailrace.domain.rules.rulebook import RULEBOOKS, Rulebook
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, suggestion
from tailrace.domain.values.lines import Line, net
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import (
    ASSESSMENT_LAYERS,
    SURVIVOR_LAYERS,
    Basis,
    Layer,
    RulebookId,
    Step,
    layer_name,
)


@dataclass(slots=True)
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

    @property
    def rulebook(self) -> Rulebook:
        return RULEBOOKS[self.rulebook_id]

    @property
    def steps(self) -> list[Step]:
        return self.rulebook.order(ssitg_before=self.ssitg_before, indemnified=self.indemnified)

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

    def layer(self, line: Line) -> Layer:
        return self.rulebook.step(line.paragraph).layer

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
