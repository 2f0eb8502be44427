"""Cancelling an auction undoes what it did: its ranks, and its penalties."""

from collections.abc import Collection

from tailrace.domain.aggregates.auctions import Auction, DmAuction, HedgingAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.rounds import Round
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import AuctionCancelled, PenaltyRefunded
from tailrace.domain.events.base import Effects
from tailrace.domain.rules.ranks import conduct_in
from tailrace.domain.rules.retired import house
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.pots import payable_to
from tailrace.domain.rules.retired.rounds import true_up
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused


def cancel(
    state: State, auction: DmAuction | HedgingAuction, reason: str, revision: Revision
) -> Effects:
    _require_no_ended_round_rests_on(state, auction)
    refunds = dict(auction.penalties_paid) if isinstance(auction, DmAuction) else {}
    yield AuctionCancelled(auction=auction.id, reason=reason)
    # The open round may have used the penalties, so it gives them back before they are refunded.
    less = {accounts.DEDICATED_AMOUNT: state.fund.penalties.get(auction.id, 0)}
    for case in state.unsettled():
        if (held := case.rounds.open_round) and (
            auction.id in held.auctions or auction.id in held.penalties
        ):
            yield from true_up(state, case, revision, less)
    for member, amount in refunds.items():
        payee = payable_to(state, member, revision)
        # A size that was published after the payment stands, so then the house pays itself.
        from_layer = min(
            amount,
            state.fund.penalties.get(auction.id, 0),
            state.balance(accounts.DEDICATED_AMOUNT),
        )
        postings = accounts.transfers(
            [
                (accounts.DEDICATED_AMOUNT, payee, from_layer),
                (house.OUTSIDE, payee, amount - from_layer),
            ]
        )
        yield PenaltyRefunded(auction=auction.id, member=member, amount=amount, postings=postings)


def _require_no_ended_round_rests_on(state: State, auction: Auction) -> None:
    gone = {auction.id, *(a.id for a in state.auctions().values() if a.status == "cancelled")}
    for case in state.defaults.values():
        for number in range(1, case.rounds.ended + 1):
            ended = case.rounds.by_number[number]
            if auction.id in ended.auctions and _ranks_matter(state, case, ended, gone):
                what = "ranks"
            elif auction.id in ended.penalties and _penalties_matter(ended, gone):
                what = "penalties"
            else:
                continue
            raise Refused(
                "4.3.2",
                f"round {number} of default {case.id} has ended, "
                f"and rests on the {what} of auction {auction.id}",
            )


def _ranks_matter(state: State, case: DefaultCase, ended: Round, gone: set[str]) -> bool:
    def ratios(auctions: Collection[str]) -> set[tuple[object, ...]]:
        return {
            (member, group, rank.junior, rank.senior, rank.dm_fraction)
            for member, ranks in conduct_in(state, case, auctions).items()
            for group, rank in ranks.items()
            if rank.standard < 1
        }

    return ended.charges_survivors and ratios(ended.auctions) != ratios(set(ended.auctions) - gone)


def _penalties_matter(ended: Round, gone: set[str]) -> bool:
    refunded = sum(amount for auction, amount in ended.penalties.items() if auction in gone)
    return ended.dedicated_amount_spared is not None and refunded > ended.dedicated_amount_spared
