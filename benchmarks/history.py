"""A realistic history: invented members, daily requirements, and a default every so often."""

import random
import sys
from datetime import UTC, datetime, timedelta

from tailrace import Ledger

GROUPS = [f"G{number:02}" for number in range(13)]
FUND = 6_337_223_791
FIRST_DAY = datetime(2016, 7, 4, 6, tzinfo=UTC)
DEFAULTS = 5


class History:
    def __init__(self, members=200, seed=1):
        self.random = random.Random(seed)
        self.now = FIRST_DAY
        self.members = members
        self.sizes = {}  # Each active member's usual requirement per group.
        self.admitted = 0

    def at(self, command, **fields):
        self.now += timedelta(seconds=1)
        return {"command": command, "at": self.now, **fields}

    def admit(self):
        name = f"M{self.admitted:04}"
        self.admitted += 1
        size = FUND / self.members * self.random.lognormvariate(-0.4, 0.9)
        weights = [self.random.random() / (1 + n) for n in range(len(GROUPS))]
        self.sizes[name] = {
            g: size * w / sum(weights) for g, w in zip(GROUPS, weights, strict=True)
        }
        yield self.at("admit_member", member=name)
        yield self.requirement(name)
        yield self.at("pay_contribution", member=name, amount=f"{size * 1.2:.2f}")

    def requirement(self, name):
        drift = self.random.uniform(0.95, 1.05)
        amounts = {group: f"{size * drift:.2f}" for group, size in self.sizes[name].items()}
        return self.at("set_requirement", member=name, requirement=amounts)

    def opening(self):
        yield self.at("open_fund", groups=GROUPS, dedicated_amount=143_000_000, ssitg=57_000_000)
        yield self.at(
            "set_margins", margins={g: 25 * 10**9 // (1 + n) for n, g in enumerate(GROUPS)}
        )
        for _ in range(self.members):
            yield from self.admit()

    def terminate(self, default):
        member = self.random.choice(sorted(self.sizes))
        del self.sizes[member]
        named = {"rulebook": "2022"} if self.now < datetime(2023, 2, 11, 23, tzinfo=UTC) else {}
        yield self.at("terminate", default=default, member=member, groups=GROUPS[:5], **named)
        bidders = self.random.sample(sorted(self.sizes), 25)
        unit = {"unit": "EUR", "mid": -(10**9), "initial_margin": 10**8, "mandatory": bidders}
        yield self.at("open_auction", auction=default, default=default, group="G00", units=[unit])
        for bidder in bidders[1:]:
            price = -self.random.randint(100, 125) * 10**7
            yield self.at("bid", auction=default, member=bidder, unit="EUR", price=price)
        yield self.at("close_auction", auction=default)
        losses = {group: 24 * 10**8 // (1 + n) for n, group in enumerate(GROUPS[:5])}
        yield self.at("determine_loss", default=default, losses=losses)

    def days(self, count):
        """A list of commands for each business day. The last default stays open."""
        yield list(self.opening())
        starts = {count * (n + 1) // DEFAULTS - 30: f"D{n + 1}" for n in range(DEFAULTS)}
        for day in range(count):
            self.now = (self.now + timedelta(days=3 if self.now.weekday() == 4 else 1)).replace(
                hour=6, minute=0
            )
            commands = [self.requirement(name) for name in self.sizes]
            if default := starts.get(day):
                commands += [
                    *self.terminate(default),
                    self.at("realise", default=default),
                    *self.admit(),
                ]
            if (default := starts.get(day - 25)) and default != f"D{DEFAULTS}":
                commands += [self.at("finalise", default=default), self.at("close_period")]
                commands += [self.at("replenish", member=name) for name in self.sizes]
                commands += [
                    self.at("recover", default=default, amount=10**8),
                    self.at("restore_own_resources"),
                ]
            yield [command | {"id": f"{day}-{n}"} for n, command in enumerate(commands)]


def write(ledger, events):
    """Each day's 200 requirements are 400 events."""
    for commands in History().days(events // 400):
        ledger.apply(commands, actor="benchmark")


if __name__ == "__main__":  # So that an earlier release can write it too.
    with Ledger.open(sys.argv[1]) as opened:
        write(opened, int(sys.argv[2]))
