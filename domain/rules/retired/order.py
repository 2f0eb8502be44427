"""Which paragraphs one default runs, and in what order."""

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values.priority import Layer, Step


def agent_indemnifies(state: State, member: Member) -> bool:
    """3.2.1 (3) (ii): an agent that was terminated before its member indemnifies no one."""
    for case in state.defaults.values():
        if case.member in (member.id, member.agent):
            return case.member == member.id
    return True


def is_indemnified(state: State, case: DefaultCase, revision: Revision) -> bool:
    """Whether the agent owes the whole loss, so that no one else's money is taken."""
    return (
        case.indemnified
        and rulebook_of(case).has_layer(Layer.AGENT)
        and revision.rule(agent_indemnifies)(state, state.members[case.member])
    )


def order_of_priority(state: State, case: DefaultCase, revision: Revision) -> list[Step]:
    """The steps in the order in which one default runs them."""
    steps = list(rulebook_of(case).steps)
    if is_indemnified(state, case, revision):
        return steps[:3]  # 3.2.1 (3) (ii)
    if case.ssitg_before is None:
        return steps
    ssitg = [step for step in steps if step.layer is Layer.SSITG]  # 3.1.3 (2)
    rest = [step for step in steps if step.layer is not Layer.SSITG]
    return rest[: case.ssitg_before - 1] + ssitg + rest[case.ssitg_before - 1 :]
