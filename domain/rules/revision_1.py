"""What revision 1 did otherwise than revision 2. It only serves to decide its entries again."""

from datetime import date, datetime

from tailrace.domain.aggregates.auctions import HedgingAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.rules import classing, finalising, hedging, participants
from tailrace.domain.values.money import Cents
from tailrace.domain.values.revision import Differences
from tailrace.domain.values.times import day, end_of

differences = Differences()


differences.without(finalising.require_loss_to_finalise)


# Auctions

differences.without(classing.require_contributions, hedging.require_time_to_answer)


@differences.instead_of(classing.bid_that_counts)
def _the_better_bid(bidders: list[str], prices: dict[str, Cents]) -> str:
    return max(bidders, key=prices.__getitem__)


@differences.instead_of(participants.cut_offs)
def _the_day_of_the_termination(case: DefaultCase, opening: datetime) -> tuple[date, datetime]:
    return day(case.terminated_at), end_of(day(case.terminated_at))


@differences.instead_of(hedging.willing)
def _all_who_accepted_anything(auction: HedgingAuction, member: str, units: int) -> set[str]:
    return {*auction.accepted, member}
