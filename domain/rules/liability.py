"""Who is liable to assessments, and what they owe (3.3.1).

Booking, stress runs and the disclosure all ask here.
"""

from datetime import date

from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.figures import Figures, figures_for, figures_on
from tailrace.domain.rules.leaving import settled_on
from tailrace.domain.values import accounts
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.revision import Revision


def cap(requirement: ByGroup, figures: Figures) -> ByGroup:
    """The Liability Cap: the most that one capped period can demand for a requirement."""
    return {g: figures.cap_times_requirement.value * amount for g, amount in requirement.items()}


def can_be_called(state: State, member: Member) -> bool:
    """A termination ends what a member owes, and what its ISA Direct members owe through it."""
    return member.default is None and not state.agent_is_terminated(member)


def _is_liable(state: State, member: Member, start: date, number: int, revision: Revision) -> bool:
    """Whether the capped period of this start and number can demand assessments of a member."""
    if not can_be_called(state, member):
        return False
    if member.licence_ends is None or member.licence_ends >= start:
        return True
    # A leaver that did not settle within an earlier period stays liable until it has.
    return revision.rule(settled_on)(member) is None and any(
        earlier.number < number and member.licence_ends <= earlier.end
        for earlier in state.periods.values()
    )


def assessments_for(state: State, case: DefaultCase, revision: Revision) -> dict[str, Assessment]:
    """The members whose assessments can serve a default, whether or not they are still liable.

    One that joins during the period serves the defaults that begin after it has a requirement.
    The first of those fixes its cap, which the period records when it first demands anything.
    """
    period = state.periods[case.period]
    found: dict[str, Assessment] = {}
    for begun in state.defaults_of(period):
        figures = figures_for(begun, revision)
        for name, requirement in begun.requirements.items():
            if name not in found:
                found[name] = period.assessments.get(name) or Assessment(cap(requirement, figures))
        if begun is case:
            break
    return found


def liable(state: State, case: DefaultCase, revision: Revision) -> dict[str, Assessment]:
    period = state.periods[case.period]
    return {
        name: assessment
        for name, assessment in revision.rule(assessments_for)(state, case, revision).items()
        if _is_liable(state, state.members[name], period.start, period.number, revision)
    }


def caps_of_a_new_period(state: State, start: date, revision: Revision) -> dict[str, ByGroup]:
    """What a capped period that began on this day could demand of each member."""
    figures = figures_on(start, revision)
    return {
        name: cap(member.requirement, figures)
        for name, member in state.members.items()
        if _is_liable(state, member, start, len(state.periods) + 1, revision)
    }


def callable_for_next_default(state: State, on: date, revision: Revision) -> dict[str, Cents]:
    """What each member would still have to deliver if a default on this day called every cap."""
    running = [period for period in state.periods.values() if period.is_running(on)]
    if not running:
        return {n: sum(c.values()) for n, c in caps_of_a_new_period(state, on, revision).items()}
    period, figures = running[-1], figures_on(on, revision)
    known = assessments_for(state, state.defaults_of(period)[-1], revision)
    found = {}
    for name, member in state.members.items():
        assessment = known.get(name) or Assessment(cap(member.requirement, figures))
        if _is_liable(state, member, period.start, period.number, revision):
            found[name] = sum(assessment.cap.values()) - sum(assessment.delivered.values())
        elif can_be_called(state, member):
            found[name] = sum(assessment.outstanding().values())
    return found


def demands_stand(state: State, period: CappedPeriod) -> bool:
    """Under 2016 a period can close before its defaults do. That lets no late payer off."""
    return not period.closed or any(not case.finalised_on for case in state.defaults_of(period))


def owing(
    state: State, member: Member, revision: Revision
) -> list[tuple[CappedPeriod, Assessment]]:
    """The assessments that a member can still be made to pay, oldest period first."""
    return [
        (period, period.assessments[member.id])
        for period in state.periods.values()
        if member.id in period.assessments
        and can_be_called(state, member)
        and revision.rule(demands_stand)(state, period)
    ]


def unused_assessments(state: State, period: CappedPeriod) -> list[tuple[str, str, Cents]]:
    """Member, account and amount of all that is delivered and not used."""
    return [
        (member, account, state.balance(account))
        for member, assessment in period.assessments.items()
        for group in assessment.delivered
        if state.balance(account := accounts.assessment(period.number, group, member))
    ]


def agent_owes(state: State, case: DefaultCase) -> Cents:
    """What is unpaid of the agent's assessment for a defaulted ISA Direct member (3.3.1 (1))."""
    if case.finalised_on or state.agent_is_terminated(state.members[case.member]):
        return 0
    return max(0, case.agent_demanded - case.agent_paid)  # An indemnity is paid undemanded.
