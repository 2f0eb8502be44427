"""Plays commands on a fund."""

from datetime import date, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

from .commands import COMMANDS
from .exact import ZERO
from .payments import settle_pots
from .records import DEDICATED, HOUSE, SSITG, Fund, HouseLayer

BERLIN = ZoneInfo("Europe/Berlin")


class Model:
    def __init__(self):
        self.fund = None

    def apply(self, command):
        """Raises Refusal before it changes anything."""
        if command["command"] == "open_fund":
            self.fund = open_fund(command)
            return
        fund = self.fund
        fund.today = datetime.fromisoformat(command["at"]).astimezone(BERLIN).date()
        fund.slack = []
        before = {name: fund.shortfall(name) for name in fund.members}
        COMMANDS[command["command"]](fund, command)
        settle_pots(fund)
        # Money that reaches a pot meets the replenishment first; a lower requirement meets it last.
        for name, shortfall in before.items():
            member, left = fund.members[name], fund.shortfall(name)
            counted = command["command"] not in ("set_requirement", "replenish")
            met = max(0, shortfall - left) if counted else 0
            member.replenishment_due = max(ZERO, min(member.replenishment_due - met, left))


def open_fund(c):
    sizes = {DEDICATED: Fraction(c["dedicated_amount"]), SSITG: Fraction(c.get("ssitg", 0))}
    fund = Fund(
        groups=c["groups"],
        house={layer: HouseLayer(size, size) for layer, size in sizes.items()},
        further=Fraction(c.get("further_dedicated_amount", 300_000_000)),
        holidays={date.fromisoformat(day) for day in c.get("holidays", [])},
        basis=c.get("dedicated_amount_basis"),
    )
    fund.paid_in[HOUSE] = sum(sizes.values()) + fund.further
    return fund
