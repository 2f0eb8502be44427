"""What the model remembers.

Money is kept in accounts: a member's pot goes by its name, its assessments by (period, name,
group), what an agent pays for a default by that default, and a house layer by its paragraphs.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction

from .days import DAY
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
FURTHER = (16,)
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


def tallies():
    return defaultdict(tally)


@dataclass
class Member:
    kind: str
    agent: str
    indemnified: bool
    requirement: dict = field(default_factory=tally)
    # The part of its pot that is not cash.
    securities: dict = field(default_factory=tally)
    # What an ISA Direct member has paid in place of a terminated agent.
    paid_itself: Fraction = ZERO
    replenishment_due: Fraction = ZERO
    # What that was last worked out on.
    standing: tuple = None
    default: object = None
    notice: date = None
    licence_end: date = None
    settled: date = None
    exempt: str = ""
    left: bool = False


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

    @property
    def debtor(self):
        return self.default.agents[self.member] or self.member


@dataclass(eq=False)
class Period:
    start: date
    end: date
    ended_early: bool = False
    closed: bool = False
    closed_unasked: bool = False
    defaults: list = field(default_factory=list)
    withdrawn: set = field(default_factory=set)
    # These three are keyed by member, then by group.
    caps: dict = field(default_factory=dict)
    called: dict = field(default_factory=tallies)
    delivered: dict = field(default_factory=tallies)
    # By member: who paid how much of its assessments.
    payers: dict = field(default_factory=tallies)

    def includes(self, day):
        return day <= self.end and not self.ended_early and not self.closed

    def done(self):
        return self.closed and all(default.settled for default in self.defaults)


@dataclass
class Outcome:
    """How one default's claims are met. Lines are keyed by (paragraph, group, party)."""

    claims: dict = field(default_factory=tally)
    uncovered: dict = field(default_factory=tally)
    lines: dict = field(default_factory=tally)
    repaid: dict = field(default_factory=tally)
    equity: Fraction = ZERO
    equity_repaid: Fraction = ZERO
    surplus: Fraction = ZERO
    # The part of paragraph 3 that is loss in the agent's own default.
    passed_on: Fraction = ZERO
    dedicated_stake: Fraction = ZERO

    def unrepaid(self):
        repaid = self.repaid
        return {key: x - repaid[key] if key in repaid else x for key, x in self.lines.items()}

    def covered(self):
        return tally() | {group: x - self.uncovered[group] for group, x in self.claims.items()}

    def mutualised(self):
        return any(p in SURVIVORS + ASSESSED and party != HOUSE for p, _, party in self.lines)

    def borne(self, paragraphs, party):
        mine = (key for key in self.lines if key[2] == party and key[0] in paragraphs)
        return sum((self.lines[key] - self.repaid.get(key, 0) for key in mine), ZERO)


@dataclass(eq=False)
class Default:
    # What the termination fixes.
    member: str
    at: datetime
    groups: list
    rulebook: str
    period: Period
    unclosed: list
    requirements: dict
    agents: dict
    margins: dict
    contributions: dict
    capped: set
    put_in: dict
    sizes: dict
    indemnified: bool
    # By auction: the penalties that its Dedicated Amount includes, and those paid at the start.
    penalties: dict
    penalties_then: Fraction
    # What has happened since.
    net_losses: dict = None
    recovered: Fraction = ZERO
    equity: Fraction = ZERO
    ssitg_before: int = 0
    agent_called: Fraction = ZERO
    agent_due: Fraction = ZERO
    auctions: list = field(default_factory=list)
    sold: dict = field(default_factory=tally)
    booked: Outcome = field(default_factory=Outcome)
    # The claims as last determined or posted, and the defaulter's assessments now in its pot.
    stated: dict = field(default_factory=dict)
    forfeited: dict = field(default_factory=dict)
    finalised: bool = False
    settled: bool = False
    # Only after settlement.
    lost_on_securities: dict = field(default_factory=tally)
    surplus_for_agent: Fraction = ZERO
    equity_paid_by_agent: Fraction = ZERO

    @property
    def agent(self):
        return self.agents[self.member]

    def order(self):
        order = PARAGRAPHS[self.rulebook]
        if not self.ssitg_before:
            return order
        rest = [paragraph for paragraph in order if paragraph not in SSITG]
        place = rest.index(self.ssitg_before)
        return [*rest[:place], *SSITG, *rest[place:]]

    def account(self, paragraph, group, party):
        if paragraph in AGENT:
            return self
        if party == HOUSE:
            return next(layer for layer in (DEDICATED, SSITG, FURTHER) if paragraph in layer)
        return (self.period, party, group) if paragraph in ASSESSED else party

    def takes(self, outcome):
        found = tally()
        found[self] -= outcome.passed_on
        for key, amount in outcome.unrepaid().items():
            found[self.account(*key)] += amount
        return found


