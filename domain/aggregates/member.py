"""One member: what it must hold, what it owes, and its standing."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from tailrace.domain.values.kinds import Kind
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import split


@dataclass(slots=True)
class Call:
    """A part of a member's shortfall, and since when it has been owed."""

    since: datetime
    amount: Cents
    replenishment: bool = False


@dataclass(slots=True)
class Member:
    id: str
    name: str | None
    kind: Kind
    agent: str | None
    indemnified: bool
    requirement: ByGroup = field(default_factory=dict)
    requirement_position: int = 0
    drawn_by_period: dict[int, Cents] = field(default_factory=dict)
    calls: list[Call] = field(default_factory=list)
    securities: dict[str, Cents] = field(default_factory=dict)
    default: str | None = None
    licence_ends: date | None = None
    settled_on: date | None = None
    exempt: bool = False
    released: bool = False

    @property
    def provider(self) -> str:
        """Who provides this member's money and bids for it: its agent, or itself."""
        return self.agent or self.id

    @property
    def total_requirement(self) -> Cents:
        return sum(self.requirement.values())

    @property
    def drawn(self) -> Cents:
        """What defaults have realised from the pot, less repayments, until their period closes."""
        return sum(self.drawn_by_period.values())

    def contribution(self, held: Cents, requirement: Cents, undrawn: Cents = 0) -> Cents:
        """What a requirement binds of the pot, if `undrawn` of what is drawn had not been."""
        return max(0, min(held, requirement - self.drawn + undrawn))

    def shortfall(self, held: Cents) -> Cents:
        if self.default is not None or self.exempt:
            return 0
        return max(0, self.total_requirement - self.drawn - held)

    def reconcile(self, held: Cents, at: datetime, *, paid: bool = False) -> None:
        """Keep the calls equal to the shortfall (3.1.1 (3)), and the securities within the pot."""
        if self.securities and sum(self.securities.values()) > held:
            self.securities = split(held, self.securities)  # Cash goes first.
        change = self.shortfall(held) - sum(call.amount for call in self.calls)
        if change > 0:
            self.calls.append(Call(at, change))
        # A payment meets the oldest call. A lower requirement withdraws the newest.
        end = 0 if paid else -1
        while change < 0:
            met = min(-change, self.calls[end].amount)
            self.calls[end].amount -= met
            change += met
            if not self.calls[end].amount:
                del self.calls[end]


@dataclass(slots=True)
class Participation:
    """The facts that oblige one member to bid in one group (4.2 (2) (iii), 4.3.3 (2))."""

    licences: list[str] = field(default_factory=list)
    accounts: list[str] = field(default_factory=list)
    traded_on: list[date] = field(default_factory=list)
    own_volume: dict[date, Cents] = field(default_factory=dict)
    hedging: Literal["voluntary", "appointed"] | None = None
