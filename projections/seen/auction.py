"""An auction, as a member sees it."""

from datetime import datetime
from typing import Literal

from tailrace.domain.values.auctions import BidClass
from tailrace.projections.auction import DmAuctionReport, ResidualOffer, UnitReport, auction
from tailrace.projections.report import Euros, View
from tailrace.projections.seen.base import WITHHELD, Seen, SeenReport, name_if_its, only_its


class SeenRank(Seen):
    """A ratio that comes from a medium bid has two decimals. Others are exact fractions."""

    junior: str
    standard: str
    senior: str
    junior_part: Euros
    standard_part: Euros
    senior_part: Euros
    reason: str


class SeenAuctionReport(SeenReport):
    auction: str
    default: str
    group: str
    status: str
    deadline: datetime | None
    ranks: dict[str, SeenRank]


class SeenBid(Seen):
    price: Euros
    above_threshold: Euros | None
    position: int


class SeenUnit(Seen):
    winner: str | None
    threshold: Euros | None
    classes: dict[str, BidClass]
    price: Euros | None
    # With the threshold, these two would give the winning bid away.
    mid: None
    initial_margin: None
    mandatory: list[str]
    reasons: dict[str, str]
    bids: dict[str, SeenBid]


class SeenDmAuctionReport(SeenAuctionReport):
    kind: Literal["dm"]
    units: dict[str, SeenUnit]
    penalties: dict[str, Euros]
    selected_participants: dict[str, str]


class SeenHedgeBid(Seen):
    units: int
    price_a: Euros
    price_b: Euros
    spread: Euros
    valid: bool
    position: int


class SeenResidual(Seen):
    price: Euros
    offered: dict[str, int]
    answers: dict[str, bool]
    taken: dict[str, int]
    relieved: list[str]


class SeenHedgingAuctionReport(SeenAuctionReport):
    kind: Literal["hedging"]
    won: dict[str, int]
    residual_units: int
    units_offered: int
    minimum_units: int
    max_spread: Euros
    hedge: None  # 4.2 (2) (vi)
    invited: list[str]
    bids: dict[str, SeenHedgeBid]
    missed: dict[str, int]
    residual: SeenResidual | None  # Its price is another's bid, so only those offered it see it.


def seen_auction(
    view: View, member: str, name: str
) -> SeenDmAuctionReport | SeenHedgingAuctionReport:
    report = auction(view, name, exact=False)
    ranks = {who: SeenRank.of(rank) for who, rank in only_its(report.ranks, member).items()}
    if isinstance(report, DmAuctionReport):
        return SeenDmAuctionReport.of(
            report,
            ranks=ranks,
            units={unit: _unit(terms, member) for unit, terms in report.units.items()},
            penalties=only_its(report.penalties, member),
            selected_participants=dict.fromkeys(
                only_its(report.selected_participants, member), WITHHELD
            ),
        )
    return SeenHedgingAuctionReport.of(
        report,
        ranks=ranks,
        won=only_its(report.won, member),
        hedge=None,
        invited=[who for who in report.invited if who == member],
        bids={who: SeenHedgeBid.of(bid) for who, bid in only_its(report.bids, member).items()},
        missed=only_its(report.missed, member),
        residual=_offer(report.residual, member),
    )


def _offer(offer: ResidualOffer | None, member: str) -> SeenResidual | None:
    if offer is None or member not in offer.offered:
        return None
    return SeenResidual(
        price=offer.price,
        offered=only_its(offer.offered, member),
        answers=only_its(offer.answers, member),
        taken=only_its(offer.taken, member),
        relieved=[name for name in offer.relieved if name == member],
    )


def _unit(unit: UnitReport, member: str) -> SeenUnit:
    # The threshold is what a bid is classed by, so only a member that was classed needs it. With a
    # medium bid's fraction it would give the margin, and so the winning bid.
    shown = unit.classes.get(member) in ("sufficient", "insufficient")
    return SeenUnit(
        winner=name_if_its(unit.winner, member),
        threshold=unit.threshold if shown else None,
        classes=only_its(unit.classes, member),
        price=unit.price if unit.winner == member else None,
        mid=None,
        initial_margin=None,
        mandatory=[name for name in unit.mandatory if name == member],
        reasons=only_its(unit.reasons, member),
        bids={
            name: SeenBid.of(bid, above_threshold=bid.above_threshold if shown else None)
            for name, bid in only_its(unit.bids, member).items()
        },
    )
