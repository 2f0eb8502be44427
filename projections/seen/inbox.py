"""What a member has to do: bid, answer an offer, or pay."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from tailrace.domain.aggregates.auctions import Bid, DmAuction, HedgeBid, HedgingAuction
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.classing import penalties_for
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values.errors import find
from tailrace.domain.values.money import Cents, euros
from tailrace.projections.balances import sliced
from tailrace.projections.bidders import obliged, open_offers, yet_to_bid
from tailrace.projections.obligations import obligations
from tailrace.projections.report import Euros, View, maybe_euros
from tailrace.projections.seen.base import Seen, SeenReport, rounded, step_of
from tailrace.projections.seen.fund import SeenObligation, own_obligations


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
    bid: SeenStandingBid | None


class SeenTicket(SeenReport):
    """One auction from a bidder's side.

    If it bids no more, it is fined about `penalty`, and up to `junior` is ranked junior.
    """

    auction: str
    kind: Literal["dm", "hedging"]
    default: str
    group: str
    member: str
    deadline: datetime | None
    takes_bids: bool
    units: list[SeenTicketUnit]
    minimum_units: int | None
    max_spread: Euros | None
    penalty: Euros | None
    junior: Euros | None


class SeenOffer(Seen):
    """`portfolio` is the hedge, which is what the member would take on."""

    auction: str
    default: str
    group: str
    units: int
    price: Euros
    portfolio: Literal["a", "b"]
    in_part: bool
    open_until: datetime | None
    junior: Euros | None


class SeenInbox(SeenReport):
    """`owes` is the sum of `debts`, and `due` the earliest of their dates."""

    member: str
    name: str | None
    auctions: list[SeenTicket]
    offers: list[SeenOffer]
    debts: list[SeenObligation]
    owes: Euros
    due: date | None
    other: list[SeenObligation]


def inbox(view: View, member: str) -> SeenInbox:
    state, own = view.state, view.state.member(member)
    owed = own_obligations(obligations(view, member), member)
    debts = [one for one in owed if one.amount and one.kind != "release"]
    return SeenInbox(
        **view.heading,
        member=member,
        name=own.name,
        auctions=[
            ticket(view, member, held.id)
            for held in state.auctions().values()
            if held.status == "open"
            and not (own.default or own.released)
            and (isinstance(held, DmAuction) or member in held.invited)
        ],
        offers=[
            SeenOffer(
                auction=held.id,
                default=held.default,
                group=held.group,
                units=offer.units,
                price=euros(offer.price),
                portfolio=held.hedge,
                in_part=offer.open_until is None,
                open_until=offer.open_until,
                junior=maybe_euros(_at_stake(state, held, member, held.missed.get(member, 0))),
            )
            for held in state.hedging_auctions.values()
            if (offer := open_offers(state, held).get(member))
        ],
        debts=debts,
        owes=sum((one.amount for one in debts if one.amount), euros(0)),
        due=min((one.due for one in debts if one.due), default=None),
        other=[o for o in owed if o not in debts and o.kind not in ("bid", "residual_offer")],
    )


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
                bid=_bid(view, held.bids[name].get(member)),
            )
            for name, unit in held.units.items()
        ]
        junior = _slice(state, held, member) if lacking else None
        if lacking and (fine := penalties_for(state, held, {member: lacking}, NEWEST).get(member)):
            # Exact, it would give away the sum of the others' slices.
            penalty = rounded(euros(fine[0]), step_of(euros(fine[0])))
    else:
        own = held.bids.get(member)
        bid = _bid(view, own)
        units = [SeenTicketUnit(unit=None, must_bid=must, is_lacking=lacking is not None, bid=bid)]
        missed = held.minimum_units - (own.units if own and own.valid else 0)
        junior = None if lacking is None else _at_stake(state, held, member, missed)
    hedging = held if isinstance(held, HedgingAuction) else None
    return SeenTicket(
        **view.heading,
        auction=held.id,
        kind="hedging" if hedging else "dm",
        default=held.default,
        group=held.group,
        member=member,
        deadline=held.deadline,
        takes_bids=held.status == "open" and not (held.deadline and view.now > held.deadline),
        units=units,
        minimum_units=hedging.minimum_units if hedging else None,
        max_spread=euros(hedging.max_spread) if hedging else None,
        penalty=penalty,
        junior=maybe_euros(junior),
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


def _slice(state: State, held: DmAuction | HedgingAuction, member: str) -> Cents:
    """Its contribution for the auction's group, as the termination fixed it."""
    case = state.defaults[held.default]
    contribution = case.contributions.get(member, 0)
    return sliced(contribution, case.requirements.get(member, {})).get(held.group, 0)


def _at_stake(state: State, held: HedgingAuction, member: str, missed: int) -> Cents | None:
    """4.2 (2) (vii): the slice is junior in the ratio of the units missed."""
    if member in held.relieved or not rulebook_of(state.defaults[held.default]).hedging_ranks:
        return None
    return _slice(state, held, member) * missed // held.minimum_units
