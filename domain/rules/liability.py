"""Who is liable to assessments, and what they owe (3.3.1).

Booking, stress runs and the disclosure all ask here.
"""

from datetime import date

from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.period import DemandWithdrawn
from tailrace.domain.rules.figures import Figures, figures_for, figures_on
from tailrace.domain.values import accounts
from tailrace.domain.values.money import ByGroup, Cents


def cap(requirement: ByGroup, figures: Figures) -> ByGroup:
    """The Liability Cap: the most that one capped period can demand for a requirement."""
    return {g: figures.cap_times_requirement.value * amount for g, amount in requirement.items()}


def can_be_called(state: State, member: Member, agent: str | None) -> bool:
    """A termination ends what a member owes, and what its ISA Direct members owe through it."""
    return member.default is None and (agent is None or state.members[agent].default is None)


def _is_liable(state: State, member: Member, agent: str | None, start: date, number: int) -> bool:
    """Whether the capped period of this start and number can demand assessments of a member."""
    if not can_be_called(state, member, agent):
        return False
    if member.licence_ends is None or member.licence_ends >= start:
        return True
    # A leaver that did not settle within an earlier period stays liable until it has.
    return member.last_settlement is None and any(
        earlier.number < number and member.licence_ends <= earlier.end
        for earlier in state.periods.values()
    )


def assessments_for(state: State, case: DefaultCase) -> dict[str, Assessment]:
    """The members whose assessments can serve a default, whether or not they are still liable.

    One that joins during the period serves the defaults that begin after it has a requirement.
    The first of those fixes its cap, which the period records when it first demands anything.
    """
    period = state.periods[case.period]
    found: dict[str, Assessment] = {}
    for begun in state.defaults_of(period):
        figures = figures_for(begun)
        for name, requirement in begun.requirements.items():
            if name not in found:
                found[name] = period.assessments.get(name) or Assessment(cap(requirement, figures))
        if begun is case:
            break
    return found


def liable(state: State, case: DefaultCase) -> dict[str, Assessment]:
    period = state.periods[case.period]
    return {
        name: assessment
        for name, assessment in assessments_for(state, case).items()
        if _is_liable(
            state, state.members[name], case.agents.get(name), period.start, period.number
        )
    }


def caps_of_a_new_period(state: State, start: date) -> dict[str, ByGroup]:
    """What a capped period that began on this day could demand of each member."""
    figures = figures_on(start)
    return {
        name: cap(member.requirement, figures)
        for name, member in state.members.items()
        if _is_liable(state, member, member.agent, start, len(state.periods) + 1)
    }


def callable_for_next_default(state: State, on: date) -> dict[str, Cents]:
    """What each member would still have to deliver if a default on this day called every cap."""
    running = [period for period in state.periods.values() if period.is_running(on)]
    if not running:
        return {n: sum(c.values()) for n, c in caps_of_a_new_period(state, on).items()}
    period, figures = running[-1], figures_on(on)
    known = assessments_for(state, state.defaults_of(period)[-1])
    found = {}
    for name, member in state.members.items():
        assessment = known.get(name) or Assessment(cap(member.requirement, figures))
        if _is_liable(state, member, member.agent, period.start, period.number):
            found[name] = sum(assessment.cap.values()) - sum(assessment.delivered.values())
        elif can_be_called(state, member, member.agent):
            found[name] = sum(assessment.outstanding().values())
    return found


def keeps_assessments(state: State, period: CappedPeriod) -> bool:
    """Under 2016 a period can close before its defaults are settled. That lets no one off."""
    return not period.closed or any(not case.settled_on for case in state.defaults_of(period))


def owing(state: State, member: Member) -> list[tuple[CappedPeriod, Assessment]]:
    """The assessments that a member can still be made to pay, oldest period first."""
    return [
        (period, assessment)
        for period in state.periods.values()
        if (assessment := period.assessments.get(member.id))
        and assessment.demands
        and keeps_assessments(state, period)
        and any(
            can_be_called(state, member, state.defaults[demand.default].agents.get(member.id))
            for demand, _ in assessment.outstanding_by_demand()
        )
    ]


def lapse_demands(state: State) -> Effects:
    """A default keeps the agents that it fixed, so a demand through one that has failed is void.

    For a member with another agent since, that is put on the record. Its later payments would
    otherwise meet the void demand first.
    """
    for name, member in state.members.items():
        for period in state.periods.values() if member.agent and not member.default else ():
            if name not in period.assessments or not keeps_assessments(state, period):
                continue
            agents = {member.agent, *(case.agents.get(name) for case in state.defaults_of(period))}
            for default, amounts in period.assessments[name].unpaid_by_default().items():
                agent = state.defaults[default].agents[name]
                if agents - {agent, None} and state.members[agent].default:
                    reason = f"Its clearing agent {agent} is terminated"
                    yield DemandWithdrawn(
                        period=period.number,
                        default=default,
                        member=name,
                        amounts=amounts,
                        reason=reason,
                    )


def unused_assessments(state: State, period: CappedPeriod) -> list[tuple[str, str, Cents]]:
    """Member, account and amount of all that is delivered and not used."""
    return [
        (member, account, state.balance(account))
        for member, assessment in period.assessments.items()
        for group in assessment.delivered
        if state.balance(account := accounts.assessment(period.number, group, member))
    ]


def agents_unused_cap(state: State, case: DefaultCase) -> Cents:
    """3.3.1 (1): the agent's cap is apart from its own, by its member's at the period's start."""
    own = assessments_for(state, case).get(case.member)
    return max(0, (sum(own.cap.values()) if own else 0) - case.agent_demanded)


def agent_owes(state: State, case: DefaultCase) -> Cents:
    """What is unpaid of the agent's assessment for a defaulted ISA Direct member (3.3.1 (1))."""
    if case.settled_on or state.agent_is_terminated(state.members[case.member]):
        return 0
    return max(0, case.agent_demanded - case.agent_paid)  # An indemnity is paid undemanded.
