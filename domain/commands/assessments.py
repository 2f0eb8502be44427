"""Demanding and delivering assessments (3.3.1)."""

from collections import defaultdict
from datetime import datetime
from itertools import groupby
from typing import Literal

from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Amount, Day, Id, Ids, Payment, Per, Reason
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import AgentDemandReceived, AgentDemandWithdrawn
from tailrace.domain.events.fund import RepaymentCalledBack
from tailrace.domain.events.period import (
    AssessmentDelivered,
    AssessmentDemanded,
    DemandReceived,
    DemandWithdrawn,
    MembersJoined,
)
from tailrace.domain.rules.holdings import Holdings
from tailrace.domain.rules.liability import agent_owes, liable, owing
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.pots import payment
from tailrace.domain.rules.standing import uncovered_of
from tailrace.domain.rules.unpaid import due_again, pay_again
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import ByGroup, Cents, eur
from tailrace.domain.values.prorata import add_to, split, take
from tailrace.domain.values.times import day


def _delivered(
    period: CappedPeriod,
    member: str,
    amounts: ByGroup,
    by: Literal["payment", "excess", "collection"],
    source: str,
) -> Effects:
    if amounts:
        yield AssessmentDelivered(
            period=period.number,
            member=member,
            by=by,
            amounts=amounts,
            postings=accounts.transfers(
                (source, accounts.assessment(period.number, group, member), amount)
                for group, amount in amounts.items()
            ),
        )


def _paid(
    state: State,
    period: CappedPeriod,
    member: str,
    amount: Cents,
    by: Literal["payment", "collection"],
) -> Effects:
    """An ISA Direct member's demand is paid by the agent that its default fixed.

    After a change of agent the earlier demands are met first, so that none pays the other's.
    """
    unpaid = period.assessments[member].unpaid_by_demand()
    for payer, demands in groupby(
        unpaid, lambda one: state.defaults[one[0].default].agents.get(member, member)
    ):
        due: ByGroup = {}
        for _, part in demands:
            add_to(due, part)
        amounts = take(amount, due)
        amount -= sum(amounts.values())
        yield from _delivered(period, member, amounts, by, accounts.outside(payer))


class DemandAssessment(Command):
    """Demand assessments. Without amounts, the whole unused cap of each group left uncovered."""

    command = "demand_assessment"

    default: Id
    amounts: Per[Amount] | None = None
    without: Ids | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.unsettled_default(self.default, "3.3.1")
        period = state.periods[case.period]
        period.require_running(day(at))
        if is_indemnified(state, case):
            reason = f"{case.member} is indemnified, so no assessment can cover its default"
            raise Refused("3.2.1 (3) (ii)", reason)
        short = uncovered_of(state, case)  # An indemnity that is passed on can add a group.
        case.require_relevant(
            (group for group in self.amounts or {} if group not in short), "3.3.1"
        )
        assessments = self._asked(state, case)
        shares: dict[str, ByGroup] = defaultdict(dict)
        weights = {}
        for group, uncovered in short.items():
            unused = {
                name: assessment.unused_cap(group) for name, assessment in assessments.items()
            }
            cap = sum(unused.values())
            if self.amounts is None:
                amount = cap if uncovered else 0
            elif (amount := self.amounts.get(group, 0)) > cap:
                reason = f"{eur(amount)} is more than the unused cap in {group}, {eur(cap)}"
                raise Refused("3.3.1", reason)
            for name, share in split(amount, unused).items():
                shares[name][group], weights[group] = share, unused
        if not shares:
            return
        if joiners := [name for name in assessments if name not in period.assessments]:
            caps = {name: assessments[name].cap for name in joiners}
            yield MembersJoined(period=period.number, caps=caps)
        due, holdings = state.one_business_day_after(day(at)), Holdings(state, day(at))
        credits = {
            name: take(holdings.excess(state.members[name]), shares[name])
            for name in sorted(shares)
        }
        yield AssessmentDemanded(
            period=period.number, default=case.id, due=due, unused_caps=weights, shares=shares
        )
        for name, credit in credits.items():
            yield from _delivered(period, name, credit, "excess", accounts.pot(name))

    def _asked(self, state: State, case: DefaultCase) -> dict[str, Assessment]:
        """The house cannot pick who pays, but it need not ask again where it has given up."""
        assessments, left_out = state.periods[case.period].assessments, self.without or []
        for name in left_out:
            if state.member(name).id not in assessments or not assessments[name].was_withdrawn:
                reason = f"no demand on {name} was withdrawn in this capped period"
                raise Refused("3.3.1", reason, "Only such a member can be left out with `without`.")
        return {name: one for name, one in liable(state, case).items() if name not in left_out}


