"""The Residual Hedging Auction Settlement (4.2 (2) (viii))."""

from datetime import datetime

from tailrace.domain.aggregates.auctions import HedgingAuction, Residual
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.bidding import of_kind
from tailrace.domain.commands.fields import Count, Id, Signed
from tailrace.domain.events.auction import ResidualAnswered, ResidualOffered
from tailrace.domain.events.base import Effects
from tailrace.domain.rules.hedging import (
    relieved_by,
    require_time_to_answer,
    residual_on_offer,
    willing,
)
from tailrace.domain.rules.participants import surviving
from tailrace.domain.values.errors import Refused

RULE = "4.2 (2) (viii)"


def _on_offer(state: State, name: str) -> tuple[HedgingAuction, Residual]:
    of_kind(state, name, state.hedging_auctions, RULE)
    return residual_on_offer(state, name)


class OfferResidual(Command):
    """Offer the units still unsold to every non-bidder, at a price that the house sets."""

    command = "offer_residual"

    auction: Id
    price: Signed

    def decide(self, state: State, at: datetime) -> Effects:
        auction, _ = _on_offer(state, self.auction)
        if not auction.residual_units:
            raise Refused(RULE, f"all units of auction {auction.id} are placed")
        require_time_to_answer(state, auction, at)
        offered = dict.fromkeys(surviving(state, auction.missed), auction.residual_units)
        yield ResidualOffered(auction=auction.id, price=self.price, pro_rata=False, offered=offered)


class _Answer(Command):
    auction: Id
    member: Id

    def offer(self, state: State) -> tuple[HedgingAuction, Residual]:
        auction, offer = _on_offer(state, self.auction)
        state.survivor(self.member, RULE)
        if self.member not in offer.offered:
            raise Refused(RULE, f"{self.member} missed no units in {auction.id}, so has no offer")
        if self.member in offer.answers:
            raise Refused(RULE, f"{self.member} has already answered this offer")
        return auction, offer


class AcceptResidual(_Answer):
    """Accept the offer of residual units. Only the house-priced offer may be taken in part."""

    command = "accept_residual"

    units: Count | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        auction, offer = self.offer(state)
        offered = min(offer.offered[self.member], auction.residual_units)
        units = offered if self.units is None else self.units
        if units > offered or (offer.pro_rata and units != offered):
            raise Refused(RULE, f"the offer to {self.member} is for {offered} unit(s)")
        yield ResidualAnswered(
            auction=auction.id,
            member=self.member,
            accepted=True,
            units=units,
            relieved=relieved_by(
                state, auction, self.member, units, willing(auction, self.member, units)
            ),
        )


class DeclineResidual(_Answer):
    """Decline the offer of residual units."""

    command = "decline_residual"

    def decide(self, state: State, at: datetime) -> Effects:
        self.offer(state)
        yield ResidualAnswered(
            auction=self.auction, member=self.member, accepted=False, units=0, relieved=[]
        )
