"""Who is liable to assessments, and what they owe (3.3.1)."""

from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents


def _can_be_called(state: State, member: Member) -> bool:
    return member.default is None and not state.agent_is_terminated(member)


def is_liable(state: State, period: CappedPeriod, member: Member) -> bool:
    if not _can_be_called(state, member):
        return False
    if member.licence_ends is None or member.licence_ends >= period.start:
        return True
    # A leaver that did not settle within an earlier period stays liable until it has.
    return member.settled_on is None and any(
        earlier.number < period.number and member.licence_ends <= earlier.end
        for earlier in state.periods.values()
    )


def liable(state: State, period: CappedPeriod) -> dict[str, Assessment]:
    return {
        name: assessment
        for name, assessment in period.assessments.items()
        if is_liable(state, period, state.members[name])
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
