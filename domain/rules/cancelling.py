"""Cancelling an auction undoes what it did: its ranks, and its penalties."""

from collections.abc import Collection

from tailrace.domain.aggregates.auctions import Auction, DmAuction, HedgingAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.default_parts import Grounds
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import AuctionCancelled, PenaltyRefunded
from tailrace.domain.events.base import Effects
from tailrace.domain.rules import house
from tailrace.domain.rules.posting import awaiting_realise, relieve_overcharged
from tailrace.domain.rules.pots import payable_to
from tailrace.domain.rules.ranks import conduct_in
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused


def cancel(state: State, auction: DmAuction | HedgingAuction, reason: str) -> Effects:
    _require_no_settled_default_rests_on(state, auction)
    refunds = dict(auction.penalties_paid) if isinstance(auction, DmAuction) else {}
    awaiting, in_layer = (
        awaiting_realise(state),
        state.unrealised().get(accounts.DEDICATED_AMOUNT, 0),
    )
    was_closed = auction.status == "closed"
    yield AuctionCancelled(auction=auction.id, reason=reason)
    for member, amount in refunds.items():
        payee = payable_to(state, member)
        # A size that was published after the payment stands, so then the house pays itself.
        from_layer = min(amount, state.fund.penalties.get(auction.id, 0), in_layer)
        in_layer -= from_layer
        postings = accounts.transfers(
            [
                (accounts.DEDICATED_AMOUNT, payee, from_layer),
                (house.OUTSIDE, payee, amount - from_layer),
            ]
        )
        yield PenaltyRefunded(auction=auction.id, member=member, amount=amount, postings=postings)
    if was_closed:
        yield from relieve_overcharged(state, awaiting)


def _require_no_settled_default_rests_on(state: State, auction: Auction) -> None:
    gone = {auction.id, *(a.id for a in state.auctions().values() if a.status == "cancelled")}
    for case in state.defaults.values():
        if not (case.settled_on and (grounds := case.grounds)):
            continue
        if auction.id in grounds.auctions and _ranks_matter(state, case, grounds, gone):
            what = "ranks"
        elif auction.id in grounds.penalties and _penalties_matter(grounds, gone):
            what = "penalties"
        else:
            continue
        raise Refused(
            "4.3.2",
            f"default {case.id} is settled, and rests on the {what} of auction {auction.id}",
            "The auction stands. Book the cost of undoing its trades with `determine_loss`. "
            "If the default was finalised by mistake, `reverse` that entry.",
        )


def _ranks_matter(state: State, case: DefaultCase, grounds: Grounds, gone: set[str]) -> bool:
    def ratios(auctions: Collection[str]) -> set[tuple[object, ...]]:
        return {
            (member, group, rank.junior, rank.senior, rank.dm_fraction)
            for member, ranks in conduct_in(state, case, auctions).items()
            for group, rank in ranks.items()
            if rank.standard < 1
        }

    auctions = set(grounds.auctions)
    return case.charges_survivors(case.lines) and ratios(auctions) != ratios(auctions - gone)


def _penalties_matter(grounds: Grounds, gone: set[str]) -> bool:
    refunded = sum(amount for auction, amount in grounds.penalties.items() if auction in gone)
    spared = grounds.dedicated_amount_spared
    return spared is not None and refunded > spared
