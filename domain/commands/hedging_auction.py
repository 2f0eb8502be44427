"""Hedging auctions: opening, bidding and awarding (4.2 (2))."""

from datetime import datetime
from typing import Literal

from tailrace.domain.aggregates.auctions import HedgingAuction
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command, Events
from tailrace.domain.commands.bidding import Opening, of_kind, require_bidding, surviving
from tailrace.domain.commands.fields import Amount, Count, Id, Ids, Signed
from tailrace.domain.commands.participants import hedging_participants
from tailrace.domain.events.auction import (
    HedgeBidPlaced,
    HedgingAuctionClosed,
    HedgingAuctionOpened,
)
from tailrace.domain.values.errors import Refused


class OpenHedgingAuction(Opening):
    """Open a hedging auction. Without `invited`, it invites the group's hedging participants."""

    command = "open_hedging_auction"

    units: Count
    minimum_units: Count
    max_spread: Amount
    hedge: Literal["a", "b"]
    invited: Ids | None = None

    def decide(self, state: State, at: datetime) -> Events:
        rule = "4.2 (2) (iv)"
        self.check(state, at, rule)
        invited = hedging_participants(state, self.group) if self.invited is None else self.invited
        if not invited:
            raise Refused(rule, f"no one is invited to hedge in {self.group}")
        for name in invited:
            state.survivor(name, rule)
        yield HedgingAuctionOpened(
            auction=self.auction,
            default=self.default,
            group=self.group,
            deadline=self.deadline,
            units=self.units,
            minimum_units=self.minimum_units,
            max_spread=self.max_spread,
            hedge=self.hedge,
            invited=invited,
        )


class BidHedge(Command):
    """Price both portfolios per unit. A bid with too wide a spread is recorded as invalid."""

    command = "bid_hedge"

    auction: Id
    member: Id
    units: Count
    price_a: Signed
    price_b: Signed

    def decide(self, state: State, at: datetime) -> Events:
        rule = "4.2 (2) (v)"
        auction = of_kind(state, self.auction, state.hedging_auctions, rule)
        require_bidding(auction, at, rule)
        state.survivor(self.member, rule)
        if self.member not in auction.invited:
            raise Refused("4.2 (2) (iv)", f"{self.member} is not invited to auction {auction.id}")
        yield HedgeBidPlaced(
            auction=auction.id,
            member=self.member,
            units=self.units,
            price_a=self.price_a,
            price_b=self.price_b,
            valid=-(self.price_a + self.price_b) <= auction.max_spread,  # (vi) (b)
        )


def outcome(state: State, auction: HedgingAuction) -> HedgingAuctionClosed:
    bids = {m: auction.bids[m] for m in surviving(state, auction.bids) if auction.bids[m].valid}
    won: dict[str, int] = {}
    left = auction.units
    # (xi): the highest valid prices win, each paid as bid. The sort keeps equal bids in time order.
    for member in sorted(bids, key=lambda member: -auction.price(bids[member])):
        if units := min(left, bids[member].units):
            won[member] = units
            left -= units
    missed = {  # (vii)
        member: short
        for member in sorted(surviving(state, auction.invited))
        if (short := auction.minimum_units - (bids[member].units if member in bids else 0)) > 0
    }
    proceeds = sum(units * auction.price(bids[member]) for member, units in won.items())
    return HedgingAuctionClosed(auction=auction.id, won=won, missed=missed, proceeds=proceeds)
