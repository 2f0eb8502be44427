"""One default, from the termination to the last recovery."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Literal, Self

from tailrace.domain.aggregates.default_parts import (
    Clients,
    Equity,
    Grounds,
    HouseLayers,
    SecuritySales,
)
from tailrace.domain.aggregates.fund import Fund
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.rounds import LayersInRounds, Rounds
from tailrace.domain.events.default import (
    AgentAssessed,
    AgentDemandReceived,
    AgentDemandWithdrawn,
    AgentMoneyReturned,
    AgentPaid,
    CashSettled,
    ClientPaid,
    DefaultEvent,
    EquityRepaid,
    EquityUsed,
    Finalised,
    IndemnityInherited,
    IndemnityRepaid,
    IndemnityUsed,
    LossDetermined,
    LossDeterminedForAgent,
    LossFell,
    Ported,
    ProceedsStated,
    Realised,
    Reckoned,
    Recovered,
    RecoverySetOff,
    Repaid,
    SecuritiesRealised,
    SsitgAdvanced,
    SurplusPaid,
    Terminated,
    TradeRecorded,
    clients_in,
)
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import Postings
from tailrace.domain.values.cover import Cover
from tailrace.domain.values.errors import Refused, suggestion
from tailrace.domain.values.lines import Line, net
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import (
    Layer,
    layer_name,
)
from tailrace.domain.values.prorata import add_to, still_owed, without_zeros
from tailrace.domain.values.stakes import Stake
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.terms import Terms


@dataclass(frozen=True, slots=True)
class Trade:
    position: int
    kind: Literal["hedging", "independent"]
    group: str
    description: str
    counterparty: str | None
    price: Cents
    cost: Cents


@dataclass(slots=True, kw_only=True)
class DefaultCase(Terms):
    # Fixed by the termination, as its terms are.
    terminated_at: datetime
    position: int
    indemnified: bool
    groups: list[str]
    margins_position: int
    requirement_positions: dict[str, int]
    survivors: dict[str, Cents]  # Each with its total requirement.
    leavers: list[str]  # Those that were past their release date.
    agents: dict[str, str]  # By ISA Direct member.
    unclosed_periods: list[int]
    contributions: dict[str, Cents]  # They give the shares for penalties.
    house: HouseLayers
    # By account: what was put in by the termination, less what settled defaults have taken.
    had: dict[str, Cents]

    claims: ByGroup
    inherited: ByGroup = field(default_factory=dict)  # Of those: indemnities that it owes.
    losses: ByGroup = field(default_factory=dict)
    margin: ByGroup = field(default_factory=dict)
    loss_position: int | None = None
    loss_revision: int = 0
    clients: Clients = field(default_factory=Clients)
    sales: SecuritySales = field(default_factory=SecuritySales)
    trades: list[Trade] = field(default_factory=list)
    trades_in_loss: int = 0  # How many of them came before the latest determination.
    liquidation_began: bool = False
    cash_settlements: dict[str, Cents] = field(default_factory=dict)
    ssitg_before: int | None = None
    agent_demands: list[tuple[date, Cents]] = field(default_factory=list)
    agent_paid: Cents = 0
    recovered: Cents = 0
    recovered_from_pot: Cents = 0  # The part of it that was the defaulter's money in the fund.

    # What is booked.
    lines: list[Line] = field(default_factory=list)
    repaid: list[Line] = field(default_factory=list)
    set_off: ByGroup = field(default_factory=dict)
    equity: Equity = field(default_factory=Equity)
    passed_on: Cents = 0  # To the default of its indemnifying agent.
    discharged: ByGroup = field(default_factory=dict)  # By falls in the loss after settlement.
    forfeited: dict[str, Cents] = field(default_factory=dict)  # Its own assessments, by account.
    order_used: list[int] = field(default_factory=list)
    available: dict[str, ByGroup] = field(default_factory=dict)  # By layer.
    grounds: Grounds | None = None
    booked_under: int = 0  # The revision that last posted to it while it was unsettled.
    rounds: Rounds

    finalised_on: date | None = None
    settled_on: date | None = None
    surplus_returned: Cents = 0  # To the agent of an ISA Direct member.
    surplus_paid: Cents = 0  # To the estate.

    @classmethod
    def terminated(
        cls,
        event: Terminated,
        stamp: Stamp,
        fund: Fund,
        members: Mapping[str, Member],
        *,
        survivors: Iterable[str],
        leavers: list[str],
        unclosed_periods: list[int],
        contributions: dict[str, Cents],
        had: dict[str, Cents],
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
            survivors={name: sum(event.requirements[name].values()) for name in survivors},
            agents={name: member.agent for name, member in members.items() if member.agent},
            leavers=leavers,
            unclosed_periods=unclosed_periods,
            contributions=contributions,
            house=HouseLayers.fixed(fund),
            had=had,
            claims=dict.fromkeys(event.groups, 0),
            rounds=Rounds(event.contributions, LayersInRounds.fixed(fund)),
        )

    def evolve(self, event: DefaultEvent, stamp: Stamp) -> None:
        self.rounds.evolve(event)
        if isinstance(event, RecoverySetOff | EquityUsed) and not self.settled_on:
            self.booked_under = stamp.revision
        match event:
            case LossDetermined():
                self.losses, self.margin = event.losses, event.margin
                self.claims = dict.fromkeys(self.claims, 0) | event.claims
                self.inherited = (
                    event.inherited if isinstance(event, LossDeterminedForAgent) else {}
                )
                self.loss_position, self.trades_in_loss = stamp.position, len(self.trades)
                self.loss_revision, self.clients.closed_out = stamp.revision, clients_in(event)
            case IndemnityInherited():
                self.claims = dict.fromkeys(self.claims, 0) | event.claims
                self.inherited = event.inherited
            case Ported():
                self.clients.ported[event.account] = event.to
            case ClientPaid():
                add_to(self.clients.paid, {event.account: event.amount})
            case EquityUsed() | EquityRepaid() | IndemnityRepaid():
                self.equity.evolve(event)
            case SurplusPaid():
                self.surplus_paid += event.amount
            case Recovered():
                self.recovered += event.amount
                if event.origin not in ("payment", "lower_loss"):
                    self.recovered_from_pot += event.amount
            case RecoverySetOff():
                add_to(self.set_off, event.amounts)
            case LossFell():
                add_to(self.discharged, event.amounts)
            case IndemnityUsed():
                self.lines = net(self.lines + event.lines)
                self.passed_on += event.passed_on
                self.order_used = self.order_used or [1, 2, 3]
            case AgentMoneyReturned():
                self.surplus_returned -= event.postings.get(accounts.surplus(self.id), 0)
            case Repaid():
                self.repaid = net(self.repaid + event.lines) if self.repaid else sorted(event.lines)
            case Finalised():
                self.finalised_on = event.on
            case SecuritiesRealised() | ProceedsStated():
                self.sales.sold |= event.fetched
                add_to(self.sales.lost, event.higher_loss)
                self.claims = {g: n + event.higher_loss.get(g, 0) for g, n in self.claims.items()}
            case SsitgAdvanced():
                self.ssitg_before = event.before_paragraph
            case AgentAssessed():
                self.agent_demands.append((event.due, event.amount))
            case AgentDemandWithdrawn():  # What is unpaid is the newest.
                self.agent_demands = still_owed(reversed(self.agent_demands), event.amount)[::-1]
            case AgentDemandReceived():
                self.agent_demands = sorted(
                    (event.due if due == event.was_due else due, amount)
                    for due, amount in self.agent_demands
                )
            case AgentPaid():
                self.agent_paid += event.amount
            case TradeRecorded():
                terms = event.model_dump(exclude={"default"})
                self.trades.append(Trade(position=stamp.position, **terms))
            case CashSettled():
                add_to(self.cash_settlements, event.amounts)

    def on_reckoned(self, event: Reckoned, stamp: Stamp, auctions: list[str]) -> None:
        self.claims, self.lines, self.repaid = event.claims, event.lines, event.repaid
        self.set_off, self.passed_on = dict(event.set_off), event.passed_on
        self.equity = Equity(dict(event.equity), event.equity_repaid)
        self.inherited = event.inherited
        self.order_used, self.available = event.order, by_layer(event.stakes)
        taken = sum(n.amount for n in event.lines if self.layer(n) is Layer.DEDICATED_AMOUNT)
        staked = sum(self.available.get(Layer.DEDICATED_AMOUNT, {}).values())
        self.grounds = Grounds(
            auctions, dict(self.house.penalties), staked - taken if taken else None
        )
        self.booked_under = stamp.revision

    def on_round_realised(self, event: Realised, stamp: Stamp, auctions: list[str]) -> None:
        rounds, self.booked_under = self.rounds, stamp.revision
        latest = rounds.on_realised(self, event, stamp, auctions)
        self.lines = rounds.lines
        self.order_used = rounds.open_order if rounds.open_lines else rounds.ended_order
        self.available = by_layer(event.stakes)
        for line in rounds.unrepaid(self.repaid):
            add_to(self.available.setdefault(self.layer_name(line), {}), {line.group: line.amount})
        if latest.dedicated_amount_spared is None and self.grounds and rounds.ended:
            self.grounds = replace(self.grounds, auctions=auctions)
        else:
            self.grounds = Grounds(auctions, latest.penalties, latest.dedicated_amount_spared)

    def on_settlement(self, on: date) -> None:
        self.settled_on = on

    def on_earlier_default_settled(self, taken: Mapping[str, Cents]) -> None:
        """Settled defaults have taken this much more, by account. A repayment is negative."""
        add_to(self.had, {account: n for account, n in taken.items() if account in self.had}, -1)

    def on_simultaneous_termination(self, member: str) -> None:
        self.survivors.pop(member, None)

    def on_forfeit(self, amounts: Mapping[str, Cents]) -> None:
        add_to(self.forfeited, amounts)
        self.forfeited = without_zeros(self.forfeited)

    def on_liquidation(self) -> None:
        self.liquidation_began = True

    def on_securities_sold(self, values: dict[str, Cents]) -> None:
        add_to(self.sales.sold, values)
        self.rounds.on_securities_sold(values, final=self.finalised_on is not None)

    @property
    def agent_demanded(self) -> Cents:
        return sum(amount for _, amount in self.agent_demands)

    @property
    def booked(self) -> Cover:
        met = self.lines, self.equity.used, self.set_off
        return Cover(self.claims, *met, self.repaid, self.equity.repaid, self.passed_on)

    def unrepaid(self) -> list[Line]:
        return self.booked.unrepaid

    def posted(self) -> Postings:
        """All that its cover has moved, while it is unsettled."""
        postings = self.booked.postings(self)
        # Under revision 2 an indemnity could repay equity at once, in place of a recovery.
        by_agent = self.equity.borne_by_agent
        add_to(
            postings,
            accounts.transfer(accounts.agent(self.id), accounts.surplus(self.id), by_agent),
        )
        return postings

    def require_relevant(self, groups: Iterable[str], rule: str) -> None:
        for group in groups:
            if group not in self.groups:
                reason = (
                    f"{group!r} is not a relevant liquidation group of default {self.id}, "
                    f"which has {', '.join(self.groups)}"
                )
                raise Refused(rule, reason, suggestion(group, self.groups))


def by_layer(stakes: Iterable[Stake]) -> dict[str, ByGroup]:
    """What each layer has for a default, by group."""
    layers: dict[str, ByGroup] = {}
    for stake in stakes:
        for layer, parts in stake.parts.items():
            add_to(layers.setdefault(layer_name(layer, stake.party), {}), parts)
    return layers
