"""Seeded histories: deep, mostly valid, and in odd cents."""

from datetime import UTC, datetime, timedelta
from random import Random

from .accounts import Accounts
from .auctions import Auctions
from .defaults import Defaults
from .plots import Plots

STARTS = ["2016-11-21", "2021-08-02", "2023-01-25", "2023-11-24", "2024-06-10", "2025-03-24"]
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
    "own_resources": 4,
    "securities": 2,
    "revalue": 3,
    "proceeds": 2,
    "leave": 3,
    "withdraw": 2,
    "cancel": 2,
    "equity": 2,
    "restate": 3,
    "change_agent": 1,
    "pay_surplus": 1,
}
PLOTS = [
    "shaken",
    "refill",
    "joiner",
    "released",
    "exempted",
    "agent_first",
    "member_first",
    "refund",
    "late_payer",
    "late_news",
    "straggler",
    "overlap",
    "equity_first",
    "handover",
    "left_out",
    "cut",
]


class Scenario(Accounts, Auctions, Defaults, Plots):
    """Yields commands. Each is chosen by the model's state, so apply it before taking the next."""

    def __init__(self, seed, model, moves=24):
        self.random, self.model, self.moves = Random(seed), model, moves
        self.now = datetime.fromisoformat(self.random.choice(STARTS)).replace(tzinfo=UTC)
        self.now += timedelta(days=self.random.randrange(10), hours=self.random.choice([8, 22]))
        self.plot = PLOTS[seed % len(PLOTS)]
        self.groups = ["IRS", "EQ", "FX", "REPO"][: self.random.randint(2, 4)]
        # Each history has its own mix of moves, so that rare ones are common in some.
        self.weights = [weight * self.random.choice([0.3, 1, 1, 2]) for weight in MOVES.values()]

    def __iter__(self):
        later = self.random.choices(list(MOVES), self.weights, k=self.moves)
        # One plot comes while the fund is still fairly whole, and another at any time.
        later.insert(self.random.randrange(4), self.plot)
        later.insert(self.random.randrange(4, len(later)), self.random.choice(PLOTS))
        for move in ["open", *["admit"] * self.random.randint(4, 7), "terminate", *later]:
            for each in getattr(self, move)():
                self.now += timedelta(minutes="at" not in each)
                yield each | {"at": self.now.isoformat()}
