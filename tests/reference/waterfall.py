"""Claims, and the rounds in which they are realised (3.2)."""

from copy import deepcopy

from .allocation import run
from .exact import ZERO, split, tally, total
from .layers import pot_of, stakes
from .payments import move, pay_out, set_off
from .records import DEDICATED, HOUSE, Basis


def claims(losses, margin, groups):
    net = {group: losses[group] - margin[group] for group in groups}
    return tally() | split(max(ZERO, total(net)), {g: max(ZERO, n) for g, n in net.items()})


def realise(fund, default):
    """Works the open round out afresh, and returns the largest amount that moved."""
    moved, paid = tally(), tally()
    remembered = default.highest.copy(), default.matched.copy()
    for line in default.open:
        move(fund, default, line, line.realised)
        moved[line.paragraph, line.group, line.party] -= line.realised
        paid[pot_of(line.party, line.paragraph, line.group)] += line.realised
    default.open = []
    left = set_off(default, default.surplus)
    from_surplus, default.surplus = default.surplus - left, left
    default.open = run(fund, default, *stakes(fund, default, paid))
    for line in default.open:
        move(fund, default, line, -line.realised)
        moved[line.paragraph, line.group, line.party] += line.realised
    changed = any(moved.values()) or (default.open and default.open_order != default.order())
    if not default.open:
        default.highest, default.matched = tally(), {}
    elif changed:
        default.open_order, default.basis = default.order(), basis(fund, default)
    else:  # One that changes nothing is not one of the round's realisations.
        default.highest, default.matched = remembered
    largest = max([from_surplus, *map(abs, moved.values())])
    for other in fund.defaults.values():
        if largest and other is not default:
            other.end_round()
    return largest


def would_move(fund, default, first=None):
    """The most that a realisation would move, tried on a copy to which `first` has happened."""
    fund, default = deepcopy((fund, default))
    if first:
        first(fund, default)
    return realise(fund, default)


def return_unused(fund, period):
    for name in list(period.unused):
        pay_out(fund, name, total(period.unused.pop(name)))


def basis(fund, default):
    penalties = default.penalties.copy()
    closed = [auction for auction in default.auctions if auction.closed]
    return Basis(closed, penalties, default.open, default.highest[pot_of(HOUSE, DEDICATED[0])])
