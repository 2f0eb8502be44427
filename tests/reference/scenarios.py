"""Seeded histories: deep, mostly valid, and in odd cents."""

from datetime import UTC, datetime, timedelta
from fractions import Fraction
from random import Random

from .auctions import Hedging
from .records import total

MILLION = 1_000_000
STARTS = ["2016-11-21", "2021-03-15", "2023-01-25", "2023-11-24", "2024-06-10", "2025-03-24"]
MOVES = {
    "admit": 1,
    "require": 3,
    "contribute": 3,
    "release": 2,
    "margins": 1,
    "terminate": 4,
    "hedge": 4,
    "auction": 5,
    "close_auction": 3,
    "determine": 10,
    "realise": 9,
    "advance": 1,
    "demand": 5,
    "pay": 9,
    "agent": 6,
    "recover": 5,
    "finalise": 3,
    "close_period": 2,
    "wait": 2,
}


def text(amount):
    cents = int(amount * 100)
    return f"{'-' * (cents < 0)}{abs(cents) // 100}.{abs(cents) % 100:02}"


def command(name, /, **fields):
    return {"command": name, **{key: value for key, value in fields.items() if value is not None}}


class Scenario:
    """Yields commands. Each is chosen by the model's state, so apply it before taking the next."""

    def __init__(self, seed, model, moves=60):
        self.random, self.model, self.moves = Random(seed), model, moves
        self.now = datetime.fromisoformat(self.random.choice(STARTS)).replace(tzinfo=UTC)
        self.now += timedelta(days=self.random.randrange(10), hours=self.random.choice([8, 22]))
        self.groups = ["IRS", "EQ", "FX", "REPO"][: self.random.randint(2, 4)]
        # Each history has its own mix of moves, so that rare ones are common in some.
        self.weights = [weight * self.random.choice([0.3, 1, 1, 2]) for weight in MOVES.values()]

    def __iter__(self):
        later = self.random.choices(list(MOVES), self.weights, k=self.moves)
        for move in ["open", *["admit"] * self.random.randint(4, 7), "terminate", *later]:
            for each in getattr(self, move)():
                self.now += timedelta(minutes=1)
                yield each | {"at": self.now.isoformat()}

    @property
    def fund(self):
        return self.model.fund

    def chance(self, probability):
        return self.random.random() < probability

    def money(self, low, high):
        return text(Fraction(self.random.randint(low * MILLION * 100, high * MILLION * 100), 100))

    def part(self, amount):
        """Usually less than the amount, sometimes more."""
        return text(max(amount * Fraction(self.random.randint(1, 1100), 1000), Fraction(1, 100)))

    def some(self, items):
        return self.random.sample(items, self.random.randint(min(1, len(items)), len(items)))

    def one(self, items):
        return self.random.sample(items, min(1, len(items)))

    def direct(self):
        return [n for n in self.fund.survivors() if self.fund.members[n].kind != "isa_direct"]

    def running(self):
        """One default, if there is one to work on; seldom a finalised one."""
        careless = self.chance(0.03)
        return self.one([x for x in self.fund.defaults.items() if careless or not x[1].finalised])

    def open(self):
        yield command(
            "open_fund",
            groups=self.groups,
            dedicated_amount=self.money(0, 30),
            ssitg=self.money(0, 15),
            further_dedicated_amount=self.money(0, 100) if self.chance(0.5) else None,
            holidays=[str(self.now.date() + timedelta(days=9))] if self.chance(0.3) else None,
            dedicated_amount_basis="relevant_groups" if self.chance(0.3) else None,
        )
        yield from self.margins()

    def margins(self):
        margins = {g: "0.00" if self.chance(0.1) else self.money(100, 5000) for g in self.groups}
        yield command("set_margins", margins=margins)

    def admit(self):
        name = f"M{len(self.fund.members)}"
        agents = [n for n in self.direct() if self.fund.members[n].kind == "cm"]
        if agents and self.chance(0.3):
            terms = {"kind": "isa_direct", "agent": self.random.choice(agents)}
            terms["indemnified"] = self.chance(0.25)
        else:
            terms = {"kind": self.random.choice(["cm", "cm", "fcm"])}
        yield command("admit_member", member=name, **terms)
        if self.chance(0.95):
            yield from self.require([name])
        needed = total(self.fund.members[name].requirement)
        amount = self.random.choice([text(needed), text(needed * 5 / 4), self.part(needed)])
        yield command("pay_contribution", member=name, amount=amount if needed else "1000000.01")

    def require(self, names=None):
        for name in names or self.one(self.fund.survivors()):
            requirement = {group: self.money(1, 30) for group in self.some(self.groups)}
            yield command("set_requirement", member=name, requirement=requirement)

    def contribute(self):
        for name in self.one(self.fund.survivors()):
            yield command("pay_contribution", member=name, amount=self.money(1, 30))

    def release(self):
        for name in self.one([n for n in self.fund.survivors() if self.fund.excess(n)]):
            yield command("release_excess", member=name, amount=self.part(self.fund.excess(name)))

    def terminate(self):
        survivors = self.fund.survivors()
        if len(survivors) < 3:
            return
        name = self.random.choice(survivors)
        early = self.now < datetime(2023, 2, 11, 22, 59, tzinfo=UTC)  # Midnight in Berlin is next.
        choose = self.one if self.fund.members[name].indemnified else self.some
        yield command(
            "terminate",
            default=f"D{len(self.fund.defaults)}",
            member=name,
            groups=choose(self.groups),
            rulebook=("2016" if self.now.year < 2020 else "2022") if early else None,
        )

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

    def auction(self):
        for name, default in self.running():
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
            yield from self.bidding(auction, self.direct() * len(units))

    def bidding(self, name, bidders):
        auction = self.fund.auctions.get(name)
        if not auction or not bidders:
            return
        for member in self.random.choices(bidders, k=self.random.randint(0, 2 * len(bidders))):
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
        for name in self.one([name for name, a in self.fund.auctions.items() if not a.closed]):
            yield command("close_auction", auction=name)

    def determine(self):
        for name, default in self.running():
            size, losses, margin = self.random.choice([10, 40, 80, 150, 400]), {}, {}
            for group in default.groups:
                settled = default.covered(group, default.ended) if self.chance(0.95) else 0
                loss = settled + Fraction(self.money(-size // 5 if not settled else 0, size))
                if self.chance(0.3):
                    margin[group] = self.money(0, 50)
                losses[group] = text(loss + Fraction(margin.get(group, 0)))
            yield command("determine_loss", default=name, losses=losses, margin=margin or None)
            if self.chance(0.6):
                yield command("realise", default=name)

    def realise(self):
        for name, default in self.running():
            if default.determined:
                yield command("realise", default=name)

    def advance(self):
        for name, _ in self.running():
            place = self.random.choice([5, 7, 9])
            yield command("advance_ssitg", default=name, before_paragraph=place, indicators=["own"])

    def demand(self):
        for name, default in self.running():
            amounts = {group: self.money(1, 50) for group in self.some(default.groups)}
            amounts = amounts if self.chance(0.75) else None
            yield command("demand_assessment", default=name, amounts=amounts)
            if self.chance(0.6):
                yield from self.pay()

    def pay(self):
        for name in self.some(list(self.fund.members)):
            member = self.fund.members[name]
            dues = {
                "pay_assessment": sum(map(total, self.model.assessments_due(name).values())),
                "pay_penalty": member.penalty_due,
                "replenish": member.replenishment_due,
            }
            for kind, due in dues.items():
                if due >= 1 or self.chance(0.01):
                    amount = self.part(due) if due < 1 or self.chance(0.4) else None
                    yield command(kind, member=name, amount=amount)

    def agent(self):
        for name, default in self.running():
            member = self.fund.members[default.member]
            if member.indemnified:
                yield command("pay_indemnity", default=name, amount=self.money(1, 40))
            elif member.agent or self.chance(0.03):
                yield command("demand_agent_assessment", default=name, amount=self.money(1, 40))
                amount = self.part(default.agent_due) if self.chance(0.4) else None
                yield command("pay_agent_assessment", default=name, amount=amount)

    def recover(self):
        for name in self.one([name for name, d in self.fund.defaults.items() if d.determined]):
            amount = self.money(1, self.random.choice([10, 60, 300]))
            yield command("recover", default=name, amount=amount)

    def finalise(self, defaults=None):
        for name, default in defaults or self.running():
            for auction, state in self.fund.auctions.items():
                if state.default is default and not state.closed:
                    yield command("close_auction", auction=auction)
            if not default.determined:
                losses = {group: self.money(0, 20) for group in default.groups}
                yield command("determine_loss", default=name, losses=losses)
            if self.chance(0.85):
                yield command("realise", default=name)
            yield command("finalise", default=name)

    def close_period(self):
        if self.chance(0.8):
            for item in self.fund.defaults.items():
                # Under 6.3 of 2016, a period can be closed while its defaults go on.
                if not item[1].finalised and (item[1].rulebook != "2016" or self.chance(0.5)):
                    yield from self.finalise([item])
            self.now += timedelta(days=self.random.randint(20, 40))
        yield command("close_period")
        if self.chance(0.7):
            yield from self.pay()
            yield from self.terminate()

    def wait(self):
        self.now += timedelta(days=self.random.randint(1, 27))
        if self.chance(0.5):
            yield from self.terminate()
