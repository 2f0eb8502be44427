"""The bookkeeping of revisions 1 and 2, which realised a loss in rounds.

It is frozen. Only their retired rules read it, and the explanations of their entries.
"""

from dataclasses import dataclass, field, replace
from typing import Self

from tailrace.domain.aggregates.fund import Fund
from tailrace.domain.events.default import (
    DefaultEvent,
    Finalised,
    Realised,
    RoundEnded,
    SecuritiesRealised,
    StakesLimited,
)
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line, net
from tailrace.domain.values.money import Cents
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.stakes import UNSLICED, FurtherShare, Stake
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.terms import Terms


@dataclass(frozen=True, slots=True)
class Round:
    """What a round's latest realisation rested on, beyond what its event records."""

    auctions: list[str]  # The default's own that were closed.
    penalties: dict[str, Cents]  # Paid into the Dedicated Amount, by auction.
    house_put_in: dict[str, Cents]
    charges_survivors: bool
    dedicated_amount_spared: Cents | None  # None if the round took nothing of it.
    limits: dict[str, Cents] = field(default_factory=dict)
    capped: list[Line] = field(default_factory=list)


@dataclass(slots=True)
class LayersInRounds:
    """The Dedicated Amount and the SSITG as one default sees them, by account."""

    sizes: dict[str, Cents]  # At the termination, with the penalties paid since.
    put_in: dict[str, Cents]  # By the house since the termination, less what it was paid back.
    penalties: dict[str, Cents]  # Those that are part of the size, by auction.

    @classmethod
    def fixed(cls, fund: Fund) -> Self:
        sizes = {layer: fund.size(layer) for layer in accounts.HOUSE_LAYERS}
        return cls(sizes, dict.fromkeys(sizes, 0), dict(fund.penalties))

    def on_payment(self, layer: str, amount: Cents) -> None:
        """The house has put money into a layer, or been paid instead of it if negative."""
        self.put_in[layer] = max(0, self.put_in[layer] + amount)

    def on_penalty(self, auction: str, amount: Cents) -> None:
        self.sizes[accounts.DEDICATED_AMOUNT] += amount
        add_to(self.penalties, {auction: amount})

    def on_penalties_void(self, auction: str, in_layer: Cents) -> None:
        """What a newer size has absorbed stays in the layer, as money that the house has put in."""
        counted = self.penalties.pop(auction, 0)
        self.sizes[accounts.DEDICATED_AMOUNT] -= counted
        self.put_in[accounts.DEDICATED_AMOUNT] += counted - in_layer

    def on_staked(self, layer: str, stake: Cents, stamp: Stamp) -> Cents:
        """Returns how much of a realisation's stake in a layer the default goes on counting."""
        counted = max(0, stake - self.put_in[layer]) if stamp.revision == 1 else stake
        # Revision 1 could overfill a layer. What a round has counted of that stays counted.
        self.sizes[layer] = max(self.sizes[layer], counted)
        return counted


@dataclass(slots=True)
class Rounds:
    contributions: dict[str, Cents]  # As the termination recorded them.
    house: LayersInRounds
    by_number: dict[int, Round] = field(default_factory=dict)
    # The open round's highest stakes by account, and the terms that the house has matched in it.
    highest: dict[str, Cents] = field(default_factory=dict)
    matched: dict[str, FurtherShare] = field(default_factory=dict)
    ended: int = 0
    ended_lines: list[Line] = field(default_factory=list)
    open_lines: list[Line] = field(default_factory=list)
    ended_order: list[int] = field(default_factory=list)
    open_order: list[int] = field(default_factory=list)
    # The value of the defaulter's securities that they took, by security.
    sold_in_open: dict[str, Cents] = field(default_factory=dict)
    sold_earlier: dict[str, Cents] = field(default_factory=dict)

    @property
    def open_round(self) -> Round | None:
        return self.by_number[self.ended + 1] if self.open_lines else None

    @property
    def lines(self) -> list[Line]:
        if self.ended_lines and self.open_lines:
            return net(self.ended_lines + self.open_lines)
        return self.ended_lines or self.open_lines

    def unrepaid(self, repaid: list[Line]) -> list[Line]:
        """Of ended rounds only. A recovery ends the open round before it repays anything."""
        return net(self.ended_lines, less=repaid) if repaid else list(self.ended_lines)

    def evolve(self, event: DefaultEvent) -> None:
        match event:
            case StakesLimited():
                limited = replace(
                    self.by_number[self.ended + 1], limits=event.limits, capped=event.capped
                )
                self.by_number[self.ended + 1] = limited
            case RoundEnded():
                self.ended_lines, self.open_lines = self.lines, []
                self.ended_order, self.ended = self.open_order, event.round
                self.highest, self.matched = {}, {}
            case SecuritiesRealised():
                self.sold_in_open |= event.in_open_round
                for name in event.fetched.keys() & self.sold_earlier.keys():
                    self.sold_earlier[name] = event.fetched[name] - event.in_open_round.get(name, 0)
        if isinstance(event, RoundEnded | Finalised):
            add_to(self.sold_earlier, self.sold_in_open)
            self.sold_in_open = {}

    def on_realised(
        self, terms: Terms, event: Realised, stamp: Stamp, auctions: list[str]
    ) -> Round:
        self.open_lines, self.open_order, self.matched = event.lines, event.order, event.further
        staked = _by_account(terms, event.stakes)
        dedicated = sum(n.amount for n in event.lines if terms.layer(n) is Layer.DEDICATED_AMOUNT)
        self.by_number[event.round] = Round(
            auctions,
            dict(self.house.penalties),
            dict(self.house.put_in),
            terms.charges_survivors(event.lines),
            staked[accounts.DEDICATED_AMOUNT] - dedicated if dedicated else None,
        )
        for layer in accounts.HOUSE_LAYERS:
            staked[layer] = self.house.on_staked(layer, staked.get(layer, 0), stamp)
        for account, amount in staked.items():
            self.highest[account] = max(amount, self.highest.get(account, 0))
        if not event.lines:  # A round that takes nothing has not begun.
            self.highest, self.matched = {}, {}
        return self.by_number[event.round]

    def on_securities_sold(self, values: dict[str, Cents], *, final: bool) -> None:
        add_to(self.sold_earlier if final else self.sold_in_open, values)

    def on_penalties_void(self, auction: str, in_layer: Cents) -> None:
        self.house.on_penalties_void(auction, in_layer)
        if self.open_round:
            self.highest[accounts.DEDICATED_AMOUNT] -= self.open_round.penalties.get(auction, 0)

    def on_assessment_delivered(self) -> None:
        self.matched = {}


def _by_account(terms: Terms, stakes: list[Stake]) -> dict[str, Cents]:
    """The stakes of survivors and of the house's two layers. No others are held to a level."""
    staked: dict[str, Cents] = {}
    for stake in stakes:
        if stake.source == "contribution":
            staked[accounts.pot(stake.party)] = stake.amount
        elif stake.source in ("dedicated_amount", "ssitg"):
            staked[terms.account_of(Layer(stake.source), UNSLICED, stake.party)] = stake.amount
        elif stake.source == "assessments":
            for layer, parts in stake.parts.items():
                add_to(
                    staked, {terms.account_of(layer, g, stake.party): n for g, n in parts.items()}
                )
    return staked
