"""Why each party paid what it paid, and on which entries that rests."""

from tailrace.domain.rules.posting import realisation_due
from tailrace.domain.rules.readings import READINGS
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.projections.explanation.default import DefaultExplainer
from tailrace.projections.explanation.investment import explain_investment_loss
from tailrace.projections.explanation.model import (
    Explanation,
    ReadingRelied,
    evidence,
)
from tailrace.projections.report import View


def explain(view: View, name: str, party: str | None = None, *, exact: bool = True) -> Explanation:
    """Explain a default, or an investment loss of that name. For `exact`, see `Arithmetic`."""
    state = view.state
    if party not in (None, accounts.HOUSE):
        state.member(party)
    is_due = False
    if name in state.investment_losses and name not in state.defaults:
        rulebook, found = "Circular 066/16, attachment 1a", explain_investment_loss(view, name)
    else:
        case = state.default(name)
        rulebook = f"{case.rulebook_id}: {rulebook_of(case).source}"
        found = DefaultExplainer(view, case, party, exact).items()
        is_due = realisation_due(state, case)
    items = [item for item in found if party is None or item.party in (None, party)]
    cited = view.history.entries({position for item in items for position in item.positions})
    relied = {key for item in items for key in item.readings}
    return Explanation(
        **view.heading,
        subject=name,
        party=party,
        rulebook=rulebook,
        realisation_due=is_due,
        items=items,
        evidence=[evidence(entry) for entry in cited],
        readings={
            key: ReadingRelied(**reading._asdict())
            for key, reading in READINGS.items()
            if key in relied
        },
    )
