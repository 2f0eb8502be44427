"""The outcome of a DM auction: winners, bid classes and penalties (4.3.3 (3) to (5))."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from math import ceil

from tailrace.domain.aggregates.auctions import DmAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import DmAuctionClosed
from tailrace.domain.rules.participants import surviving
from tailrace.domain.rules.rulebook import Rulebook, rulebook_of
from tailrace.domain.values.auctions import BidClass, Classed, Penalty, Unit, UnitResult
from tailrace.domain.values.money import MILLION, Cents, nearest

MARGIN_FLOOR = 3 * MILLION  # 4.3.3 (3)
PENALTY_FOR_WHOLE_GROUP = 50 * MILLION  # 4.3.3 (5) (a): 100 × EUR 500,000
PENALTY_CAP = 5 * MILLION
_NO_BID = Classed("none", Fraction(1), None, None)


def outcome(state: State, auction: DmAuction, penalties_due: date) -> DmAuctionClosed:
    case = state.defaults[auction.default]
    results = {name: _result(state, rulebook_of(case), auction, name) for name in auction.units}
    group_slices = _slices(state, case, auction.group)
    missed: dict[str, dict[str, tuple[Fraction, Fraction]]] = defaultdict(dict)
    for name, result in results.items():
        given = auction.units[name].contributions
        slices = group_slices if given is None else {m: Fraction(c) for m, c in given.items()}
        whole = sum(slices.values(), Fraction(0))
        for member, classed in result.classes.items():
            if classed.bid_class == "none":
                missed[member][name] = slices.get(member, Fraction(0)), whole
    penalties = {
        member: Penalty(amount, shares, penalties_due)
        for member, shares in sorted(missed.items())
        if (amount := _penalty(shares))
    }
    return DmAuctionClosed(auction=auction.id, results=results, penalties=penalties)


def _result(state: State, rulebook: Rulebook, auction: DmAuction, name: str) -> UnitResult:
    unit, bids = auction.units[name], auction.bids[name]
    prices = {member: bids[member].price for member in surviving(state, bids)}
    classes = dict.fromkeys(sorted(surviving(state, unit.mandatory)), _NO_BID)
    if not prices:
        return UnitResult(None, None, None, classes)
    winner = max(prices, key=prices.__getitem__)  # Of equal bids, max keeps the earlier.
    threshold = _threshold(rulebook, unit, prices[winner])
    for member in classes:
        if bidders := [b for b in (member, auction.selected.get(member, member)) if b in prices]:
            bidder = max(bidders, key=prices.__getitem__)
            bid_class, fraction = _classify(rulebook, unit, threshold - prices[bidder])
            classes[member] = Classed(bid_class, fraction, bidder, prices[bidder])
    # Half a margin can end in half a cent. Rounded up, it is the lowest sufficient bid.
    return UnitResult(winner, prices[winner], ceil(threshold), classes)


def _threshold(rulebook: Rulebook, unit: Unit, winning: Cents) -> Fraction:
    if rulebook.medium_bids:
        return winning - Fraction(unit.initial_margin, 2)
    return Fraction(min(winning, unit.mid) - max(unit.initial_margin, MARGIN_FLOOR))


def _classify(rulebook: Rulebook, unit: Unit, below: Fraction) -> tuple[BidClass, Fraction]:
    if below <= 0:
        return "sufficient", Fraction(0)
    if rulebook.medium_bids and below <= unit.initial_margin:  # 4.3.3 (5) until 30 June 2024
        return "medium", below / unit.initial_margin
    return "insufficient", Fraction(1)


def _penalty(shares: dict[str, tuple[Fraction, Fraction]]) -> Cents:
    share = sum((own / whole for own, whole in shares.values() if whole), Fraction(0))
    return min(PENALTY_CAP, nearest(PENALTY_FOR_WHOLE_GROUP * share))


def _slices(state: State, case: DefaultCase, group: str) -> dict[str, Fraction]:
    """Clearing members' and FCMs' slices at the termination, or else their requirements."""
    required = {
        name: Fraction(requirement.get(group, 0))
        for name, requirement in case.requirements.items()
        if state.members[name].kind != "isa_direct"
    }
    slices = {
        name: case.contributions[name] * amount / case.requirement_of(name)
        for name, amount in required.items()
    }
    return slices if any(slices.values()) else required
