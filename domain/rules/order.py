"""Which paragraphs one default runs, and who was terminated by then."""

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values.priority import Layer, Step


def terminated_up_to(state: State, case: DefaultCase) -> set[str]:
    """The members of this default and of those that are served before it."""
    found = set()
    for other in state.defaults.values():
        found.add(other.member)
        if other is case:
            break
    return found


def gone_by(state: State, case: DefaultCase) -> set[str]:
    """Those that share in no part of it: they were terminated at that instant, or before."""
    cases = state.defaults.values()
    return {other.member for other in cases if other.terminated_at <= case.terminated_at}


def agent_indemnifies(state: State, member: Member) -> bool:
    """3.2.1 (3) (ii): an agent that was terminated before its member indemnifies no one."""
    for case in state.defaults.values():
        if case.member in (member.id, member.agent):
            return case.member == member.id
    return True


def is_indemnified(state: State, case: DefaultCase) -> bool:
    """Whether the agent owes the whole loss, so that no one else's money is taken."""
    return (
        case.indemnified
        and rulebook_of(case).has_layer(Layer.AGENT)
        and agent_indemnifies(state, state.members[case.member])
    )


def order_of_priority(state: State, case: DefaultCase) -> list[Step]:
    return rulebook_of(case).order(is_indemnified(state, case), case.ssitg_before)
