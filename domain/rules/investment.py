"""Sharing investment losses (Clearing Conditions 3.4.6, circular 066/16)."""

from decimal import Decimal
from fractions import Fraction

from tailrace.domain.aggregates.losses import CurrencyLoss
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.figures import maximum_own_contribution
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.money import Cents, nearest
from tailrace.domain.values.prorata import add_to, take, without_zeros


def own_contribution_left(state: State) -> Cents:
    """(ii): the maximum is for all time, and the text lets no recovery restore it."""
    return maximum_own_contribution(state.fund) - sum(
        part.sharing.shares.get(HOUSE, 0)
        for loss in state.investment_losses.values()
        for part in loss.currencies.values()
    )


def in_eur(amount: Cents, rate: Decimal) -> Cents:
    return nearest(amount * Fraction(rate))


def share_recovery(loss: CurrencyLoss, amount: Cents) -> tuple[dict[str, Cents], dict[str, Cents]]:
    """(vi): what is refunded, and what is waived. Paying early or late changes no one's share."""
    shares = dict(loss.borne)
    add_to(shares, loss.owed)
    refunded = take(amount, shares)
    waived = {party: min(back, loss.owed.get(party, 0)) for party, back in refunded.items()}
    add_to(refunded, waived, -1)
    return without_zeros(refunded), without_zeros(waived)
