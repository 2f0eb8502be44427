"""Marking what a member's view rounds or withholds, so that neither passes for a plain figure."""

from tailrace.adapters.tables.model import Document

# By report, then table.
_ROUNDED = {
    "SeenBalances": {
        "Layers": ["Balance"],
        "Groups": ["Contributions", "Dedicated Amount", "SSITG"],
    },
    "SeenPeriod": {"Liable members' assessments": ["Cap", "Demanded", "Delivered"]},
    "SeenStatus": {"Open defaults": ["Uncovered"]},
    "SeenWaterfall": {
        "Claims": ["Set off", "Uncovered", "Equity"],
        "Layers": ["Available", "Used", "Repaid"],
    },
}
_WITHHELD = {
    "SeenDmAuctionReport": {"Units": ["Mid", "Initial margin"]},
    "SeenWaterfall": {"Claims": ["Close-out loss", "Margin"], "Auctions": ["Price received"]},
}
_WITHHELD_ONCE_CLOSED = {"Units": ["Winning bid", "Threshold"]}


def mark(laid_out: Document, report: object) -> None:
    name, fields = type(report).__name__, vars(report)
    for table in laid_out.tables:
        table.rounded = _ROUNDED.get(name, {}).get(table.title, [])
        table.withheld = _WITHHELD.get(name, {}).get(table.title, [])
        if fields.get("status") == "closed":
            table.withheld = [*table.withheld, *_WITHHELD_ONCE_CLOSED.get(table.title, [])]
        if fields.get("losses"):  # The defaulter's own, where a gap is a group without a figure.
            table.withheld = [c for c in table.withheld if c not in ("Close-out loss", "Margin")]
        # A sum of rounded figures would disagree with the total that is rounded by itself.
        table.totals = [column for column in table.totals if column not in table.rounded]
