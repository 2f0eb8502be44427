"""Tailrace: an event-sourced ledger of a clearing house's default management.

Only the names exported here are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tailrace.adapters.imports.options import TableOptions
    from tailrace.adapters.ledger import At, Ledger
    from tailrace.adapters.stores.notifications import LedgerApplication, LedgerEvent
    from tailrace.domain.values.errors import (
        Damaged,
        Malformed,
        Refused,
        StoreUnavailable,
        TailraceError,
    )
    from tailrace.projections.auction import DmAuctionReport, HedgingAuctionReport
    from tailrace.projections.balances import Balances
    from tailrace.projections.bank.model import Reconciliation
    from tailrace.projections.difference import Comparison, Difference
    from tailrace.projections.disclosure import Disclosure
    from tailrace.projections.explanation.model import Explanation
    from tailrace.projections.governance import Committees
    from tailrace.projections.history import History
    from tailrace.projections.log import Log
    from tailrace.projections.losses import Losses
    from tailrace.projections.period import DemandNeeded, Period
    from tailrace.projections.proofs import CheckedProof, Published
    from tailrace.projections.proposals import Proposals, Review
    from tailrace.projections.receipts import (
        Applied,
        Checkpoint,
        LedgerHead,
        Preview,
        ProposalReceipt,
        Verification,
    )
    from tailrace.projections.statement import Statement
    from tailrace.projections.status import Status
    from tailrace.projections.story.corrections import Corrections
    from tailrace.projections.story.story import Story
    from tailrace.projections.stress import Stress, Thresholds
    from tailrace.projections.waterfall import Waterfall

__all__ = [
    "Applied",
    "At",
    "Balances",
    "CheckedProof",
    "Checkpoint",
    "Committees",
    "Comparison",
    "Corrections",
    "Damaged",
    "DemandNeeded",
    "Difference",
    "Disclosure",
    "DmAuctionReport",
    "Explanation",
    "HedgingAuctionReport",
    "History",
    "Ledger",
    "LedgerApplication",
    "LedgerEvent",
    "LedgerHead",
    "Log",
    "Losses",
    "Malformed",
    "Period",
    "Preview",
    "ProposalReceipt",
    "Proposals",
    "Published",
    "Reconciliation",
    "Refused",
    "Review",
    "Statement",
    "Status",
    "StoreUnavailable",
    "Story",
    "Stress",
    "TableOptions",
    "TailraceError",
    "Thresholds",
    "Verification",
    "Waterfall",
]

# Imported on first use, so that the command line loads only what its verb needs.
_HOMES = {
    "adapters.imports.options": ("TableOptions",),
    "adapters.ledger": ("At", "Ledger"),
    "adapters.stores.notifications": ("LedgerApplication", "LedgerEvent"),
    "domain.values.errors": (
        "Damaged",
        "Malformed",
        "Refused",
        "StoreUnavailable",
        "TailraceError",
    ),
    "projections.auction": ("DmAuctionReport", "HedgingAuctionReport"),
    "projections.balances": ("Balances",),
    "projections.difference": ("Comparison", "Difference"),
    "projections.disclosure": ("Disclosure",),
    "projections.explanation.model": ("Explanation",),
    "projections.governance": ("Committees",),
    "projections.history": ("History",),
    "projections.log": ("Log",),
    "projections.losses": ("Losses",),
    "projections.period": ("DemandNeeded", "Period"),
    "projections.bank.model": ("Reconciliation",),
    "projections.proofs": ("CheckedProof", "Published"),
    "projections.proposals": ("Proposals", "Review"),
    "projections.receipts": (
        "Applied",
        "Checkpoint",
        "LedgerHead",
        "Preview",
        "ProposalReceipt",
        "Verification",
    ),
    "projections.statement": ("Statement",),
    "projections.status": ("Status",),
    "projections.story.corrections": ("Corrections",),
    "projections.story.story": ("Story",),
    "projections.stress": ("Stress", "Thresholds"),
    "projections.waterfall": ("Waterfall",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"tailrace.{home}"), name)
        raise AttributeError(f"module 'tailrace' has no attribute {name!r}")
