"""Who has yet to bid in an auction, or to answer an offer of its residual units."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.hedging import first_offer_stands_until
from tailrace.domain.rules.participants import still_obliged, surviving
from tailrace.domain.values.money import Cents


class Offer(NamedTuple):
    units: int
    price: Cents
    open_until: datetime | None  # From then on, the house may replace it.


def obliged(state: State, auction: DmAuction | HedgingAuction) -> list[str]:
    if isinstance(auction, HedgingAuction):
        return _awaited(state, auction.invited)
    return _awaited(state, sorted({n for u in auction.units.values() for n in u.mandatory}))


def _awaited(state: State, names: Iterable[str]) -> list[str]:
    """One that has left the fund since the auction opened can no longer bid."""
    return [name for name in still_obliged(state, names) if not state.members[name].released]


def yet_to_bid(state: State, auction: DmAuction | HedgingAuction) -> dict[str, list[str]]:
    """By member, the units that it lacks. Those of a hedging auction have no names."""
    if auction.status != "open":
        return {}
    if isinstance(auction, HedgingAuction):
        bids = auction.bids.items()
        met = {name for name, bid in bids if bid.valid and bid.units >= auction.minimum_units}
        return {name: [] for name in obliged(state, auction) if name not in met}
    lacking: dict[str, list[str]] = {}
    for name, unit in auction.units.items():
        bidders = set(surviving(state, auction.bids[name]))
        for member in _awaited(state, unit.mandatory):
            if bidders.isdisjoint((member, auction.selected.get(member))):
                lacking.setdefault(member, []).append(name)
    return lacking


def open_offers(state: State, auction: HedgingAuction) -> dict[str, Offer]:
    """4.2 (2) (viii). A share of no units is offered too, since accepting it can relieve."""
    offer, left = auction.residual, auction.residual_units
    if offer is None or auction.status != "closed" or state.defaults[auction.default].settled_on:
        return {}
    until = first_offer_stands_until(state, offer) if offer.pro_rata else None
    return {
        name: Offer(min(offer.offered[name], left), offer.price, until)
        for name in surviving(state, offer.offered)
        if name not in offer.answers and (left or offer.pro_rata)
        if not state.members[name].released
    }
