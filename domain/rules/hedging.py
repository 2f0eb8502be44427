"""The outcome of a hedging auction, and the offer of what it left unsold (4.2 (2))."""

from datetime import datetime

from tailrace.domain.aggregates.auctions import HedgingAuction, Residual
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import HedgingAuctionClosed, ResidualOffered
from tailrace.domain.events.base import Effects
from tailrace.domain.rules.participants import still_obliged, surviving
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.prorata import split
from tailrace.domain.values.times import BERLIN, day, local

RESIDUAL = "4.2 (2) (viii)"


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
        for member in sorted(still_obliged(state, auction.invited))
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


def residual_on_offer(state: State, name: str) -> tuple[HedgingAuction, Residual]:
    auction = find("hedging auction", name, state.hedging_auctions)
    state.unsettled_default(auction.default, RESIDUAL)
    if auction.status != "closed" or auction.residual is None:
        raise Refused(RESIDUAL, f"auction {name} has no residual units on offer")
    return auction, auction.residual


def first_offer_stands_until(state: State, offer: Residual) -> datetime:
    made = offer.made_at.astimezone(BERLIN)
    return datetime.combine(state.one_business_day_after(day(made)), made.timetz())


def require_time_to_answer(state: State, auction: HedgingAuction, at: datetime) -> None:
    """(viii) (b): the house's own offer replaces the first, to which non-bidders are entitled."""
    first = auction.residual
    if first is None or not first.pro_rata:
        return
    silent = [name for name in surviving(state, first.offered) if name not in first.answers]
    if silent and at < (until := first_offer_stands_until(state, first)):
        raise Refused(
            "4.2 (2) (viii) (b)",
            f"the first offer in auction {auction.id} is open until {local(until)}",
            f"Wait until then, or book the answer of {', '.join(silent)}.",
        )


def willing(auction: HedgingAuction, member: str, units: int) -> set[str]:
    """Who has stood ready to take units, now that this member accepts an offer of so many.

    To accept a later offer when nothing is left of it shows no such thing.
    """
    found = {*auction.accepted_first_offer, *(name for name, n in auction.taken.items() if n)}
    pro_rata = auction.residual is not None and auction.residual.pro_rata
    return found | {member} if units or pro_rata else found


def relieved_by(
    state: State, auction: HedgingAuction, member: str, units: int, everyone: set[str]
) -> list[str]:
    """(viii) (c): taking units relieves. If `everyone` is willing, so are those with none."""
    if everyone.issuperset(surviving(state, auction.missed)):
        return sorted(everyone.difference(auction.relieved))
    return [member] if units and member not in auction.relieved else []
