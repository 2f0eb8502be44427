"""When a default may be declared over."""

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.planning import Plan
from tailrace.domain.rules.retired.unpaid import Debt, debts_that_matter
from tailrace.domain.values.errors import Refused


def require_loss(case: DefaultCase) -> None:
    if case.loss_position is None:
        reason = f"no loss is determined for default {case.id}"
        raise Refused("3.2.1", reason, "Book `determine_loss` first, even if the loss is zero.")


def require_loss_to_finalise(case: DefaultCase) -> None:
    """Without a figure, the defaulter's whole pot would pass for a surplus of its estate."""
    require_loss(case)


def unpaid_demands(
    state: State, case: DefaultCase, planned: Plan, revision: Revision
) -> list[Debt]:
    debts = debts_that_matter(state, case, planned, revision)
    return [debt for debt in debts if debt.kind in ("assessment", "agent's assessment")]


def require_demands_met(state: State, case: DefaultCase, planned: Plan, revision: Revision) -> None:
    """Finalising would leave the share of those who have not paid with those who have."""
    if debts := unpaid_demands(state, case, planned, revision):
        raise Refused(
            "3.3.1",
            f"an unpaid demand would still move a line of default {case.id}",
            f"Unpaid: {'; '.join(map(str, debts))}. Book its payment or collection and then "
            "`realise`, or `terminate` the debtor, or take it back with `withdraw_demand`.",
        )
