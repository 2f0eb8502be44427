"""A default, from termination to finalisation and after."""

from datetime import date
from fractions import Fraction
from functools import partial

from .. import payments, waterfall
from ..days import latest_end, twentieth_business_day
from ..exact import ZERO, amounts, tally, total
from ..records import ASSESSED, HOUSE, SURVIVORS, Default, Period, require
from .agents import deliver_for_agent
from .period import close_overdue, pay_assessment


def terminate(fund, c):
    name, member = c["member"], fund.survivor(c["member"])
    require("rulebook" in c or fund.today >= date(2023, 2, 12), "names no rulebook")
    rulebook = c.get("rulebook", "2024" if fund.today >= date(2024, 7, 1) else "2023")
    indemnified = member.indemnified and not fund.orphaned(name)
    require(not indemnified or len(c["groups"]) == 1, "repos are in one group")
    close_overdue(fund)
    fund.note("agent terminated first", member.indemnified and fund.orphaned(name))
    fixed = {n: dict(fund.members[n].requirement) for n in fund.survivors()}
    period = extend_period(fund, fixed)
    for other in fund.defaults.values():
        other.end_round()
        if fund.members[other.member].agent == name:
            other.agent_due = ZERO
    member.default = fund.defaults[c["default"]] = Default(
        member=name,
        groups=c["groups"],
        rulebook=rulebook,
        period=period,
        requirements=fixed,
        margins=dict(fund.margins),
        contributions={n: fund.counted(n, total(fixed[n])) for n in fixed},
        capped=set(period.caps),
        sizes={key: layer.size for key, layer in fund.house.items()},
        penalties=fund.penalties_in_size(),
        stops_at_indemnity=indemnified and rulebook != "2016",
    )
    period.defaults.append(member.default)
    fund.demands = [d for d in fund.demands if name not in (d.member, fund.provider(d.member))]
    for each in fund.periods:
        member.held += total(each.unused.pop(name, {}))


def extend_period(fund, requirements):
    end = twentieth_business_day(fund.today, fund.holidays)
    if not (fund.periods and fund.periods[-1].includes(fund.today)):
        fund.periods.append(Period(fund.today, end, fund.further))
    period = fund.periods[-1]
    period.end = min(end, latest_end(period.start))
    for name, parts in requirements.items():
        if total(parts):
            period.caps.setdefault(name, {group: 2 * part for group, part in parts.items()})
    return period


def determine_loss(fund, c):
    default = fund.running(c)
    require(set(c["losses"]) <= set(default.groups), "not a relevant group")
    losses, margin = amounts(c["losses"]), amounts(c.get("margin", {}))
    claims = waterfall.claims(losses, margin, default.groups)
    for group in default.groups:
        claims[group] += default.lost_on_securities[group]
        if settled := default.covered(group, default.ended):
            fund.within(settled, claims[group], "below the ended rounds")
    default.claims, default.determined = claims, True
    if min(default.uncovered().values()) < 0:
        waterfall.realise(fund, default)


def realise(fund, c):
    default = fund.running(c)
    require(default.determined, "no loss is determined")
    waterfall.realise(fund, default)


def advance_ssitg(fund, c):
    default = fund.running(c)
    require(default.rulebook in ("2023", "2024"), "this version has no SSITG")
    default.ssitg_before = c["before_paragraph"]


def recover(fund, c):
    payments.recover(fund, fund.defaults[c["default"]], Fraction(c["amount"]))


def finalise(fund, c):
    default = fund.running(c)
    require(default.determined, "no loss is determined")
    require(all(a.closed or a.cancelled for a in default.auctions), "an auction is open")
    if moved := waterfall.would_move(fund, default):
        fund.within(moved, ZERO, "a realisation would still move money")
    check_unpaid(fund, default)
    waterfall.realise(fund, default)  # Moves nothing, but the order may be new.
    default.end_round()
    default.finalised = True
    member, period = fund.members[default.member], default.period
    default.end_sales()
    for security, value in member.securities.items():
        if value:
            default.sold_ended[security] += value
    left, member.held, member.securities = member.held, ZERO, tally()
    payments.recover(fund, default, left, own_money=True)
    if member.agent:
        payments.pay_out(fund, member.agent, default.agent_held)
        default.agent_held = default.agent_due = ZERO
    if period.closed and all(other.finalised for other in period.defaults):
        waterfall.return_unused(fund, period)
    mutualised = any(
        line.paragraph in SURVIVORS + ASSESSED and line.party != HOUSE
        for other in period.defaults
        for line in other.lines
    )
    if not mutualised and all(other.finalised for other in period.defaults):
        period.end, period.ended_early = min(period.end, fund.today), True


def check_unpaid(fund, default):
    """Has each debtor pay on a copy, and looks whether a line moves."""
    debtors = [name for name in fund.members if fund.unpaid(name)]
    for name in debtors + [default.member] * bool(default.agent_due):
        if moved := waterfall.would_move(fund, default, partial(pay_all, name)):
            fund.note("finalise refused for an unpaid demand")
            fund.within(moved, ZERO, f"{name}'s payment would move a line")
    fund.note("finalised with a harmless demand unpaid", debtors or default.agent_due)


def pay_all(name, fund, default):
    if name == default.member:
        deliver_for_agent(fund, default, default.agent_due)
    else:
        pay_assessment(fund, {"member": name})


COMMANDS = [terminate, determine_loss, realise, advance_ssitg, recover, finalise]
