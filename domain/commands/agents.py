"""A clearing agent, and what it provides when its ISA Direct member defaults (3.2.1 (3))."""

from datetime import datetime

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Payment
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import AgentAssessed, AgentPaid
from tailrace.domain.events.member import AgentChanged
from tailrace.domain.rules.indemnity import use_indemnity
from tailrace.domain.rules.liability import agent_owes, agents_unused_cap, lapse_demands
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.pots import payment
from tailrace.domain.rules.repayment import return_unused_to_agent
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.times import day


def _agent(state: State, case: DefaultCase, *, indemnifying: bool) -> str:
    agent = state.member(case.member).agent
    if agent is None:
        raise Refused("3.2.1 (3)", f"{case.member} is not an ISA Direct member")
    if not rulebook_of(case).has_layer(Layer.AGENT):
        raise Refused("3.2.1 (3)", f"rulebook {case.rulebook_id} has no layer for an agent's money")
    if is_indemnified(state, case) != indemnifying:
        owes = "no indemnity" if indemnifying else "an indemnity, and no assessment"
        hint = "Book what it has paid with " + (
            "`pay_agent_assessment` or `recover`." if indemnifying else "`pay_indemnity`."
        )
        raise Refused("3.2.1 (3)", f"the agent of {case.member} provides {owes}", hint)
    return agent


def _paid(case: DefaultCase, agent: str, amount: Cents) -> AgentPaid:
    postings = accounts.transfer(accounts.outside(agent), accounts.agent(case.id), amount)
    return AgentPaid(default=case.id, amount=amount, postings=postings)


class ChangeAgent(Command):
    """Give an ISA Direct member another clearing agent. Its pot goes with it."""

    command = "change_agent"

    member: Id
    agent: Id

    def decide(self, state: State, at: datetime) -> Effects:
        member, agent = state.survivor(self.member, "2"), state.survivor(self.agent, "2")
        if member.agent is None:
            raise Refused("2", f"{member.id} is not an ISA Direct member")
        if agent.kind != "cm":
            raise Refused("2", f"the agent {agent.id} must be a clearing member (cm)")
        if agent.id == member.agent:
            raise Refused("2", f"{agent.id} is already the clearing agent of {member.id}")
        if agent.licence_ends and not member.licence_ends:
            raise Refused("3.4.2", f"the licence of {agent.id} ends on {agent.licence_ends}")
        yield AgentChanged(member=member.id, agent=agent.id)
        yield from lapse_demands(state)


class DemandAgentAssessment(Command):
    """Assess the agent of a defaulted ISA Direct member, up to twice that member's requirement."""

    command = "demand_agent_assessment"

    default: Id
    amount: Payment

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.unsettled_default(self.default, "3.3.1 (1)")
        state.survivor(_agent(state, case, indemnifying=False), "3.3.1 (1)")
        state.periods[case.period].require_running(day(at))
        unused = agents_unused_cap(state, case)
        if self.amount > unused:
            reason = f"{eur(self.amount)} is more than the agent's unused cap, {eur(unused)}"
            raise Refused("3.3.1", reason)
        yield AgentAssessed(
            default=case.id, amount=self.amount, due=state.one_business_day_after(day(at))
        )


class PayAgentAssessment(Command):
    """Record an agent's payment of its assessment. Without an amount, all that is due."""

    command = "pay_agent_assessment"

    default: Id
    amount: Payment | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.default(self.default)
        agent = _agent(state, case, indemnifying=False)
        if case.settled_on:
            raise Refused(
                "3.3.1 (1)",
                f"default {case.id} was finalised on {case.finalised_on}, so nothing is due",
                f"The money is still the agent's: book it as `pay_contribution` of {agent}.",
            )
        if amount := payment(self.amount, agent_owes(state, case), "3.3.1 (1)", agent):
            yield _paid(case, agent, amount)


class PayIndemnity(Command):
    """Record an indemnifying agent's payment. What a settled default does not need goes back."""

    command = "pay_indemnity"

    default: Id
    amount: Payment

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.default(self.default)
        yield _paid(case, _agent(state, case, indemnifying=True), self.amount)
        if case.settled_on:
            yield from use_indemnity(state, case)
            yield from return_unused_to_agent(state, case)
