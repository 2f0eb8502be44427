"""The commands: one method each, named as in a command file."""

from copy import deepcopy
from datetime import date, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

from . import waterfall
from .auctions import Dm, Hedging
from .days import latest_end, twentieth_business_day
from .records import (
    ASSESSED,
    HOUSE,
    SURVIVORS,
    ZERO,
    Default,
    Fund,
    Member,
    Period,
    amounts,
    require,
    split,
    take,
    total,
)

BERLIN = ZoneInfo("Europe/Berlin")


class Model:
    def __init__(self):
        self.fund = self.today = None
        # By how much the last command kept or broke each limit on money.
        self.slack = []

    def apply(self, command):
        """Raises Refusal before it changes anything."""
        self.today = datetime.fromisoformat(command["at"]).astimezone(BERLIN).date()
        self.slack = []
        before = {name: self.fund.shortfall(name) for name in self.members()}
        getattr(self, command["command"])(command)
        # Money that reaches a pot meets the replenishment first; a lower requirement meets it last.
        for name, shortfall in before.items():
            member, left = self.fund.members[name], self.fund.shortfall(name)
            met = 0 if command["command"] == "set_requirement" else max(0, shortfall - left)
            member.replenishment_due = max(ZERO, min(member.replenishment_due - met, left))

    def members(self):
        return self.fund.members if self.fund else {}

    def within(self, amount, limit, reason):
        self.slack.append(abs(limit - amount))
        require(amount <= limit, reason)

    def payment(self, c, due):
        amount = Fraction(c.get("amount", due))
        if "amount" in c:
            self.within(amount, due, "more than is due")
        return amount

    def survivor(self, name):
        require(name in self.fund.survivors(), "unknown or terminated member")
        return self.fund.members[name]

    def running(self, c):
        default = self.fund.defaults[c["default"]]
        require(not default.finalised, "finalised")
        return default

    def with_agent(self, c, indemnified):
        default = self.running(c)
        member = self.fund.members[default.member]
        require(member.agent and member.indemnified == indemnified, "no agent owes this")
        require(default.rulebook != "2016", "this version has no ISA Direct layers")
        return default

    def open_fund(self, c):
        self.fund = Fund(
            groups=c["groups"],
            dedicated=Fraction(c["dedicated_amount"]),
            ssitg=Fraction(c.get("ssitg", 0)),
            further=Fraction(c.get("further_dedicated_amount", 300_000_000)),
            holidays={date.fromisoformat(day) for day in c.get("holidays", [])},
            basis=c.get("dedicated_amount_basis"),
        )

    def set_margins(self, c):
        self.fund.margins = amounts(c["margins"])

    def admit_member(self, c):
        if "agent" in c:
            require(self.survivor(c["agent"]).kind == "cm", "only a cm can be an agent")
        member = Member(c.get("kind", "cm"), c.get("agent"), c.get("indemnified", False))
        self.fund.members[c["member"]] = member

    def set_requirement(self, c):
        self.survivor(c["member"]).requirement = amounts(c["requirement"])

    def pay_contribution(self, c):
        self.survivor(c["member"]).held += Fraction(c["amount"])

    def release_excess(self, c):
        member = self.survivor(c["member"])
        self.within(Fraction(c["amount"]), self.fund.excess(c["member"]), "more than the excess")
        member.held -= Fraction(c["amount"])

    def terminate(self, c):
        fund, name = self.fund, c["member"]
        member = self.survivor(name)
        require("rulebook" in c or self.today >= date(2023, 2, 12), "names no rulebook")
        require(not member.indemnified or len(c["groups"]) == 1, "repos are in one group")
        fixed = {n: dict(fund.members[n].requirement) for n in fund.survivors()}
        end = twentieth_business_day(self.today, fund.holidays)
        if not (fund.periods and fund.periods[-1].includes(self.today)):
            caps = {n: {g: 2 * part for g, part in parts.items()} for n, parts in fixed.items()}
            fund.periods.append(Period(self.today, end, caps, fund.further))
        period = fund.periods[-1]
        period.end = min(end, latest_end(period.start))
        for other in fund.defaults.values():
            other.end_round()
        member.default = fund.defaults[c["default"]] = Default(
            member=name,
            groups=c["groups"],
            rulebook=c.get("rulebook", "2024" if self.today >= date(2024, 7, 1) else "2023"),
            period=period,
            requirements=fixed,
            margins=dict(fund.margins),
            contributions={n: fund.counted(n, total(fixed[n])) for n in fixed},
        )
        period.defaults.append(member.default)
        for each in fund.periods:
            member.held += total(each.unused.pop(name, {}))

    def open_hedging_auction(self, c):
        self.add_auction(c, Hedging, c["invited"])

    def open_auction(self, c):
        self.add_auction(c, Dm, [name for unit in c["units"] for name in unit["mandatory"]])

    def add_auction(self, c, kind, names):
        default = self.running(c)
        require(c["group"] in default.groups, "not a relevant group")
        for name in names:
            self.survivor(name)
        self.fund.auctions[c["auction"]] = kind(default, c)
        default.auctions.append(self.fund.auctions[c["auction"]])

    def bid(self, c):
        auction = self.fund.auctions[c["auction"]]
        require(not auction.closed, "closed")
        self.survivor(c["member"])
        auction.bid(c)

    bid_hedge = bid

    def close_auction(self, c):
        auction = self.fund.auctions[c["auction"]]
        require(not auction.closed, "closed")
        auction.close(self.fund)
        auction.closed = True

    def pay_penalty(self, c):
        member = self.fund.members[c["member"]]
        amount = self.payment(c, member.penalty_due)
        member.penalty_due -= amount
        self.fund.dedicated += amount

    def determine_loss(self, c):
        default = self.running(c)
        require(set(c["losses"]) <= set(default.groups), "not a relevant group")
        losses, margin = amounts(c["losses"]), amounts(c.get("margin", {}))
        claims = waterfall.claims(losses, margin, default.groups)
        for group in default.groups:
            if settled := default.covered(group, default.ended):
                self.within(settled, claims[group], "below the ended rounds")
        default.claims, default.determined = claims, True
        if min(default.uncovered().values()) < 0:
            self.realise(c)

    def realise(self, c):
        default = self.running(c)
        require(default.determined, "no loss is determined")
        if waterfall.realise(self.fund, default):
            for other in self.fund.defaults.values():
                if other is not default:
                    other.end_round()

    def advance_ssitg(self, c):
        default = self.running(c)
        require(default.rulebook in ("2023", "2024"), "this version has no SSITG")
        default.ssitg_before = c["before_paragraph"]

    def recover(self, c):
        waterfall.recover(self.fund, self.fund.defaults[c["default"]], Fraction(c["amount"]))

    def finalise(self, c):
        default, trial = self.running(c), deepcopy(self.fund)
        require(default.determined, "no loss is determined")
        moved = waterfall.realise(trial, trial.defaults[c["default"]])
        if moved := moved + default.surplus - trial.defaults[c["default"]].surplus:
            self.within(moved, ZERO, "a realisation would still move money")
        waterfall.realise(self.fund, default)  # Moves nothing, but the order may be new.
        default.end_round()
        default.finalised = True
        member, period = self.fund.members[default.member], default.period
        left, member.held = member.held, ZERO
        waterfall.recover(self.fund, default, left)
        if member.agent:
            waterfall.pay_out(self.fund, member.agent, default.agent_held)
            default.agent_held = default.agent_due = ZERO
        mutualised = any(
            line.paragraph in SURVIVORS + ASSESSED and line.party != HOUSE
            for other in period.defaults
            for line in other.lines
        )
        if not mutualised and all(other.finalised for other in period.defaults):
            period.end, period.ended_early = min(period.end, self.today), True

    def demand_assessment(self, c):
        default = self.running(c)
        period = default.period
        require(period.includes(self.today), "outside the period")
        require(not self.fund.stops_at_indemnity(default), "no assessment can cover it")
        liable = self.fund.liable(period)
        room = {
            group: {n: period.caps[n].get(group, ZERO) - period.called[n][group] for n in liable}
            for group in default.groups
        }
        if "amounts" in c:
            wanted = amounts(c["amounts"])
            for group, amount in wanted.items():
                require(group in room, "not a relevant group")
                self.within(amount, total(room[group]), "more than the unused cap")
        else:
            wanted = {g: total(room[g]) for g, short in default.uncovered().items() if short}
        shares = {group: split(amount, room[group]) for group, amount in wanted.items()}
        for name in liable:
            demand = {group: share.get(name, ZERO) for group, share in shares.items()}
            for group, amount in demand.items():
                period.called[name][group] += amount
            credit = take(self.fund.excess(name), demand)
            self.fund.members[name].held -= total(credit)
            deliver(period, name, credit)

    def assessments_due(self, name):
        return {
            period: {g: n - period.delivered[name][g] for g, n in period.called[name].items()}
            for period in self.fund.periods
            if not period.closed and name in self.fund.liable(period)
        }

    def pay_assessment(self, c):
        due = self.assessments_due(c["member"])
        amount = self.payment(c, sum(map(total, due.values()), ZERO))
        for period, groups in due.items():
            paid = take(amount, groups)
            deliver(period, c["member"], paid)
            amount -= total(paid)

    def demand_agent_assessment(self, c):
        default = self.with_agent(c, indemnified=False)
        member, amount = self.fund.members[default.member], Fraction(c["amount"])
        require(default.period.includes(self.today), "outside the period")
        self.survivor(member.agent)
        cap = 2 * total(default.requirements[default.member])
        self.within(default.agent_called + amount, cap, "more than the unused cap")
        default.agent_called += amount
        default.agent_due += amount

    def pay_agent_assessment(self, c):
        default = self.with_agent(c, indemnified=False)
        amount = self.payment(c, default.agent_due)
        default.agent_due -= amount
        default.agent_held += amount

    def pay_indemnity(self, c):
        self.with_agent(c, indemnified=True).agent_held += Fraction(c["amount"])

    def close_period(self, c):
        ready = [
            period
            for period in self.fund.periods
            if not (period.closed or period.includes(self.today))
            and all(d.finalised or d.rulebook == "2016" for d in period.defaults)
        ]
        require(ready, "no period has ended with its defaults finalised")
        period = ready[0]
        period.closed = True
        period.unused.clear()
        for name in self.fund.survivors():
            self.fund.members[name].replenishment_due = self.fund.shortfall(name)

    def replenish(self, c):
        member = self.survivor(c["member"])
        member.held += self.payment(c, member.replenishment_due)


def deliver(period, name, paid):
    for group, amount in paid.items():
        period.delivered[name][group] += amount
        period.unused[name][group] += amount
