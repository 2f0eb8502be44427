"""Sharing investment losses (Clearing Conditions 3.4.6, circular 066/16)."""

from decimal import Decimal
from fractions import Fraction

from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.figures import MAXIMUM_OWN_CONTRIBUTION
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.money import Cents, nearest


def own_contribution_left(state: State) -> Cents:
    """(ii): the maximum is for all time, and the text lets no recovery restore it."""
    return MAXIMUM_OWN_CONTRIBUTION.value - sum(
        part.sharing.shares.get(HOUSE, 0)
        for loss in state.investment_losses.values()
        for part in loss.currencies.values()
    )


def in_eur(amount: Cents, rate: Decimal) -> Cents:
    return nearest(amount * Fraction(rate))
