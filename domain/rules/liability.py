"""Who is liable to assessments, and what they owe (3.3.1)."""

from datetime import date

from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.figures import Figures, figures_on
from tailrace.domain.values import accounts
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.revision import Revision


def _can_be_called(state: State, member: Member) -> bool:
    return member.default is None and not state.agent_is_terminated(member)


def is_liable(state: State, member: Member, start: date, number: int) -> bool:
    """Whether the capped period of this start and number can demand assessments of a member."""
    if not _can_be_called(state, member):
        return False
    if member.licence_ends is None or member.licence_ends >= start:
        return True
    # A leaver that did not settle within an earlier period stays liable until it has.
    return member.settled_on is None and any(
        earlier.number < number and member.licence_ends <= earlier.end
        for earlier in state.periods.values()
    )


def liable(state: State, period: CappedPeriod) -> dict[str, Assessment]:
    return {
        name: assessment
        for name, assessment in period.assessments.items()
        if is_liable(state, state.members[name], period.start, period.number)
    }


def owing(state: State, member: Member) -> list[tuple[CappedPeriod, Assessment]]:
    """A member's assessments in open periods, oldest first. A termination ends what it owes."""
    return [
        (period, period.assessments[member.id])
        for period in state.periods.values()
        if not period.closed and member.id in period.assessments and _can_be_called(state, member)
    ]


def unused_assessments(state: State, period: CappedPeriod) -> list[tuple[str, str, Cents]]:
    """Member, account and amount of all that is delivered and not used."""
    return [
        (member, account, state.balance(account))
        for member, assessment in period.assessments.items()
        for group in assessment.delivered
        if state.balance(account := accounts.assessment(period.number, group, member))
    ]


def cap(requirement: ByGroup, figures: Figures) -> ByGroup:
    """The Liability Cap: the most that one capped period can demand for a requirement."""
    return {g: figures.cap_times_requirement.value * amount for g, amount in requirement.items()}


def caps_of_a_new_period(state: State, start: date, revision: Revision) -> dict[str, ByGroup]:
    """What a capped period that began on this day could demand of each member."""
    figures = figures_on(start, revision)
    return {
        name: cap(member.requirement, figures)
        for name, member in state.members.items()
        if is_liable(state, member, start, len(state.periods) + 1)
    }
