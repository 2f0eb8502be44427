"""All that the ledger knows of one default, for the printed report."""

from tailrace.domain.rules.readings import READINGS
from tailrace.projections.auction import DmAuctionReport, HedgingAuctionReport, auction
from tailrace.projections.explanation.explain import explain
from tailrace.projections.explanation.model import Evidence, Explanation, ReadingRelied, evidence
from tailrace.projections.governance import AdviceLine, committees
from tailrace.projections.report import Report, View
from tailrace.projections.waterfall import Waterfall, waterfall

_BIDS = ("bid", "bid_hedge")


class Dossier(Report):
    hash: str
    party: str | None
    timeline: list[Evidence]
    waterfall: Waterfall
    auctions: list[DmAuctionReport | HedgingAuctionReport]
    advice: list[AdviceLine]
    explanation: Explanation
    readings: dict[str, ReadingRelied]


def dossier(view: View, default: str, party: str | None = None) -> Dossier:
    """`party` narrows only the explanation. What a member may see is decided elsewhere."""
    case, history = view.state.default(default), view.history
    auctions = [name for name, held in view.state.auctions().items() if held.default == case.id]
    entries = history.of_aggregate(f"default:{case.id}")
    for name in auctions:
        entries += history.of_aggregate(f"auction:{name}")
    entries += [
        entry
        for entry in history.of_aggregate(f"period:{case.period}")
        if any(event.label == "closed" for event in entry.outcome)
    ]
    steps = {e.position: e for e in sorted(entries, key=lambda entry: entry.order)}.values()
    explanation = explain(view, case.id, party)
    also = ["business-days", *(["bids", "three-parts"] if auctions else [])]
    last = history.entry(view.position)
    return Dossier(
        **view.heading,
        hash=last.hash if last else "",
        party=party,
        timeline=[step for step in map(evidence, steps) if step.command not in _BIDS],
        waterfall=waterfall(view, case.id),
        auctions=[auction(view, name) for name in auctions],
        advice=[advice for advice in committees(view).advice if advice.default == case.id],
        explanation=explanation,
        readings={
            key: ReadingRelied(**reading._asdict())
            for key, reading in READINGS.items()
            if key in explanation.readings or key in also
        },
    )
