"""The house's own layers (3.1.3)."""

from fractions import Fraction

from ..books import put_in
from ..exact import ZERO, amounts
from ..records import DEDICATED, SSITG


def set_margins(fund, c):
    fund.margins = amounts(c["margins"])


def set_own_resources(fund, c):
    keys = {DEDICATED: "dedicated_amount", SSITG: "ssitg"}
    sizes = {layer: Fraction(c[key]) for layer, key in keys.items() if key in c}
    for layer, size in sizes.items() if fund.unsettled() else ():
        fund.within(fund.sizes[layer], size, "a default may need it")
    fund.sizes |= sizes
    fill(fund, sizes)
    for penalty in fund.penalties if DEDICATED in sizes else ():
        penalty.in_size = ZERO


def restore_own_resources(fund, c):
    fill(fund, fund.sizes)


def fill(fund, sizes):
    for layer, size in sizes.items():
        put_in(fund, layer, max(ZERO, size - fund.has[layer]))


def record_non_default_loss(fund, c):
    free = fund.has[SSITG]
    if unsettled := fund.unsettled():
        free = min(free, fund.put_in[SSITG] - unsettled[-1].put_in[SSITG])
        fund.note("SSITG kept from another loss", free < fund.has[SSITG])
    fund.put_in[SSITG] -= min(free, Fraction(c["amount"]))


COMMANDS = [set_margins, set_own_resources, restore_own_resources, record_non_default_loss]
