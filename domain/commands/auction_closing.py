"""Closing or cancelling an auction of either kind."""

from datetime import datetime

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.bidding import require_open
from tailrace.domain.commands.fields import Id, Reason
from tailrace.domain.events.base import Effects
from tailrace.domain.rules import classing, hedging
from tailrace.domain.rules.cancelling import cancel
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.times import day, local

RULE = "4.3.2"


class CloseAuction(Command):
    """Close an auction: award its units, and rank those who had to bid."""

    command = "close_auction"

    auction: Id

    def closable(self, state: State, at: datetime) -> DmAuction | HedgingAuction:
        auction = find("auction", self.auction, state.auctions())
        require_open(auction, RULE)
        # An early close would make non-bidders of members who still had time.
        if auction.deadline and at < auction.deadline:
            reason = f"bidding in auction {auction.id} runs until {local(auction.deadline)}"
            raise Refused(RULE, reason, "To stop it sooner, use `cancel_auction`.")
        return auction

    def decide(self, state: State, at: datetime) -> Effects:
        auction = self.closable(state, at)
        if isinstance(auction, HedgingAuction):
            yield hedging.outcome(state, auction)
            yield from hedging.first_offer(auction)
        else:
            due, case = state.one_business_day_after(day(at)), state.defaults[auction.default]
            yield classing.outcome(state, auction, due, case.contributions)


class CancelAuction(Command):
    """Cancel an auction, open or closed. Its penalties are refunded, and its ranks trued up."""

    command = "cancel_auction"

    auction: Id
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        auction = find("auction", self.auction, state.auctions())
        if auction.status == "cancelled":
            raise Refused(RULE, f"auction {auction.id} is already cancelled")
        yield from cancel(state, auction, self.reason)
