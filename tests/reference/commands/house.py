"""The house's own layers (3.1.3)."""

from fractions import Fraction

from ..exact import ZERO, amounts
from ..payments import put_in
from ..records import DEDICATED, SSITG


def set_margins(fund, c):
    fund.margins = amounts(c["margins"])


def set_own_resources(fund, c):
    keys = {DEDICATED: "dedicated_amount", SSITG: "ssitg"}
    sizes = {name: Fraction(c[key]) for name, key in keys.items() if key in c}
    if not all(default.finalised for default in fund.defaults.values()):
        for name, size in sizes.items():
            fund.within(fund.house[name].size, size, "a default may need it")
    for name, size in sizes.items():
        fund.house[name].size = size
        put_in(fund, name, size - fund.house[name].held)
    if "dedicated_amount" in c:
        for penalty in fund.penalties:
            penalty.in_size = ZERO


def restore_own_resources(fund, c):
    for name, layer in fund.house.items():
        put_in(fund, name, layer.size - layer.held)


def record_non_default_loss(fund, c):
    layer = fund.house[SSITG]
    layer.held -= min(layer.held, Fraction(c["amount"]))


COMMANDS = [set_margins, set_own_resources, restore_own_resources, record_non_default_loss]
