"""How conduct in one default's auctions ranks each member's slices (3.2.1 (7), (13), (15))."""

from fractions import Fraction

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.ranks import conduct_in
from tailrace.domain.values.ranks import Rank, Ranks

ORPHANED = Rank(dm_fraction=Fraction(1), agent_terminated=True)


def ranks_in(state: State, case: DefaultCase) -> Ranks:
    """The rank of every survivor that had to bid, or whose agent did."""
    conduct = conduct_in(state, case, state.closed_auctions(case))
    ranks: Ranks = {}
    for name, member in sorted(state.members.items()):
        if member.default is not None:
            continue
        if state.agent_is_terminated(member):  # 3.2.1 (7) (iii), (8)
            ranks[name] = dict.fromkeys([*case.requirements.get(name, {}), *case.groups], ORPHANED)
        elif member.provider in conduct:
            ranks[name] = conduct[member.provider]
    return ranks
