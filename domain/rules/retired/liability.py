"""Who is liable to assessments, and what they owe (3.3.1)."""

from datetime import date

from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.figures import figures_for
from tailrace.domain.rules.liability import cap
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.leaving import settled_on
from tailrace.domain.values.money import Cents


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
        figures = figures_for(begun)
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


def agent_owes(state: State, case: DefaultCase) -> Cents:
    """What is unpaid of the agent's assessment for a defaulted ISA Direct member (3.3.1 (1))."""
    if case.finalised_on or state.agent_is_terminated(state.members[case.member]):
        return 0
    return max(0, case.agent_demanded - case.agent_paid)  # An indemnity is paid undemanded.
