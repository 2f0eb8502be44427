"""What an agent owes for a defaulted ISA Direct member."""

from fractions import Fraction

from ..exact import total
from ..payments import pay_in, pay_out
from ..records import AGENT, Line, require


def assessable(fund, c):
    default = fund.running(c)
    member = fund.members[default.member]
    require(member.agent and not default.stops_at_indemnity, "no agent owes this")
    require(default.rulebook != "2016", "this version has no ISA Direct layers")
    return default


def demand_agent_assessment(fund, c):
    default, amount = assessable(fund, c), Fraction(c["amount"])
    require(default.period.includes(fund.today), "outside the period")
    fund.survivor(fund.provider(default.member))
    cap = 2 * total(default.requirements[default.member])
    fund.within(default.agent_called + amount, cap, "more than the unused cap")
    default.agent_called += amount
    default.agent_due += amount


def pay_agent_assessment(fund, c):
    default = assessable(fund, c)
    deliver_for_agent(fund, default, fund.payment(c, default.agent_due))


def deliver_for_agent(fund, default, amount):
    default.agent_due -= amount
    default.agent_held += amount
    pay_in(fund, default.member, amount)


def pay_indemnity(fund, c):
    default, amount = fund.defaults[c["default"]], Fraction(c["amount"])
    require(default.stops_at_indemnity, "no agent owes this")
    pay_in(fund, default.member, amount)
    if not default.finalised:
        default.agent_held += amount
        return
    group = default.groups[0]
    if used := min(amount, default.uncovered()[group]):
        fund.note("late indemnity")
        default.ended.append(Line(AGENT[0], group, default.member, used))
        default.order_used = default.order()
    pay_out(fund, fund.provider(default.member), amount - used)


COMMANDS = [demand_agent_assessment, pay_agent_assessment, pay_indemnity]
