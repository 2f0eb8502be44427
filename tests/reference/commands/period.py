"""Assessments and replenishment (3.3)."""

from copy import deepcopy
from itertools import groupby

from ..books import pay_in
from ..days import DAY
from ..exact import ZERO, amounts, split, take, tally, total
from ..records import Demand, require


def demand_assessment(fund, c):
    default, without = fund.running(c), set(c.get("without", []))
    period, uncovered = default.period, fund.outcomes[default].uncovered
    require(period.includes(fund.today), "outside the period")
    require(not default.indemnified, "no assessment can cover it")
    require(without <= period.withdrawn, "its demand was not withdrawn")
    room = {
        group: {n: x for n, x in fund.unused_caps(default, group).items() if n not in without}
        for group in uncovered
    }
    if "amounts" in c:
        wanted = amounts(c["amounts"])
        for group, amount in wanted.items():
            require(group in room, "not a relevant group")
            fund.within(amount, total(room[group]), "more than the unused cap")
    else:
        wanted = {group: total(room[group]) for group, short in uncovered.items() if short}
    shares = {group: split(amount, room[group]) for group, amount in wanted.items()}
    liable = fund.liable(default)
    fund.note("demand leaves a member out", without)
    fund.note("joiner assessed", set(liable) - period.defaults[0].capped)
    fund.note("joiner spared", period.caps.keys() - default.capped)
    fund.note("leaver spared", any(fund.gone_by(period, name) for name in fund.active()))
    for name in liable:
        demand = Demand(default, name, {g: share.get(name, ZERO) for g, share in shares.items()})
        fund.demands.append(demand)
        for group, amount in demand.due.items():
            period.called[name][group] += amount
        for group, credit in take(fund.excess(name, not_closable(fund)), demand.due).items():
            fund.put_in[name] -= credit
            period.payers[name][demand.debtor] += credit
            meet(fund, [d for d in fund.unpaid(name) if d.default.period is period], group, credit)


def meet(fund, demands, group, amount):
    """The earliest first."""
    for demand in (d for d in demands if group in d.due):
        paid = min(amount, demand.due[group])
        deliver(fund, demand, group, paid)
        amount -= paid


def deliver(fund, demand, group, amount):
    period = demand.default.period
    demand.due[group] -= amount
    period.delivered[demand.member][group] += amount
    fund.put_in[period, demand.member, group] += amount


def pay_assessment(fund, c):
    name = c["member"]
    amount = fund.payment(c, fund.assessment_due(name))
    unpaid = sorted(fund.unpaid(name), key=lambda d: fund.periods.index(d.default.period))
    for (period, debtor), run in groupby(unpaid, lambda d: (d.default.period, d.debtor)):
        demands, due = list(run), tally()
        for demand in demands:
            for group, part in demand.due.items():
                due[group] += part
        for group, part in take(amount, due).items():
            amount -= part
            period.payers[name][debtor] += part
            fund.paid_in[debtor] += part
            meet(fund, demands, group, part)


def withdraw_demand(fund, c):
    default, name = fund.defaults[c["default"]], c["member"]
    demands = [demand for demand in fund.unpaid(name) if demand.default is default]
    require(demands or (name == default.member and default.agent_due), "nothing is unpaid")
    if name == default.member:
        default.agent_called -= default.agent_due
        default.agent_due = ZERO
    for demand in demands:
        fund.demands.remove(demand)
        default.period.withdrawn.add(name)
        for group, amount in demand.due.items():
            default.period.called[name][group] -= amount


def closable(fund):
    return [
        period
        for period in fund.unclosed()
        if not period.includes(fund.today)
        and all(d.settled or d.rulebook == "2016" for d in period.defaults)
    ]


def not_closable(fund):
    """Replenishment is owed from the first day on which the house could close."""
    return [period for period in fund.unclosed() if period not in closable(fund)]


def close(fund, period):
    period.closed = True
    for name in fund.active():
        member = fund.members[name]
        if exempt(period, member):
            fund.note("leaver exempt", fund.shortfall(name))
            member.exempt = period.defaults[0].rulebook
        member.replenishment_due, member.standing = fund.shortfall(name), standing(fund, name)


def standing(fund, name):
    """A pot as if no default took from it, and what those of closed periods do take."""
    closed = [period for period in fund.periods if period.closed]
    return fund.put_in[name], fund.drawn(name, closed, fund.outcomes)


def follow_replenishment(fund):
    """Money that reaches a pot meets it first, and a lower requirement meets it last."""
    for name, member in fund.members.items():
        if member.standing:
            (money, taken), member.standing = member.standing, standing(fund, name)
            paid, more = member.standing[0] - money, member.standing[1] - taken
            due = max(ZERO, member.replenishment_due - max(0, paid + max(0, -more))) + max(0, more)
            member.replenishment_due = min(due, fund.shortfall(name))


def exempt(period, member):
    if not member.notice or member.notice > period.end:
        return False
    if period.defaults[0].rulebook == "2016":
        return member.licence_end <= period.end + DAY
    return member.settled and member.settled <= period.end


def close_overdue(fund):
    for period in closable(fund):
        fund.note("closed unasked")
        period.closed_unasked = True
        close(fund, period)


def close_period(fund, c):
    if ready := closable(fund):
        close(fund, ready[0])
    else:
        done = [period for period in fund.periods if period.closed]
        require(done and (done == fund.periods or done[-1].closed_unasked), "no period is over")


def replenish(fund, c):
    # A refusal must leave the period open, so the payment is tried on a copy first.
    for each in [deepcopy(fund), fund] if closable(fund) else [fund]:
        each.slack = fund.slack
        member = each.member(c["member"])
        close_overdue(each)
        unclosed = each.unclosed()
        drawn = each.drawn(c["member"], unclosed, each.outcomes)
        early = unclosed and (drawn or unclosed == each.periods)
        require(member.replenishment_due or not early, "not due yet")
        pay_in(each, c["member"], each.payment(c, member.replenishment_due))


COMMANDS = [demand_assessment, pay_assessment, withdraw_demand, close_period, replenish]
