"""The parts of a default that keep accounts of their own."""

from dataclasses import dataclass, field
from typing import Self

from tailrace.domain.aggregates.fund import Fund
from tailrace.domain.events.default import (
    EquityRepaid,
    EquityUsed,
    IndemnityRepaid,
)
from tailrace.domain.values import accounts
from tailrace.domain.values.clients import ClientAccount
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to


@dataclass(slots=True)
class HouseLayers:
    """The Dedicated Amount and the SSITG as one default sees them."""

    sizes: dict[str, Cents]  # By account, at the termination.
    penalties: dict[str, Cents]  # By auction: those in that size, and those paid since.
    penalties_since: Cents = 0  # Less those refunded since.

    @classmethod
    def fixed(cls, fund: Fund) -> Self:
        sizes = {layer: fund.size(layer) for layer in accounts.HOUSE_LAYERS}
        return cls(sizes, dict(fund.penalties))

    def on_penalty(self, auction: str, amount: Cents) -> None:
        self.penalties_since += amount
        add_to(self.penalties, {auction: amount})

    def on_cancellation(self, auction: str) -> None:
        self.penalties_since -= self.penalties.pop(auction, 0)


@dataclass(frozen=True, slots=True)
class Grounds:
    """What a default's booked lines rest on, beyond what their event records."""

    auctions: list[str]  # Its own that were closed.
    penalties: dict[str, Cents]  # In the Dedicated Amount, by auction.
    dedicated_amount_spared: Cents | None  # None if the lines take nothing of it.


@dataclass(slots=True)
class SecuritySales:
    """The defaulter's securities that were realised."""

    sold: dict[str, Cents] = field(default_factory=dict)  # What each counts for.
    lost: ByGroup = field(default_factory=dict)  # Beyond what the pot bore. It joins the claims.


@dataclass(slots=True)
class Clients:
    """The defaulter's clients, by account."""

    closed_out: dict[str, ClientAccount] = field(default_factory=dict)
    ported: dict[str, str] = field(default_factory=dict)  # To which member.
    paid: dict[str, Cents] = field(default_factory=dict)

    def owed(self, account: str) -> Cents:
        return self.closed_out[account].surplus - self.paid.get(account, 0)


@dataclass(slots=True)
class Equity:
    """What the house's equity has covered after paragraph 16, and what it got back."""

    used: ByGroup = field(default_factory=dict)
    repaid: Cents = 0
    # Of that, what an indemnifying agent paid and no recovery has yet made good to the agent.
    borne_by_agent: Cents = 0

    @property
    def total(self) -> Cents:
        return sum(self.used.values())

    @property
    def unrepaid(self) -> Cents:
        return self.total - self.repaid

    def evolve(self, event: EquityUsed | EquityRepaid | IndemnityRepaid) -> None:
        if isinstance(event, EquityUsed):
            add_to(self.used, event.amounts)
        elif isinstance(event, EquityRepaid):
            self.repaid += event.amount
            self.borne_by_agent += event.amount if event.by == "indemnity" else 0
        else:
            self.borne_by_agent -= event.amount
