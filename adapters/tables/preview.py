"""Tables of what a booking would change."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tailrace.adapters.tables.history import LAYERS
from tailrace.adapters.tables.model import Table

if TYPE_CHECKING:
    from tailrace.projections.receipts import Shown


def layers(preview: Shown) -> Table:
    rows = [(LAYERS[name], c.before, c.after, c.change) for name, c in preview.layers.items()]
    return Table("Layers", ("Layer", "Before", "After", "Change"), rows)


def parties(preview: Shown) -> Table:
    """Where only what is held changes, or only what is owed, the other's columns are left out."""
    columns: dict[str, str] = {}
    if any(party.change for party in preview.parties.values()):
        columns |= {"Holds before": "before", "Holds after": "after", "Change": "change"}
    if any(party.owes_change for party in preview.parties.values()):
        owes = ("owes_before", "owes_after", "owes_change")
        columns |= dict(zip(("Owes before", "Owes after", "Owes more"), owes, strict=True))
    rows = [
        (name, *(getattr(party, figure) for figure in columns.values()))
        for name, party in preview.parties.items()
    ]
    return Table("Parties", ("Party", *columns), rows, list(columns))
