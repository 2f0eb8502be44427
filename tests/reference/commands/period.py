"""Assessments and replenishment (3.3)."""

from copy import deepcopy

from ..days import DAY
from ..exact import ZERO, amounts, split, take, tally, total
from ..payments import pay_in
from ..records import Demand, require
from ..waterfall import return_unused


def demand_assessment(fund, c):
    default = fund.running(c)
    period, liable = default.period, fund.liable(default)
    require(period.includes(fund.today), "outside the period")
    require(not default.stops_at_indemnity, "no assessment can cover it")
    room = {
        group: {n: period.caps[n].get(group, ZERO) - period.called[n][group] for n in liable}
        for group in default.groups
    }
    if "amounts" in c:
        wanted = amounts(c["amounts"])
        for group, amount in wanted.items():
            require(group in room, "not a relevant group")
            fund.within(amount, total(room[group]), "more than the unused cap")
    else:
        wanted = {g: total(room[g]) for g, short in default.uncovered().items() if short}
    shares = {group: split(amount, room[group]) for group, amount in wanted.items()}
    fund.note("joiner assessed", set(liable) - period.defaults[0].capped)
    fund.note("joiner spared", set(fund.assessable(period)) - set(liable))
    fund.note("leaver spared", any(fund.gone_by(period, name) for name in fund.survivors()))
    closed = as_if_closed(fund)
    for name in liable:
        demand = Demand(default, name, {g: share.get(name, ZERO) for g, share in shares.items()})
        fund.demands.append(demand)
        for group, amount in demand.due.items():
            period.called[name][group] += amount
        for group, credit in take(closed.excess(name), demand.due).items():
            fund.members[name].held -= credit
            deliver(demand, group, credit)


def deliver(demand, group, amount):
    period = demand.default.period
    demand.due[group] -= amount
    for default in period.defaults if amount else []:
        default.matched = {}
    period.delivered[demand.member][group] += amount
    period.unused[demand.member][group] += amount


def pay_assessment(fund, c):
    name = c["member"]
    amount = fund.payment(c, fund.assessment_due(name))
    pay_in(fund, name, amount)
    for period in fund.periods:
        demands, due = [d for d in fund.unpaid(name) if d.default.period is period], tally()
        for demand in demands:
            for group, part in demand.due.items():
                due[group] += part
        for group, part in take(amount, due).items():
            amount -= part
            for demand in (d for d in demands if group in d.due):
                paid = min(part, demand.due[group])
                deliver(demand, group, paid)
                part -= paid


def withdraw_demand(fund, c):
    default, name = fund.defaults[c["default"]], c["member"]
    demands = [demand for demand in fund.unpaid(name) if demand.default is default]
    require(demands or (name == default.member and default.agent_due), "nothing is unpaid")
    if name == default.member:
        default.agent_called -= default.agent_due
        default.agent_due = ZERO
    for demand in demands:
        fund.demands.remove(demand)
        for group, amount in demand.due.items():
            default.period.called[name][group] -= amount


def closable(fund):
    return [
        period
        for period in fund.periods
        if not (period.closed or period.includes(fund.today))
        and all(d.finalised or d.rulebook == "2016" for d in period.defaults)
    ]


def close(fund, period):
    period.closed = True
    return_unused(fund, period)
    for name in fund.survivors():
        member = fund.members[name]
        if exempt(period, member):
            fund.note("leaver exempt", fund.shortfall(name))
            member.exempt = period.defaults[0].rulebook
        member.replenishment_due = fund.shortfall(name)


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


def as_if_closed(fund):
    """Replenishment is owed from the first day on which the house could close."""
    if closable(fund):
        close_overdue(fund := deepcopy(fund))
    return fund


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
        member = each.survivor(c["member"])
        close_overdue(each)
        closed = [period.closed for period in each.periods]
        early = not all(closed) and (each.drawn(c["member"]) or not any(closed))
        require(member.replenishment_due or not early, "not due yet")
        amount = each.payment(c, member.replenishment_due)
        member.held += amount
        member.replenishment_due -= amount
        pay_in(each, c["member"], amount)


COMMANDS = [demand_assessment, pay_assessment, withdraw_demand, close_period, replenish]
