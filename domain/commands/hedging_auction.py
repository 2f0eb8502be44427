"""Hedging auctions: opening, bidding and awarding (4.2 (2))."""

from datetime import datetime
from typing import Literal

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.bidding import Opening, of_kind, require_bidding
from tailrace.domain.commands.fields import Amount, Count, Id, Ids, Signed
from tailrace.domain.events.auction import (
    HedgeBidPlaced,
    HedgingAuctionOpened,
)
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.rules.participants import hedging_participants, still_obliged
from tailrace.domain.values.errors import Refused


class OpenHedgingAuction(Opening):
    """Open a hedging auction. Without `invited`, it invites the group's hedging participants."""

    command = "open_hedging_auction"

    units: Count
    minimum_units: Count
    max_spread: Amount
    hedge: Literal["a", "b"]
    invited: Ids | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        rule = "4.2 (2) (iv)"
        self.check(state, at, rule)
        invited = hedging_participants(state, self.group) if self.invited is None else self.invited
        if not invited:
            raise Refused(rule, f"no one is invited to hedge in {self.group}")
        for name in invited:
            state.survivor(name, rule)
        participants, obliged = (
            hedging_participants(state, self.group),
            still_obliged(state, invited),
        )
        if excused := [name for name in invited if name not in obliged]:
            yield Notice(
                f"Invited, but no hedging participant while its termination event continues: "
                f"{', '.join(excused)} (4.2 (2) (iii) (a))."
            )
        if participants and (others := [name for name in obliged if name not in participants]):
            yield Notice(
                f"Invited, but no hedging participant in {self.group}: {', '.join(others)}. "
                "An invited member that does not bid is ranked junior (4.2 (2) (iii), (vii))."
            )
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

    def decide(self, state: State, at: datetime) -> Effects:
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
