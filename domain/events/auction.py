"""What happens in an auction, and to the duty to bid in one."""

from datetime import datetime
from typing import Literal

from tailrace.domain.events.base import Event, Movement
from tailrace.domain.values.auctions import Penalty, Unit, UnitResult
from tailrace.domain.values.money import Cents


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


class ParticipantSelected(AuctionEvent):
    topic = "auction.participant_selected.v1"
    clause = "4.3.3 (2)"

    member: str
    participant: str


class BidPlaced(AuctionEvent):
    topic = "auction.bid_placed.v1"
    clause = "4.3.3 (3)"

    member: str
    unit: str
    price: Cents


class DmAuctionClosed(AuctionEvent):
    topic = "auction.dm_closed.v1"
    clause = "4.3.3 (3) to (5)"
    is_decision = True

    results: dict[str, UnitResult]
    penalties: dict[str, Penalty]


class PenaltyPaid(Movement, AuctionEvent):
    topic = "auction.penalty_paid.v1"
    clause = "4.3.3 (5) (a)"

    member: str
    amount: Cents


class PenaltyRefunded(Movement, AuctionEvent):
    topic = "auction.penalty_refunded.v1"
    clause = "4.3.3 (5) (a)"

    member: str
    amount: Cents


class HedgingAuctionOpened(AuctionOpened):
    topic = "auction.hedging_opened.v1"
    clause = "4.2 (2) (iv)"

    units: int
    minimum_units: int
    max_spread: Cents
    hedge: Literal["a", "b"]
    invited: list[str]


class HedgeBidPlaced(AuctionEvent):
    topic = "auction.hedge_bid_placed.v1"
    clause = "4.2 (2) (v), (vi)"

    member: str
    units: int
    price_a: Cents
    price_b: Cents
    valid: bool


class HedgingAuctionClosed(AuctionEvent):
    topic = "auction.hedging_closed.v1"
    clause = "4.2 (2) (vii), (x), (xi)"
    is_decision = True

    won: dict[str, int]
    missed: dict[str, int]
    proceeds: Cents


class ResidualOffered(AuctionEvent):
    topic = "auction.residual_offered.v1"
    clause = "4.2 (2) (viii)"

    price: Cents
    pro_rata: bool
    offered: dict[str, int]


class ResidualAnswered(AuctionEvent):
    topic = "auction.residual_answered.v1"
    clause = "4.2 (2) (viii) (c)"

    member: str
    accepted: bool
    units: int
    relieved: list[str]


class AuctionCancelled(AuctionEvent):
    topic = "auction.cancelled.v1"

    reason: str
