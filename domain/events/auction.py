"""What happens in an auction, and to the duty to bid in one."""

from datetime import datetime
from typing import Literal

from tailrace.domain.aggregates.auctions import Bid, DmAuction, HedgeBid, HedgingAuction, Residual
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event, Movement, Stamp
from tailrace.domain.values.auctions import Penalty, Unit, UnitResult
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to


class AuctionEvent(Event):
    auction: str


class AuctionOpened(AuctionEvent):
    default: str
    group: str
    deadline: datetime | None


class DmAuctionOpened(AuctionOpened):
    topic = "auction.dm_opened.v1"
    clause = "4.3.3 (1), (2)"

    units: dict[str, Unit]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.dm_auctions[self.auction] = DmAuction(
            id=self.auction,
            default=self.default,
            group=self.group,
            deadline=self.deadline,
            units=self.units,
            bids={unit: {} for unit in self.units},
        )


class ParticipantSelected(AuctionEvent):
    topic = "auction.participant_selected.v1"
    clause = "4.3.3 (2)"

    member: str
    participant: str

    def apply(self, state: State, stamp: Stamp) -> None:
        state.dm_auctions[self.auction].selected[self.member] = self.participant


class BidPlaced(AuctionEvent):
    topic = "auction.bid_placed.v1"
    clause = "4.3.3 (3)"

    member: str
    unit: str
    price: Cents

    def apply(self, state: State, stamp: Stamp) -> None:
        bids = state.dm_auctions[self.auction].bids[self.unit]
        bids.pop(self.member, None)  # A new bid takes its own place in time.
        bids[self.member] = Bid(self.price, stamp.position)


class DmAuctionClosed(AuctionEvent):
    topic = "auction.dm_closed.v1"
    clause = "4.3.3 (3) to (5)"
    is_decision = True

    results: dict[str, UnitResult]
    penalties: dict[str, Penalty]

    def apply(self, state: State, stamp: Stamp) -> None:
        auction = state.dm_auctions[self.auction]
        auction.status, auction.results, auction.penalties = "closed", self.results, self.penalties


class PenaltyPaid(Movement, AuctionEvent):
    topic = "auction.penalty_paid.v1"
    clause = "4.3.3 (5) (a)"

    member: str
    amount: Cents

    def apply(self, state: State, stamp: Stamp) -> None:
        add_to(state.dm_auctions[self.auction].penalties_paid, {self.member: self.amount})


class HedgingAuctionOpened(AuctionOpened):
    topic = "auction.hedging_opened.v1"
    clause = "4.2 (2) (iv)"

    units: int
    minimum_units: int
    max_spread: Cents
    hedge: Literal["a", "b"]
    invited: list[str]

    def apply(self, state: State, stamp: Stamp) -> None:
        terms = self.model_dump(exclude={"auction"})
        state.hedging_auctions[self.auction] = HedgingAuction(id=self.auction, **terms)


class HedgeBidPlaced(AuctionEvent):
    topic = "auction.hedge_bid_placed.v1"
    clause = "4.2 (2) (v), (vi)"

    member: str
    units: int
    price_a: Cents
    price_b: Cents
    valid: bool

    def apply(self, state: State, stamp: Stamp) -> None:
        bids = state.hedging_auctions[self.auction].bids
        bids.pop(self.member, None)
        bids[self.member] = HedgeBid(
            self.units, self.price_a, self.price_b, self.valid, stamp.position
        )


class HedgingAuctionClosed(AuctionEvent):
    topic = "auction.hedging_closed.v1"
    clause = "4.2 (2) (vii), (x), (xi)"
    is_decision = True

    won: dict[str, int]
    missed: dict[str, int]
    proceeds: Cents

    def apply(self, state: State, stamp: Stamp) -> None:
        auction = state.hedging_auctions[self.auction]
        auction.status, auction.won, auction.missed = "closed", self.won, self.missed
        auction.proceeds = self.proceeds


class ResidualOffered(AuctionEvent):
    topic = "auction.residual_offered.v1"
    clause = "4.2 (2) (viii)"

    price: Cents
    pro_rata: bool
    offered: dict[str, int]

    def apply(self, state: State, stamp: Stamp) -> None:
        offer = Residual(self.price, self.pro_rata, self.offered)
        state.hedging_auctions[self.auction].residual = offer


class ResidualAnswered(AuctionEvent):
    topic = "auction.residual_answered.v1"
    clause = "4.2 (2) (viii) (c)"

    member: str
    accepted: bool
    units: int
    relieved: list[str]

    def apply(self, state: State, stamp: Stamp) -> None:
        auction = state.hedging_auctions[self.auction]
        assert auction.residual is not None
        auction.residual.answers[self.member] = self.accepted
        auction.relieved += self.relieved
        if self.accepted:
            auction.accepted.append(self.member)
            auction.proceeds += self.units * auction.residual.price
            add_to(auction.taken, {self.member: self.units})


class AuctionCancelled(AuctionEvent):
    topic = "auction.cancelled.v1"

    reason: str

    def apply(self, state: State, stamp: Stamp) -> None:
        state.auctions()[self.auction].status = "cancelled"