class RecordDemandReceipt(Command):
    """Record that a member got a demand after the day it was sent, which moves its due date."""

    command = "record_demand_receipt"

    default: Id
    member: Id
    on: Day | None = None
    was_due: Day | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        case, member = state.default(self.default), state.member(self.member)
        if (on := self.on or day(at)) > day(at):
            raise Refused("3.3.1", f"{on} is after the entry's own date, {day(at)}")
        # An agent's assessment goes by the name of the member that defaulted.
        if is_agents := member.id == case.member:
            dates = {due for due, _ in case.agent_demands}
        else:
            own = state.periods[case.period].assessments.get(member.id)
            dates = {d.due for d in (own.demands if own else []) if d.default == case.id}
        due = state.one_business_day_after(on)
        sent = [date for date in dates if date <= due and self.was_due in (None, date)]
        if not sent:
            which = f" that was due on {self.was_due}" if self.was_due else ""
            reason = f"no demand on {member.id} for default {case.id}{which} had been sent by {on}"
            hint = f"Its demands are due on {', '.join(map(str, sorted(dates)))}." if dates else ""
            raise Refused("3.3.1", reason, hint)
        moved = {"default": case.id, "on": on, "was_due": max(sent), "due": due}
        if is_agents:
            yield AgentDemandReceived.model_validate(moved)
        else:
            yield DemandReceived.model_validate(
                moved | {"period": case.period, "member": member.id}
            )


class PayAssessment(Command):
    """Record a member's payment of assessments. Without an amount, all that is due."""

    command = "pay_assessment"

    member: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        owed = [
            (p, sum(one.outstanding().values()))
            for p, one in owing(state, state.member(self.member))
        ]
        again = sum(due_again(state).get(self.member, {}).values())
        amount = payment(self.amount, sum(due for _, due in owed) + again, "3.3.1", self.member)
        yield from pay_again(state, self.member, amount)
        amount -= min(amount, again)
        for period, due in owed:
            yield from _paid(state, period, self.member, min(amount, due), "payment")
            amount -= min(amount, due)


class CollectAssessment(Command):
    """Collect a member's overdue assessments from its cash account."""

    command = "collect_assessment"

    member: Id

    def decide(self, state: State, at: datetime) -> Effects:
        owed = owing(state, state.member(self.member))
        dates = [due for _, assessment in owed for due, _ in assessment.outstanding_by_date()]
        if not dates or min(dates) >= day(at):
            until = f" until after {min(dates)}" if dates else ""
            reason = f"no assessment of {self.member} is overdue{until}"
            as_agent = any(
                case.agent_demanded > case.agent_paid for case in state.defaults.values()
            )
            hint = "A clearing agent's is booked with `pay_agent_assessment`, collected or paid."
            raise Refused("3.3.1", reason, hint * as_agent)
        for period, assessment in owed:
            late = sum(amount for due, amount in assessment.outstanding_by_date() if due < day(at))
            yield from _paid(state, period, self.member, late, "collection")


class WithdrawDemand(Command):
    """Take back what a member has not paid of a default's demands. That frees its cap again."""

    command = "withdraw_demand"

    default: Id
    member: Id
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        case, member = state.default(self.default), state.member(self.member)
        # An agent's assessment goes by the name of the member that defaulted.
        if member.id == case.member and (unpaid := agent_owes(state, case)):
            yield AgentDemandWithdrawn(default=case.id, amount=unpaid, reason=self.reason)
            return
        by_default: dict[str, ByGroup] = {}
        for _, assessment in owing(state, member):
            by_default |= assessment.unpaid_by_default()
        if case.id not in by_default and (again := due_again(state).get(member.id)):
            amounts = {account: state.paid_out[account] for account in again}
            yield RepaymentCalledBack(
                member=member.id, amounts=amounts, reason=self.reason, postings={}
            )
            return
        if case.id not in by_default:
            hints = [f"It has not paid a demand for default {other}." for other in by_default]
            if member.id == state.member(case.member).agent and agent_owes(state, case):
                hints.append(f"For its assessment as an agent, name {case.member}.")
            reason = f"{member.id} owes nothing that was demanded for default {case.id}"
            raise Refused("3.3.1", reason, " ".join(hints))
        yield DemandWithdrawn(
            period=case.period,
            default=case.id,
            member=member.id,
            amounts=by_default[case.id],
            reason=self.reason,
        )
