"""Any report as a document."""

from collections.abc import Callable
from typing import Any

from tailrace.adapters.tables import (
    access,
    bank,
    default,
    desk,
    difference,
    fund,
    history,
    log,
    proposals,
    seen,
    story,
    stress,
)
from tailrace.adapters.tables.model import Document
from tailrace.projections.report import Report

# By name, so that showing one report does not import all the others. A member's view has
# its report's layout, which therefore reads only the fields that both have.
_LAYOUTS: dict[str, Callable[[Any], Document]] = {
    "AccessRecord": access.access,
    "Balances": fund.balances,
    "Committees": fund.committees,
    "Disclosure": fund.disclosure,
    "Losses": fund.losses,
    "Period": fund.period,
    "Statement": fund.statement,
    "Status": fund.status,
    "Desk": desk.desk,
    "Notices": desk.notices,
    "Proofs": desk.proofs,
    "DemandNeeded": default.demand_needed,
    "DmAuctionReport": default.dm_auction,
    "Explanation": default.explanation,
    "HedgingAuctionReport": default.hedging_auction,
    "Waterfall": default.waterfall,
    "Comparison": difference.comparison,
    "Difference": difference.difference,
    "History": history.history,
    "Story": story.story,
    "Corrections": story.corrections,
    "Log": log.log,
    "Proposals": proposals.proposals,
    "Reconciliation": bank.reconciliation,
    "Review": proposals.review,
    "Stress": stress.stress,
    "Thresholds": stress.thresholds,
}


def document(report: Report) -> Document:
    laid_out = _LAYOUTS[type(report).__name__.removeprefix("Seen")](report)
    laid_out.position, laid_out.drill = report.position, report.drill
    seen.mark(laid_out, report)
    return laid_out
