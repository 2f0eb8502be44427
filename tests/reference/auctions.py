"""Hedging auctions (4.2 (2)), DM auctions (4.3.3) and the ranks that follow from them."""

from fractions import Fraction

from .exact import ONE, ZERO, split, tally, total
from .records import Penalty, require


class Hedging:
    def __init__(self, default, terms):
        self.default, self.terms, self.group = default, terms, terms["group"]
        self.closed = self.cancelled = False
        self.bids, self.valid, self.won, self.ranked = {}, {}, {}, []

    def bid(self, bid):
        require(bid["member"] in self.terms["invited"], "not invited")
        self.bids.pop(bid["member"], None)
        self.bids[bid["member"]] = bid

    def close(self, fund):
        left, price = self.terms["units"], "price_" + self.terms["hedge"]
        self.ranked = [name for name in self.terms["invited"] if not fund.terminated(name)]
        for bid in sorted(self.bids.values(), key=lambda bid: -Fraction(bid[price])):
            spread = -Fraction(bid["price_a"]) - Fraction(bid["price_b"])
            if spread <= Fraction(self.terms["max_spread"]) and bid["member"] in self.ranked:
                self.valid[bid["member"]] = bid["units"]
                self.won[bid["member"]] = min(left, bid["units"])
                left -= self.won[bid["member"]]

    def report(self):
        return {
            "won": {member: units for member, units in self.won.items() if units},
            "residual_units": self.terms["units"] - sum(self.won.values()),
        }


class Dm:
    def __init__(self, default, terms):
        self.default, self.group = default, terms["group"]
        self.closed = self.cancelled = False
        self.units = {unit["unit"]: unit for unit in terms["units"]}
        self.bids = {unit: {} for unit in self.units}
        self.results, self.fractions, self.penalties = {}, tally(), tally()

    def bid(self, bid):
        require(bid["unit"] in self.units, "unknown unit")
        self.bids[bid["unit"]].pop(bid["member"], None)
        self.bids[bid["unit"]][bid["member"]] = Fraction(bid["price"])

    def close(self, fund):
        survivors = [name for name, member in fund.members.items() if not member.default]
        for name, unit in self.units.items():
            bids = {m: price for m, price in self.bids[name].items() if m in survivors}
            margin = Fraction(unit["initial_margin"])
            winner = max(bids, key=bids.get, default=None)
            if winner is None:
                threshold = None
            elif self.default.rulebook == "2024":
                threshold = min(bids[winner], Fraction(unit["mid"])) - max(margin, 3_000_000)
            else:
                threshold = bids[winner] - margin / 2
            classes = {}
            for member in (m for m in unit["mandatory"] if m in survivors):
                classes[member], fraction = self.classify(bids.get(member), threshold, margin)
                self.fractions[member] = max(self.fractions[member], fraction)
                if member not in bids:
                    penalty = self.penalties[member] + 50_000_000 * self.share(fund, member)
                    self.penalties[member] = min(penalty, Fraction(5_000_000))
            self.results[name] = {"winner": winner, "threshold": threshold, "classes": classes}
        for member, penalty in sorted(self.penalties.items()):
            fund.penalties.append(Penalty(self, member, penalty))

    def classify(self, price, threshold, margin):
        if price is None:
            return "none", ONE
        if price >= threshold:
            return "sufficient", ZERO
        if self.default.rulebook != "2024" and price >= threshold - margin:
            return "medium", (threshold - price) / margin
        return "insufficient", ONE

    def share(self, fund, member):
        fixed = self.default.requirements
        direct = [name for name in fixed if fund.members[name].kind != "isa_direct"]
        weights = {
            name: split(self.default.contributions[name], fixed[name]).get(self.group, ZERO)
            for name in direct
        }
        if not total(weights):
            weights = {name: fixed[name].get(self.group, ZERO) for name in direct}
        return split(ONE, weights).get(member, ZERO)

    def report(self):
        return {"units": self.results, "penalties": self.penalties}


def closed(default, group, kind):
    return [a for a in default.auctions if a.closed and a.group == group and isinstance(a, kind)]


def dm_fraction(fund, default, name, group):
    if fund.orphan_in(default, name):
        return ZERO
    bidder = default.agents[name] or name
    return max((a.fractions[bidder] for a in closed(default, group, Dm)), default=ZERO)


def ranks(fund, default, name, group):
    """The junior and the senior fraction of a survivor's slice."""
    dm = dm_fraction(fund, default, name, group)
    bidder = default.agents[name] or name
    invited = [a for a in closed(default, group, Hedging) if bidder in a.ranked]
    if not invited or default.rulebook == "2016":
        return dm, ZERO
    minimum = sum(a.terms["minimum_units"] for a in invited)
    missed = sum(max(0, a.terms["minimum_units"] - a.valid.get(bidder, 0)) for a in invited)
    senior = min(ONE, Fraction(sum(a.won.get(bidder, 0) for a in invited), minimum))
    wins = [
        result["winner"] == bidder
        for auction in closed(default, group, Dm)
        for result in auction.results.values()
        if bidder in result["classes"]
    ]
    remedied = Fraction(sum(wins), len(wins)) if wins else ZERO
    return min(1 - senior, max(dm, Fraction(missed, minimum) - remedied)), senior
