"""When a default may be declared over."""

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.values.errors import Refused


def require_loss(case: DefaultCase) -> None:
    if case.loss_position is None:
        reason = f"no loss is determined for default {case.id}"
        raise Refused("3.2.1", reason, "Book `determine_loss` first, even if the loss is zero.")


def require_loss_to_finalise(case: DefaultCase) -> None:
    """Without a figure, the defaulter's whole pot would pass for a surplus of its estate."""
    require_loss(case)
