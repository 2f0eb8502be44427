"""Exact arithmetic."""

from collections import defaultdict
from fractions import Fraction

ZERO = Fraction(0)
ONE = Fraction(1)


def tally():
    return defaultdict(Fraction)


def amounts(mapping):
    return defaultdict(Fraction, {key: Fraction(value) for key, value in mapping.items()})


def total(mapping):
    return sum(mapping.values(), ZERO)


def split(amount, weights):
    whole = total(weights)
    return {key: amount * weight / whole for key, weight in weights.items() if weight}


def take(amount, limits):
    """Splits as much of the amount as the limits hold."""
    return split(min(amount, total(limits)), limits)


def use(amount, wants):
    """Lowers the wants pro rata, and returns what is left of the amount."""
    for key, part in take(amount, wants).items():
        wants[key] -= part
        amount -= part
    return amount
