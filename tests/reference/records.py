"""What the model remembers."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from .exact import ZERO, tally, total

HOUSE = "CCP"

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


@dataclass
class Member:
    kind: str
    agent: str
    indemnified: bool
    requirement: dict = field(default_factory=tally)
    held: Fraction = ZERO
    # The part of `held` that is not cash.
    securities: dict = field(default_factory=tally)
    replenishment_due: Fraction = ZERO
    default: object = None
    notice: date = None
    licence_end: date = None
    settled: date = None
    exempt: bool = False
    left: bool = False

    @property
    def cash(self):
        return self.held - total(self.securities)


@dataclass
class HouseLayer:
    held: Fraction
    size: Fraction


@dataclass(eq=False)
class Penalty:
    auction: object
    member: str
    due: Fraction
    paid: Fraction = ZERO
    # The part of `paid` that no published size has replaced yet.
    in_size: Fraction = ZERO


@dataclass(eq=False)
class Demand:
    default: object
    member: str
    due: dict


@dataclass(eq=False)
class Period:
    start: date
    end: date
    further_at_start: Fraction
    caps: dict = field(default_factory=dict)
    ended_early: bool = False
    closed: bool = False
    closed_unasked: bool = False
    defaults: list = field(default_factory=list)
    # Each of these three is keyed by member, then by group.
    called: dict = field(default_factory=lambda: defaultdict(tally))
    delivered: dict = field(default_factory=lambda: defaultdict(tally))
    unused: dict = field(default_factory=lambda: defaultdict(tally))

    def includes(self, day):
        return day <= self.end and not self.ended_early and not self.closed

    def done(self):
        return self.closed and all(default.finalised for default in self.defaults)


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


@dataclass
class Basis:
    """What a round's latest realisation used."""

    auctions: list
    penalties: dict
    lines: list
    dedicated_stake: Fraction


@dataclass(eq=False)
class Default:
    member: str
    groups: list
    rulebook: str
    period: Period
    requirements: dict
    margins: dict
    contributions: dict
    capped: set
    # By house layer: its size at the termination, and what the house has put in since.
    sizes: dict
    stops_at_indemnity: bool
    # By auction: the paid penalties that are part of that size.
    penalties: dict
    put_in: dict = field(default_factory=tally)
    claims: dict = field(default_factory=tally)
    ended: list = field(default_factory=list)
    open: list = field(default_factory=list)
    # What each pot has had at most in the open round, keyed by party and first layer.
    highest: dict = field(default_factory=tally)
    # By group: the share of the caps that the house has matched in the open round.
    matched: dict = field(default_factory=dict)
    basis: Basis = None
    ended_bases: list = field(default_factory=list)
    # The values at which the defaulter's securities were realised.
    sold_open: dict = field(default_factory=tally)
    sold_ended: dict = field(default_factory=tally)
    lost_on_securities: dict = field(default_factory=tally)
    # What was recovered from an ISA Direct member's pot, and has not gone to its agent.
    agents_part: Fraction = ZERO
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
            self.ended_bases.append(self.basis)
            self.highest, self.matched = tally(), {}
            self.end_sales()

    def end_sales(self):
        for security in list(self.sold_open):
            self.sold_ended[security] += self.sold_open.pop(security)


@dataclass
class Fund:
    groups: list
    house: dict
    further: Fraction
    holidays: set
    basis: str
    margins: dict = field(default_factory=tally)
    members: dict = field(default_factory=dict)
    defaults: dict = field(default_factory=dict)
    auctions: dict = field(default_factory=dict)
    periods: list = field(default_factory=list)
    demands: list = field(default_factory=list)
    penalties: list = field(default_factory=list)
    # What each party has paid, less what was paid out to it.
    paid_in: dict = field(default_factory=tally)
    today: date = None
    # By how much the last command kept or broke each limit on money.
    slack: list = field(default_factory=list)
    # How often each rare rule has applied, to show that the histories reach it.
    seen: Counter = field(default_factory=Counter)

    def note(self, rule, applies=True):
        self.seen[rule] += bool(applies)

    def within(self, amount, limit, reason):
        self.slack.append(abs(limit - amount))
        require(amount <= limit, reason)

    def payment(self, command, due):
        amount = Fraction(command.get("amount", due))
        if "amount" in command:
            self.within(amount, due, "more than is due")
        return amount

    def survivor(self, name):
        require(name in self.survivors(), "unknown, terminated or gone")
        return self.members[name]

    def running(self, command):
        default = self.defaults[command["default"]]
        require(not default.finalised, "finalised")
        return default

    def provider(self, name):
        return self.members[name].agent or name

    def drawn(self, name, own_period=None):
        """A 2016 default can outlive its period, whose money then stays drawn for it."""
        return sum(
            line.unrepaid
            for default in self.defaults.values()
            if not default.period.closed or default.period is own_period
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

    def counted(self, name, requirement, own_period=None):
        return max(ZERO, min(self.members[name].held, requirement - self.drawn(name, own_period)))

    def shortfall(self, name):
        member = self.members[name]
        if member.default or member.exempt or member.left:
            return ZERO
        return max(ZERO, total(member.requirement) - self.drawn(name) - member.held)

    def excess(self, name):
        return self.members[name].held - self.contribution(name)

    def survivors(self):
        return [name for name, m in self.members.items() if not (m.default or m.left)]

    def orphaned(self, name):
        agent = self.members[name].agent
        return bool(agent and self.members[agent].default)

    def liable(self, default):
        return [n for n in self.assessable(default.period) if n in default.capped]

    def matched(self, default):
        """3.2.1 (16) (IV): a leaver's money is still taken after it settles, so it still counts."""
        liable, called = self.liable(default), default.period.called
        leavers = [
            name
            for name in default.capped.difference(liable)
            if total(called[name]) and not (self.members[name].default or self.orphaned(name))
        ]
        self.note("settled leaver matched", leavers)
        return liable + leavers

    def assessable(self, period):
        return [
            name
            for name in self.survivors()
            if name in period.caps and not self.orphaned(name) and not self.gone_by(period, name)
        ]

    def gone_by(self, period, name):
        """3.3.1: the licence ended first, and no earlier period left transactions unsettled."""
        member = self.members[name]
        if not member.licence_end or member.licence_end >= period.start:
            return False
        earlier = self.periods[: self.periods.index(period)]
        return bool(member.settled) or not any(member.licence_end <= p.end for p in earlier)

    def unpaid(self, name):
        mine = [d for d in self.demands if d.member == name and total(d.due)]
        return [demand for demand in mine if not demand.default.period.done()]

    def assessment_due(self, name):
        return sum((total(demand.due) for demand in self.unpaid(name)), ZERO)

    def penalties_in_size(self):
        found = tally()
        for penalty in self.penalties:
            found[penalty.auction] += penalty.in_size
        return found

    def penalty_due(self, name):
        return sum((penalty.due for penalty in self.penalties if penalty.member == name), ZERO)