@dataclass
class Fund:
    groups: list
    sizes: dict
    holidays: set
    basis: str
    margins: dict = field(default_factory=tally)
    members: dict = field(default_factory=dict)
    defaults: dict = field(default_factory=dict)
    auctions: dict = field(default_factory=dict)
    periods: list = field(default_factory=list)
    demands: list = field(default_factory=list)
    penalties: list = field(default_factory=list)
    # By account: all that came in less all that went out, leaving aside what defaults take.
    put_in: dict = field(default_factory=tally)
    # By party: what it has paid, less what was paid out to it.
    paid_in: dict = field(default_factory=tally)
    # The reckoning as of the last command: each default's outcome, and what they all leave.
    outcomes: dict = field(default_factory=dict)
    has: dict = field(default_factory=tally)
    now: datetime = None
    today: date = None
    # By how much the last command kept or broke each limit on money.
    slack: list = field(default_factory=list)
    # How often each rare rule has applied, to show that the histories reach it.
    seen: Counter = field(default_factory=Counter)

    def note(self, rule, applies=True):
        if applies:
            self.seen[rule] += 1

    def within(self, amount, limit, reason):
        self.slack.append(abs(limit - amount))
        require(amount <= limit, reason)

    def payment(self, command, due):
        amount = Fraction(command.get("amount", due))
        if "amount" in command:
            self.within(amount, due, "more than is due")
        return amount

    def active(self):
        return [name for name, m in self.members.items() if not (m.default or m.left)]

    def member(self, name):
        require(name in self.active(), "unknown, terminated or gone")
        return self.members[name]

    def running(self, command):
        default = self.defaults[command["default"]]
        require(not default.settled, "settled")
        return default

    def unsettled(self):
        return [default for default in self.defaults.values() if not default.settled]

    def unclosed(self):
        return [period for period in self.periods if not period.closed]

    def before(self, default):
        defaults = list(self.defaults.values())
        return defaults[: defaults.index(default)]

    def terminated(self, name):
        return bool(name and self.members[name].default)

    def survives(self, name, default):
        own = self.members[name].default
        return name in default.requirements and not (own and own.at <= default.at)

    def orphan_in(self, default, name):
        """Its agent's default is this one or an earlier one."""
        agent = default.agents[name]
        return bool(agent) and self.members[agent].default in [*self.before(default), default]

    def past_release(self, name):
        """3.4.2."""
        member = self.members[name]
        if not (member.licence_end and member.settled):
            return False
        waits = any(p.start <= member.licence_end and p.includes(self.today) for p in self.periods)
        return self.today >= max(member.licence_end, member.settled + 30 * DAY) and not waits

    def holds(self, name):
        return any(self.fixed(name, default) for default in self.unsettled())

    def fixed(self, name, default):
        return total(default.requirements[name]) if self.survives(name, default) else ZERO

    def assessments(self, name, balances):
        accounts = [(period, name, group) for period in self.periods for group in self.groups]
        return {account: balances[account] for account in accounts if balances.get(account)}

    def own_money(self, name, balances):
        return balances[name] + total(self.assessments(name, balances))

    def booked(self, defaults=None):
        """Every account's balance after what is posted."""
        found = self.put_in.copy()
        for default in self.defaults.values() if defaults is None else defaults:
            for account, amount in default.takes(default.booked).items():
                found[account] -= amount
            for account, amount in default.forfeited.items():
                found[account] -= amount
                found[default.member] += amount
        return found

    def drawn(self, name, periods, outcomes):
        mine = (outcome for default, outcome in outcomes.items() if default.period in periods)
        return sum((outcome.borne(SURVIVORS, name) for outcome in mine), ZERO)

    def bound(self, name, requirement, periods, outcomes):
        fixed = [self.fixed(name, d) for d in outcomes if d.period in periods]
        room = max([requirement, *fixed]) - self.drawn(name, periods, outcomes)
        return max(ZERO, min(requirement, room))

    def required(self, name):
        fixed = [self.fixed(name, default) for default in self.unsettled()]
        return max([total(self.members[name].requirement), *fixed])

    def excess(self, name, periods):
        bound = self.bound(name, self.required(name), periods, self.outcomes)
        return max(ZERO, self.has[name] - bound)

    def shortfall(self, name):
        member = self.members[name]
        if member.default or member.exempt or member.left:
            return ZERO
        drawn = self.drawn(name, self.unclosed(), self.outcomes)
        return max(ZERO, self.required(name) - drawn - self.has[name])

    def liable(self, default):
        return [
            name
            for name in self.active()
            if name in default.capped
            and not self.terminated(default.agents[name])
            and not self.gone_by(default.period, name)
        ]

    def gone_by(self, period, name):
        """3.3.1: the licence ended first, and no earlier period left transactions unsettled."""
        member = self.members[name]
        if not member.licence_end or member.licence_end >= period.start:
            return False
        earlier = self.periods[: self.periods.index(period)]
        return bool(member.settled) or not any(member.licence_end <= p.end for p in earlier)

    def unused_caps(self, default, group):
        caps, called = default.period.caps, default.period.called
        return {n: caps[n].get(group, ZERO) - called[n][group] for n in self.liable(default)}

    def unpaid(self, name):
        mine = [d for d in self.demands if d.member == name and total(d.due)]
        return [demand for demand in mine if not demand.default.period.done()]

    def assessment_due(self, name):
        return sum((total(demand.due) for demand in self.unpaid(name)), ZERO)

    def penalty_due(self, name):
        return sum((penalty.due for penalty in self.penalties if penalty.member == name), ZERO)
