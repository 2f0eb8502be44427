"""What a member has to do: bid, answer an offer, or pay."""

from datetime import date, datetime
from typing import Literal

from tailrace.domain.aggregates.auctions import DmAuction
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.money import euros
from tailrace.projections.bidders import open_offers
from tailrace.projections.obligations import obligations
from tailrace.projections.report import Euros, View
from tailrace.projections.seen.base import Seen, SeenReport
from tailrace.projections.seen.fund import SeenObligation, own_obligations
from tailrace.projections.seen.ticket import SeenTicket, relief, ticket


class SeenOffer(Seen):
    """`portfolio` is the hedge, which it would take on. Relief would lift `junior`."""

    auction: str
    default: str
    group: str
    units: int
    price: Euros
    portfolio: Literal["a", "b"]
    in_part: bool
    open_until: datetime | None
    junior: Euros


class SeenInbox(SeenReport):
    """`owes` is the sum of `debts`, and `due` the earliest of their dates.

    It pays to the house's IBAN, `pay_to`, and is paid at its own, `iban`.
    """

    member: str
    name: str | None
    auctions: list[SeenTicket]
    offers: list[SeenOffer]
    debts: list[SeenObligation]
    owes: Euros
    due: date | None
    other: list[SeenObligation]
    pay_to: str | None
    iban: str | None


def inbox(view: View, member: str) -> SeenInbox:
    state, own = view.state, view.state.member(member)
    owed = own_obligations(obligations(view, member), member)
    debts = [one for one in owed if one.amount and one.kind != "release"]
    return SeenInbox(
        **view.heading,
        member=member,
        name=own.name,
        auctions=[
            found
            for held in state.auctions().values()
            if not (own.default or own.released or state.defaults[held.default].settled_on)
            and (isinstance(held, DmAuction) or member in held.invited)
            and ((found := ticket(view, member, held.id)).status == "open" or found.outcome)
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
                junior=euros(relief(state, held, member)),
            )
            for held in state.hedging_auctions.values()
            if (offer := open_offers(state, held).get(member))
        ],
        pay_to=state.iban(HOUSE),
        iban=state.iban(member),
        debts=debts,
        owes=sum((one.amount for one in debts if one.amount), euros(0)),
        due=min((one.due for one in debts if one.due), default=None),
        other=[o for o in owed if o not in debts and o.kind not in ("bid", "residual_offer")],
    )
