"""Moves that hold and cancel auctions."""

from ..auctions import Hedging
from .dice import MILLION, Dice, command, text


class Auctions(Dice):
    def hedge(self):
        for name, default in self.running():
            auction, invited = f"H{len(self.fund.auctions)}", self.some(self.direct())
            if not invited:
                return
            units = self.random.randint(2, 7)
            yield command(
                "open_hedging_auction",
                auction=auction,
                default=name,
                group=self.random.choice(default.groups),
                units=units,
                minimum_units=self.random.randint(1, units),
                max_spread="2000000.00",
                hedge=self.random.choice("ab"),
                invited=invited,
            )
            yield from self.bidding(auction, invited)

    def auction(self, only=None, keenness=2):
        for name, default in self.running(only):
            auction = f"A{len(self.fund.auctions)}"
            units = [
                {
                    "unit": unit,
                    "mid": self.money(-12, -6),
                    "initial_margin": self.money(1, 6),
                    "mandatory": self.some(self.direct()),
                }
                for unit in self.some(["EUR", "USD", "GBP"])
            ]
            group = self.random.choice(default.groups)
            yield command("open_auction", auction=auction, default=name, group=group, units=units)
            yield from self.bidding(auction, self.direct() * len(units), keenness)

    def bidding(self, name, bidders, keenness=2):
        auction = self.fund.auctions.get(name)
        if not auction or not bidders:
            return
        count = self.random.randint(0, keenness * len(bidders))
        for member in self.random.choices(bidders, k=count):
            if isinstance(auction, Hedging):
                # Whole millions give ties, and spreads that are exactly the maximum.
                price = self.random.randint(-2, 2) * MILLION
                yield command(
                    "bid_hedge",
                    auction=name,
                    member=member,
                    units=self.random.randint(1, auction.terms["units"]),
                    price_a=text(price),
                    price_b=text(-price - self.random.randint(0, 3) * MILLION),
                )
            else:
                price = "-6000000.00" if self.chance(0.2) else self.money(-16, -5)
                unit = self.random.choice(list(auction.units))
                yield command("bid", auction=name, member=member, unit=unit, price=price)
        if self.chance(0.85):
            yield command("close_auction", auction=name)

    def close_auction(self):
        for name in self.one(self.open_auctions()):
            yield command("close_auction", auction=name)

    def open_auctions(self):
        return [name for name, a in self.fund.auctions.items() if not (a.closed or a.cancelled)]

    def cancel(self):
        for name in self.one(list(self.fund.auctions)[-3:]):
            yield command("cancel_auction", auction=name, reason="Wrong portfolio")
