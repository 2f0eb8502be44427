"""Agents, and what one owes for a defaulted ISA Direct member."""

from fractions import Fraction

from ..books import pay_late_indemnity, pay_out
from ..exact import ZERO, total
from ..records import require


def change_agent(fund, c):
    member, agent = fund.member(c["member"]), fund.member(c["agent"])
    require(member.agent and member.agent != c["agent"], "no other agent to change from")
    require(agent.kind == "cm", "only a cm can be an agent")
    require(member.licence_end or not agent.licence_end, "the agent is leaving")
    member.agent = c["agent"]


def assessable(default):
    return default.agent and not default.indemnified and default.rulebook != "2016"


def agents_unused_cap(fund, default):
    if not assessable(default) or fund.terminated(default.agent):
        return ZERO
    return total(default.period.caps.get(default.member, {})) - default.agent_called


def demand_agent_assessment(fund, c):
    default, amount = fund.running(c), Fraction(c["amount"])
    require(default.period.includes(fund.today), "outside the period")
    fund.within(amount, agents_unused_cap(fund, default), "more than the unused cap")
    default.agent_called += amount
    default.agent_due += amount


def pay_agent_assessment(fund, c):
    default = fund.running(c)
    require(assessable(default), "no agent owes this")
    amount = fund.payment(c, default.agent_due)
    default.agent_due -= amount
    fund.put_in[default] += amount
    fund.paid_in[default.agent] += amount


def pay_indemnity(fund, c):
    default, amount = fund.defaults[c["default"]], Fraction(c["amount"])
    require(default.indemnified, "no agent owes this")
    fund.paid_in[default.agent] += amount
    if default.settled:
        used, to_equity = pay_late_indemnity(default, amount)
        fund.note("late indemnity", used)
        fund.note("late indemnity repays equity", to_equity)
        pay_out(fund, default.agent, amount - used - to_equity)
        amount = used
    fund.put_in[default] += amount


COMMANDS = [change_agent, demand_agent_assessment, pay_agent_assessment, pay_indemnity]
