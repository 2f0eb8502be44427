"""The house's layers, worked out from a log's commands, postings and lines alone."""

from collections import Counter, defaultdict
from decimal import Decimal

from tailrace.domain.events.default import Realised, Repaid, RoundEnded, Terminated

DEDICATED, SSITG = "house:dedicated_amount", "house:ssitg"
FURTHER = "house:further_dedicated_amount"
LAYERS = (DEDICATED, SSITG)
_TODAY = {5: DEDICATED, 6: DEDICATED, 10: SSITG, 12: SSITG, 16: FURTHER}
PARAGRAPHS = {
    "2024": _TODAY,
    "2023": _TODAY,
    "2022": {5: DEDICATED, 6: DEDICATED, 14: FURTHER},
    "2016": {3: DEDICATED, 4: DEDICATED, 10: FURTHER},
}


class Taker:
    """One default's dealings with the layers. Each figure is a count by layer."""

    def __init__(self, rulebook, held, sizes):
        self.paragraphs = PARAGRAPHS[rulebook]
        self.found, self.sizes = Counter(held), Counter(sizes)
        self.taken, self.in_round, self.highest = Counter(), Counter(), Counter()
        self.put_in, self.given_back = Counter(), Counter()

    def by_layer(self, lines):
        found = Counter()
        for line in lines:
            if line.party == "CCP":
                found[self.paragraphs[line.paragraph]] += line.amount
        return found


class House:
    def __init__(self, require, seen):
        self.require, self.seen = require, seen
        self.held, self.published = Counter(), Counter()
        self.penalties = defaultdict(int)  # By auction, since the size was published.
        self.takers = {}

    def size(self, layer):
        return self.published[layer] + (layer == DEDICATED) * sum(self.penalties.values())

    def read(self, log):
        for step in log:
            name = step.command["command"]
            if name in ("open_fund", "set_own_resources"):
                self.publish(step.command)
            for event in step.events:
                self.follow(event)
            for layer in LAYERS:
                held, size = self.held[layer], self.size(layer)
                self.require(
                    held <= size, f"after {name}, {layer} is over its size: {held}, {size}"
                )
                full = held == size or name != "restore_own_resources"
                self.require(full, f"{layer} is restored to {held}, and its size is {size}")
            further = sum(taker.taken[FURTHER] for taker in self.takers.values())
            self.require(further <= 300 * 10**8, f"{FURTHER} has given {further}")
        return self

    def publish(self, command):
        for layer in LAYERS:
            if (size := command.get(layer.removeprefix("house:"))) is not None:
                self.published[layer] = int(Decimal(size) * 100)
                if layer == DEDICATED:
                    self.penalties.clear()

    def follow(self, event):
        posted = Counter({layer: event.moved.get(layer, 0) for layer in LAYERS})
        if isinstance(event, Terminated):
            sizes = {layer: self.size(layer) for layer in LAYERS}
            self.takers[event.default] = Taker(event.rulebook, self.held, sizes)
        elif isinstance(event, Realised | Repaid):
            self.charge(event, posted)
        elif isinstance(event, RoundEnded):
            taker = self.takers[event.default]
            taker.in_round, taker.highest = Counter(), Counter()
        elif "penalty" in event.topic:
            self.penalty(event)
        elif event.topic.startswith("fund."):
            for taker in self.takers.values():
                taker.put_in.update(posted)
        self.held.update(posted)

    def penalty(self, event):
        amount = -event.amount if "refunded" in event.topic else event.amount
        self.penalties[event.auction] = max(0, self.penalties[event.auction] + amount)
        self.seen["penalties refunded" if amount < 0 else "penalties paid"] += 1
        for taker in self.takers.values():
            taker.found[DEDICATED] += amount
            taker.sizes[DEDICATED] += amount

    def charge(self, event, posted):
        taker = self.takers[event.default]
        lines, before = taker.by_layer(event.lines), taker.in_round
        if isinstance(event, Realised):
            change, taker.in_round = Counter(lines), lines
            change.subtract(before)
        else:
            change = {layer: -amount for layer, amount in lines.items()}
        taker.taken.update(change)
        for layer in LAYERS:
            more = change.get(layer, 0)
            if isinstance(event, Realised):
                counted = self.held[layer] + before[layer] - max(0, taker.put_in[layer])
                taker.highest[layer] = max(taker.highest[layer], counted)
            if more > 0:
                self.check_taking(event.default, taker, layer)
            paid_to_house = -more - posted[layer]
            self.seen["paid to the house instead"] += paid_to_house > 0
            for other in self.takers.values():
                other.put_in[layer] -= paid_to_house
                other.given_back[layer] += max(0, -more) * (other is not taker)
        self.seen["takes of the Further Dedicated Amount"] += change.get(FURTHER, 0) > 0

    def check_taking(self, default, taker, layer):
        limits = {
            "its size at the termination": (taker.taken, taker.sizes),
            "what it held and got back": (taker.taken, taker.found + taker.given_back),
            "what it holds, less what the house has put in": (taker.in_round, taker.highest),
        }
        for limit, (taken, most) in limits.items():
            complaint = (
                f"{default} takes more of {layer} than {limit}: {taken[layer]}, {most[layer]}"
            )
            self.require(taken[layer] <= most[layer], complaint)
        self.seen["takes"] += 1
        self.seen["takes after the house put money in"] += taker.put_in[layer] > 0
        self.seen["takes after another default gave back"] += taker.given_back[layer] > 0
