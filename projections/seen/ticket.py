"""One auction from a bidder's side: what is asked of it, what is at stake, and what came of it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from tailrace.domain.aggregates.auctions import Auction, Bid, DmAuction, HedgeBid, HedgingAuction
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.classing import penalties_for
from tailrace.domain.rules.ranks import conduct_in, ranks_in
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values.errors import find
from tailrace.domain.values.money import Cents, euros, nearest
from tailrace.domain.values.ranks import STANDARD
from tailrace.projections.balances import sliced
from tailrace.projections.bidders import obliged, yet_to_bid
from tailrace.projections.preview.sentences import who_pays
from tailrace.projections.report import Euros, View
from tailrace.projections.seen.base import Seen, SeenReport, rounded, step_of
from tailrace.projections.story.words import counted


class SeenStandingBid(Seen):
    """`position` and `hash` are those of its entry."""

    prices: list[Euros]  # A hedging bid has one for each portfolio.
    units: int | None
    valid: bool
    received_at: datetime
    position: int
    hash: str


class SeenTicketUnit(Seen):
    unit: str | None  # Those of a hedging auction are all alike, and have no name.
    must_bid: bool
    is_lacking: bool
    for_another: bool  # A member that must bid for it has selected this one to do so.
    bid: SeenStandingBid | None


class SeenTicket(SeenReport):
    """One auction from a bidder's side.

    If it bids no more, it is fined about `penalty`, and `junior` more of its contribution, with its
    ISA Direct members', is ranked junior. `outcome` says how a closed auction ended for it.
    """

    auction: str
    kind: Literal["dm", "hedging"]
    default: str
    group: str
    member: str
    deadline: datetime | None
    status: str
    takes_bids: bool
    has_selected: bool
    outcome: list[str]
    units_on_sale: int | None
    units: list[SeenTicketUnit]
    minimum_units: int | None
    max_spread: Euros | None
    penalty: Euros | None
    junior: Euros


def ticket(view: View, member: str, auction: str) -> SeenTicket:
    state, held = view.state, find("auction", auction, view.state.auctions())
    lacking, must = yet_to_bid(state, held).get(member), member in obliged(state, held)
    penalty: Decimal | None = None
    if isinstance(held, DmAuction):
        units = [
            SeenTicketUnit(
                unit=name,
                must_bid=must and member in unit.mandatory,
                is_lacking=name in (lacking or []),
                for_another=any(held.selected.get(other) == member for other in unit.mandatory),
                bid=_bid(view, held.bids[name].get(member)),
            )
            for name, unit in held.units.items()
        ]
        junior = _more_junior(state, held, member, dm_fraction=Fraction(1)) if lacking else 0
        if lacking and (
            fine := penalties_for(
                state, held, {member: lacking}, state.defaults[held.default].contributions
            ).get(member)
        ):
            # Exact, it would give away the sum of the others' slices.
            penalty = rounded(euros(fine[0]), step_of(euros(fine[0])))
    else:
        own = held.bids.get(member)
        bid = _bid(view, own)
        units = [
            SeenTicketUnit(
                unit=None, must_bid=must, is_lacking=lacking is not None, for_another=False, bid=bid
            )
        ]
        missed = held.minimum_units - (own.units if own and own.valid else 0)
        counts = {"minimum_units": held.minimum_units, "missed_units": missed}
        junior = 0 if lacking is None else _more_junior(state, held, member, **counts)
    hedging = held if isinstance(held, HedgingAuction) else None
    told = list(_outcome(held, member))
    return SeenTicket(
        **view.heading,
        auction=held.id,
        kind="hedging" if hedging else "dm",
        default=held.default,
        group=held.group,
        member=member,
        deadline=held.deadline,
        status=held.status,
        has_selected=isinstance(held, DmAuction) and member in held.selected,
        outcome=[*told, *_rank(state, held, member)] if told or must else [],
        units_on_sale=hedging.units if hedging else None,
        takes_bids=held.status == "open" and not (held.deadline and view.now > held.deadline),
        units=units,
        minimum_units=hedging.minimum_units if hedging else None,
        max_spread=euros(hedging.max_spread) if hedging else None,
        penalty=penalty,
        junior=euros(junior),
    )


def _bid(view: View, bid: Bid | HedgeBid | None) -> SeenStandingBid | None:
    if bid is None:
        return None
    [entry] = view.history.entries([bid.position])
    hedging = bid if isinstance(bid, HedgeBid) else None
    prices = [bid.price] if isinstance(bid, Bid) else [bid.price_a, bid.price_b]
    return SeenStandingBid(
        prices=list(map(euros, prices)),
        units=hedging.units if hedging else None,
        valid=hedging.valid if hedging else True,
        received_at=entry.header.at,
        position=bid.position,
        hash=entry.hash,
    )


def _outcome(held: DmAuction | HedgingAuction, member: str) -> Iterator[str]:
    if held.status == "cancelled":
        yield "It was cancelled, so its bids, ranks and penalties are void."
    elif isinstance(held, DmAuction):
        for unit, result in held.results.items():
            if result.winner == member and result.price is not None:
                yield f"{member} won unit {unit}, and {who_pays(member, result.price)}."
            elif classed := result.classes.get(member):
                had = (
                    "no bid"
                    if classed.bid_class == "none"
                    else f"a bid that is {classed.bid_class}"
                )
                yield f"{member} had {had} for unit {unit}."
            elif member in held.bids[unit]:
                yield f"The bid for unit {unit} did not win."
    elif held.status == "closed" and member in held.invited:
        won, missed = held.won.get(member, 0), held.missed.get(member, 0)
        each = f" For each, {who_pays(member, held.price(held.bids[member]))}." if won else ""
        yield f"{member} won {counted(won, 'unit')}, and missed {missed or 'none'}.{each}"
        if member in held.accepted:
            count = "no longer count" if member in held.relieved else "still count"
            took = counted(held.taken.get(member, 0), "unit")
            yield f"It took {took} that it was offered. Those that it missed {count} against it."


def _rank(state: State, held: Auction, member: str) -> Iterator[str]:
    if held.status != "closed":
        return
    rank = ranks_in(state, state.defaults[held.default]).get(member, {}).get(held.group, STANDARD)
    if rank.junior:
        part = "All" if rank.junior == 1 else "Part"
        yield f"{part} of its contribution for {held.group} is ranked junior, and so is used first."


def relief(state: State, held: HedgingAuction, member: str) -> Cents:
    missed = 0 if member in held.relieved else held.missed.get(member, 0)
    return -_more_junior(state, held, member, missed_units=-missed)


def _more_junior(state: State, held: Auction, member: str, **more: Any) -> Cents:
    """What a change in its record would make junior, of the slices that the termination fixed."""
    case = state.defaults[held.default]
    if isinstance(held, HedgingAuction) and not rulebook_of(case).hedging_ranks:
        return 0
    now = conduct_in(state, case, state.closed_auctions(case))[member].get(held.group, STANDARD)
    then = replace(now, **{name: getattr(now, name) + change for name, change in more.items()})
    slices = (
        sliced(case.contributions.get(name, 0), requirement).get(held.group, 0)
        for name, requirement in case.requirements.items()
        if case.agents.get(name, name) == member and not state.members[name].default
    )
    return nearest(sum(slices) * (then.junior - now.junior))
