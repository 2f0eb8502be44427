"""The outcome of a hedging auction, and the offer of what it left unsold (4.2 (2))."""

from tailrace.domain.aggregates.auctions import HedgingAuction
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import HedgingAuctionClosed, ResidualOffered
from tailrace.domain.events.base import Effects
from tailrace.domain.rules.participants import surviving
from tailrace.domain.values.prorata import split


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


def first_offer(auction: HedgingAuction) -> Effects:
    """(a): unsold units must be offered to the non-bidders, at the highest accepted price."""
    residual, missed = auction.residual_units, auction.missed
    if not (auction.won and residual and missed):
        return
    # (c): whole units only, so some shares are rounded up and the smallest may be left with none.
    offered = dict.fromkeys(missed, 0) | split(residual, missed)
    price = max(auction.price(auction.bids[member]) for member in auction.won)
    yield ResidualOffered(auction=auction.id, price=price, pro_rata=True, offered=offered)
