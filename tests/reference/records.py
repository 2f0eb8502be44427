"""What the model remembers, and the arithmetic that all its parts use."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

HOUSE = "CCP"
ZERO = Fraction(0)
ONE = Fraction(1)

# Paragraphs carry their numbers in the current 3.2.1, whichever version applies.
OWN = (1, 2)
AGENT = (3, 4)
DEDICATED = (5, 6)
JUNIOR = (7, 8)
STANDARD = (9, 11)
SSITG = (10, 12)
SENIOR = (13, 14)
ASSESSED = (15, 16)
SURVIVORS = JUNIOR + STANDARD + SENIOR

PARAGRAPHS = {
    "2024": list(range(1, 17)),
    "2023": list(range(1, 17)),
    "2022": [1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 13, 14, 15, 16],
    "2016": [1, 2, 5, 6, 7, 8, 9, 11, 15, 16],
}


class Refusal(Exception):
    pass


def require(condition, reason):
    if not condition:
        raise Refusal(reason)


def tally():
    return defaultdict(Fraction)


def amounts(mapping):
    return defaultdict(Fraction, {key: Fraction(value) for key, value in mapping.items()})


def total(mapping):
    return sum(mapping.values(), ZERO)


def split(amount, weights):
    whole = total(weights)
    return {key: amount * weight / whole for key, weight in weights.items() if weight}


def take(amount, limits):
    """Splits as much of the amount as the limits hold."""
    return split(min(amount, total(limits)), limits)


@dataclass
class Member:
    kind: str
    agent: str
    indemnified: bool
    requirement: dict = field(default_factory=tally)
    held: Fraction = ZERO
    penalty_due: Fraction = ZERO
    replenishment_due: Fraction = ZERO
    default: object = None


@dataclass(eq=False)
class Period:
    start: date
    end: date
    caps: dict
    further_at_start: Fraction
    ended_early: bool = False
    closed: bool = False
    defaults: list = field(default_factory=list)
    # Each of these three is keyed by member, then by group.
    called: dict = field(default_factory=lambda: defaultdict(tally))
    delivered: dict = field(default_factory=lambda: defaultdict(tally))
    unused: dict = field(default_factory=lambda: defaultdict(tally))

    def includes(self, day):
        return day <= self.end and not self.ended_early and not self.closed


@dataclass
class Line:
    paragraph: int
    group: str
    party: str
    realised: Fraction
    repaid: Fraction = ZERO

    @property
    def unrepaid(self):
        return self.realised - self.repaid


@dataclass(eq=False)
class Default:
    member: str
    groups: list
    rulebook: str
    period: Period
    requirements: dict
    margins: dict
    contributions: dict
    claims: dict = field(default_factory=tally)
    ended: list = field(default_factory=list)
    open: list = field(default_factory=list)
    set_off: dict = field(default_factory=tally)
    surplus: Fraction = ZERO
    agent_called: Fraction = ZERO
    agent_due: Fraction = ZERO
    agent_held: Fraction = ZERO
    ssitg_before: int = 0
    open_order: list = field(default_factory=list)
    order_used: list = field(default_factory=list)
    determined: bool = False
    finalised: bool = False
    auctions: list = field(default_factory=list)

    @property
    def lines(self):
        return self.ended + self.open

    def order(self):
        order = PARAGRAPHS[self.rulebook]
        if not self.ssitg_before:
            return order
        rest = [paragraph for paragraph in order if paragraph not in SSITG]
        place = rest.index(self.ssitg_before)
        return [*rest[:place], *SSITG, *rest[place:]]

    def covered(self, group, lines):
        return self.set_off[group] + sum(line.realised for line in lines if line.group == group)

    def uncovered(self):
        return {g: self.claims[g] - self.covered(g, self.lines) for g in self.groups}

    def end_round(self):
        if self.open:
            self.ended, self.open, self.order_used = self.lines, [], self.open_order


@dataclass
class Fund:
    groups: list
    dedicated: Fraction
    ssitg: Fraction
    further: Fraction
    holidays: set
    basis: str
    margins: dict = field(default_factory=tally)
    members: dict = field(default_factory=dict)
    defaults: dict = field(default_factory=dict)
    auctions: dict = field(default_factory=dict)
    periods: list = field(default_factory=list)

    def drawn(self, name):
        return sum(
            line.unrepaid
            for default in self.defaults.values()
            if not default.period.closed
            for line in default.lines
            if line.party == name and line.paragraph in SURVIVORS
        )

    def contribution(self, name):
        member = self.members[name]
        if member.default:
            return member.held
        fixed = [d.requirements.get(name, {}) for d in self.defaults.values() if not d.finalised]
        highest = max(total(requirement) for requirement in [member.requirement, *fixed])
        return self.counted(name, highest)

    def counted(self, name, requirement):
        return max(ZERO, min(self.members[name].held, requirement - self.drawn(name)))

    def shortfall(self, name):
        member = self.members[name]
        if member.default:
            return ZERO
        return max(ZERO, total(member.requirement) - self.drawn(name) - member.held)

    def stops_at_indemnity(self, default):
        return self.members[default.member].indemnified and default.rulebook != "2016"

    def excess(self, name):
        return self.members[name].held - self.contribution(name)

    def survivors(self):
        return [name for name, member in self.members.items() if not member.default]

    def orphaned(self, name):
        agent = self.members[name].agent
        return bool(agent and self.members[agent].default)

    def liable(self, period):
        return [n for n in self.survivors() if n in period.caps and not self.orphaned(n)]
