"""DM auctions: opening, bidding and penalties (4.3.3)."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command, Fields
from tailrace.domain.commands.bidding import Opening, of_kind, require_bidding
from tailrace.domain.commands.fields import Amount, Id, Ids, Payment, Per, Signed
from tailrace.domain.events.auction import (
    BidPlaced,
    DmAuctionOpened,
    ParticipantSelected,
    PenaltyPaid,
)
from tailrace.domain.events.base import Effects
from tailrace.domain.rules.classing import require_contributions
from tailrace.domain.rules.participants import mandatory_participants
from tailrace.domain.rules.pots import payment
from tailrace.domain.values import accounts
from tailrace.domain.values.auctions import Unit
from tailrace.domain.values.errors import Refused, find, require_new
from tailrace.domain.values.times import day


class UnitTerms(Fields):
    unit: Id
    mid: Signed
    initial_margin: Amount
    mandatory: Ids | None = None
    contributions: Per[Amount] | None = None


class OpenAuction(Opening):
    """Open a DM auction, with one unit per currency or NDF currency pair."""

    command = "open_auction"

    units: Annotated[list[UnitTerms], Field(min_length=1)]

    def decide(self, state: State, at: datetime) -> Effects:
        case = self.check(state, at, "4.3.3")
        units: dict[str, Unit] = {}
        for terms in self.units:
            require_new("unit", terms.unit, units)
            if terms.mandatory is None:
                mandatory, reasons = mandatory_participants(
                    state, case, self.group, terms.unit, day(at), case.terminated_at
                )
            else:
                mandatory, reasons = terms.mandatory, {}
            for name in mandatory:
                if state.survivor(name, "4.3.3 (2)").termination_events:
                    reason = (
                        f"{name} is no mandatory participant while its termination event continues"
                    )
                    raise Refused("4.3.3 (2)", reason, "Leave it out. It may still bid.")
            for name in terms.contributions or {}:
                state.member(name)
            require_contributions(terms.unit, mandatory, terms.contributions)
            units[terms.unit] = Unit(
                terms.mid, terms.initial_margin, mandatory, reasons, terms.contributions
            )
        yield DmAuctionOpened(
            auction=self.auction,
            default=case.id,
            group=self.group,
            deadline=self.deadline,
            units=units,
        )


class SelectAuctionParticipant(Command):
    """Record the clearing member that bids for itself in place of a mandatory participant."""

    command = "select_auction_participant"

    auction: Id
    member: Id
    participant: Id

    def decide(self, state: State, at: datetime) -> Effects:
        rule = "4.3.3 (2)"
        auction = of_kind(state, self.auction, state.dm_auctions, rule)
        require_bidding(auction, at, rule)
        state.survivor(self.member, rule)
        if not any(self.member in unit.mandatory for unit in auction.units.values()):
            raise Refused(rule, f"{self.member} is not a mandatory participant of {auction.id}")
        if state.survivor(self.participant, rule).kind != "cm" or self.participant == self.member:
            raise Refused(rule, "a Selected Auction Participant is another clearing member (cm)")
        yield ParticipantSelected(
            auction=auction.id, member=self.member, participant=self.participant
        )


class PlaceBid(Command):
    """Bid the price that the member would pay for a unit. It replaces the member's last bid."""

    command = "bid"

    auction: Id
    member: Id
    unit: Id
    price: Signed

    def decide(self, state: State, at: datetime) -> Effects:
        auction = of_kind(state, self.auction, state.dm_auctions, "4.3.3 (3)")
        require_bidding(auction, at, "4.3.3 (3)")
        state.survivor(self.member, "4.3.3 (2)")
        find(f"unit of auction {auction.id} called", self.unit, auction.units)
        yield BidPlaced(auction=auction.id, member=self.member, unit=self.unit, price=self.price)


class PayPenalty(Command):
    """Record a non-bidder's penalty, which joins the Dedicated Amount. By default, all due."""

    command = "pay_penalty"

    member: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        state.member(self.member)
        dues = {
            name: auction.penalty_due(self.member) for name, auction in state.dm_auctions.items()
        }
        left = payment(self.amount, sum(dues.values()), "4.3.3 (5) (a)", self.member)
        for auction, due in dues.items():
            if amount := min(left, due):
                left -= amount
                payer = accounts.outside(self.member)
                yield PenaltyPaid(
                    auction=auction,
                    member=self.member,
                    amount=amount,
                    postings=accounts.transfer(payer, accounts.DEDICATED_AMOUNT, amount),
                )
