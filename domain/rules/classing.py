"""The outcome of a DM auction: winners, bid classes and penalties (4.3.3 (3) to (5))."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date
from fractions import Fraction
from math import ceil

from tailrace.domain.aggregates.auctions import DmAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import DmAuctionClosed
from tailrace.domain.rules.figures import Figures, figures_for
from tailrace.domain.rules.participants import still_obliged, surviving
from tailrace.domain.values.auctions import BidClass, Classed, Penalty, Unit, UnitResult
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, nearest

Shares = dict[str, tuple[Fraction, Fraction]]  # By unit: a member's slice, and all slices.
Choice = Callable[[list[str], dict[str, Cents]], str]
_NO_BID = Classed("none", Fraction(1), None, None)


def worse_bid(bidders: list[str], prices: dict[str, Cents]) -> str:
    """4.3.3 (4): a poor bid counts against a member, be it its own or that of the one it chose."""
    return min(bidders, key=prices.__getitem__)


def outcome(
    state: State,
    auction: DmAuction,
    penalties_due: date,
    contributions: Mapping[str, Cents],
    bid_that_counts: Choice = worse_bid,
) -> DmAuctionClosed:
    case = state.defaults[auction.default]
    figures = figures_for(case)
    results = {
        name: _result(state, figures, auction, name, bid_that_counts) for name in auction.units
    }
    missed: dict[str, list[str]] = defaultdict(list)
    for name, result in results.items():
        for member, classed in result.classes.items():
            if classed.bid_class == "none":
                missed[member].append(name)
    fines = penalties_for(state, auction, missed, contributions)
    penalties = {member: Penalty(*fine, penalties_due) for member, fine in fines.items()}
    return DmAuctionClosed(auction=auction.id, results=results, penalties=penalties)


def penalties_for(
    state: State,
    auction: DmAuction,
    missed: Mapping[str, list[str]],
    contributions: Mapping[str, Cents],
) -> dict[str, tuple[Cents, Shares]]:
    """4.3.3 (5) (a): what it costs each member not to bid for these units, and on which shares."""
    case = state.defaults[auction.default]
    figures, group_slices = figures_for(case), _slices(state, case, auction.group, contributions)
    shares: dict[str, Shares] = {member: {} for member in sorted(missed)}
    for name, unit in auction.units.items():
        given = unit.contributions
        slices = group_slices if given is None else {m: Fraction(c) for m, c in given.items()}
        whole = sum(slices.values(), Fraction(0))
        for member in (member for member in shares if name in missed[member]):
            shares[member][name] = slices.get(member, Fraction(0)), whole
    fines = {member: (_penalty(figures, its), its) for member, its in shares.items()}
    return {member: fine for member, fine in fines.items() if fine[0]}


def _result(
    state: State, figures: Figures, auction: DmAuction, name: str, bid_that_counts: Choice
) -> UnitResult:
    unit, bids = auction.units[name], auction.bids[name]
    prices = {member: bids[member].price for member in surviving(state, bids)}
    classes = dict.fromkeys(sorted(still_obliged(state, unit.mandatory)), _NO_BID)
    if not prices:
        return UnitResult(None, None, None, classes)
    winner = max(prices, key=prices.__getitem__)  # Of equal bids, max keeps the earlier.
    threshold = _threshold(figures, unit, prices[winner])
    for member in classes:
        if bidders := [b for b in (member, auction.selected.get(member, member)) if b in prices]:
            bidder = bid_that_counts(bidders, prices)
            bid_class, fraction = _classify(figures, unit, threshold - prices[bidder])
            classes[member] = Classed(bid_class, fraction, bidder, prices[bidder])
    # Half a margin can end in half a cent. Rounded up, it is the lowest sufficient bid.
    return UnitResult(winner, prices[winner], ceil(threshold), classes)


def require_contributions(unit: str, mandatory: list[str], given: dict[str, Cents] | None) -> None:
    """A penalty is in proportion to the contribution, so one that is left out would be waived."""
    if given is not None and (missing := [name for name in mandatory if name not in given]):
        reason = f"the `contributions` of unit {unit} leave out {', '.join(missing)}, who must bid"
        raise Refused("4.3.3 (5) (a)", reason, "Give each a figure, even if it is zero.")


def _threshold(figures: Figures, unit: Unit, winning: Cents) -> Fraction:
    """4.3.3 (3): the lowest bid that is sufficient."""
    if within := figures.sufficient_within_margins:
        return winning - within.value * unit.initial_margin
    least = figures.margin_floor_eur.value if figures.margin_floor_eur else 0
    return Fraction(min(winning, unit.mid) - max(unit.initial_margin, least))


def _classify(figures: Figures, unit: Unit, below: Fraction) -> tuple[BidClass, Fraction]:
    if below <= 0:
        return "sufficient", Fraction(0)
    # 4.3.3 (5) until 30 June 2024: within one more margin, a bid is junior only in part.
    if figures.sufficient_within_margins and below <= unit.initial_margin:
        return "medium", below / unit.initial_margin
    return "insufficient", Fraction(1)


def _penalty(figures: Figures, shares: Shares) -> Cents:
    share = sum((its_slice / whole for its_slice, whole in shares.values() if whole), Fraction(0))
    uncapped = nearest(figures.penalty_for_whole_group_eur.value * share)
    return min(figures.penalty_cap_eur.value, uncapped)


def _slices(
    state: State, case: DefaultCase, group: str, contributions: Mapping[str, Cents]
) -> dict[str, Fraction]:
    """Clearing members' and FCMs' slices at the termination, or else their requirements."""
    required = {
        name: Fraction(requirement.get(group, 0))
        for name, requirement in case.requirements.items()
        if name in contributions and state.members[name].kind != "isa_direct"
    }
    slices = {
        name: contributions[name] * amount / case.requirement_of(name)
        for name, amount in required.items()
    }
    return slices if any(slices.values()) else required
