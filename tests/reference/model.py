"""Plays commands on a fund."""

from datetime import date, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

from .books import put_in, tidy
from .commands import COMMANDS
from .commands.period import follow_replenishment
from .records import DEDICATED, FURTHER, SSITG, Fund

BERLIN = ZoneInfo("Europe/Berlin")
WITHOUT_EFFECT = ("bid", "bid_hedge", "open_auction", "open_hedging_auction", "set_margins")


class Model:
    def __init__(self):
        self.fund = None

    def apply(self, command):
        """Raises Refusal before it changes anything."""
        kind = command["command"]
        fund = self.fund = open_fund(command) if kind == "open_fund" else self.fund
        fund.now = datetime.fromisoformat(command["at"])
        fund.today, fund.slack = fund.now.astimezone(BERLIN).date(), []
        if kind != "open_fund":
            COMMANDS[kind](fund, command)
        if kind not in WITHOUT_EFFECT:
            tidy(fund)
            follow_replenishment(fund)


def open_fund(c):
    fund = Fund(
        groups=c["groups"],
        sizes={DEDICATED: Fraction(c["dedicated_amount"]), SSITG: Fraction(c.get("ssitg", 0))},
        holidays={date.fromisoformat(day) for day in c.get("holidays", [])},
        basis=c.get("dedicated_amount_basis"),
    )
    further = Fraction(c.get("further_dedicated_amount", 300_000_000))
    for layer, size in (fund.sizes | {FURTHER: further}).items():
        put_in(fund, layer, size)
    return fund
