"""How conduct in one default's auctions ranks each member's slices (3.2.1 (7), (13), (15))."""

from collections import defaultdict
from collections.abc import Collection

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.order import gone_by, terminated_up_to
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values.ranks import ORPHANED, STANDARD, Rank, Ranks


def ranks_in(state: State, case: DefaultCase) -> Ranks:
    """The rank of every survivor that had to bid, or whose agent did, even if it failed since."""
    conduct = conduct_in(state, case, state.closed_auctions(case))
    gone, terminated = gone_by(state, case), terminated_up_to(state, case)
    ranks: Ranks = {}
    for name in sorted(state.members.keys() - gone):
        bidder = case.agents.get(name, name)
        if bidder in terminated:  # 3.2.1 (7) (iii), (8)
            ranks[name] = dict.fromkeys([*case.requirements.get(name, {}), *case.groups], ORPHANED)
        elif bidder in conduct:
            ranks[name] = conduct[bidder]
    return ranks


def conduct_in(state: State, case: DefaultCase, auctions: Collection[str]) -> Ranks:
    """Each bidder's own record in some of the default's auctions."""
    ranks: Ranks = defaultdict(dict)

    def count(member: str, group: str, new: Rank) -> None:
        old = ranks[member].get(group, STANDARD)
        ranks[member][group] = Rank(
            max(old.dm_fraction, new.dm_fraction),  # The worst unit counts, 4.3.3 (4).
            old.minimum_units + new.minimum_units,
            old.missed_units + new.missed_units,
            old.won_units + new.won_units,
            old.mandatory_units + new.mandatory_units,
            old.mandatory_wins + new.mandatory_wins,
        )

    for dm in state.dm_auctions.values():
        if dm.id in auctions:
            for result in dm.results.values():
                for member, classed in result.classes.items():
                    wins = int(result.winner == member)
                    rank = Rank(classed.dm_fraction, mandatory_units=1, mandatory_wins=wins)
                    count(member, dm.group, rank)
    for hedging in state.hedging_auctions.values():
        if hedging.id in auctions and rulebook_of(case).hedging_ranks:
            for member in (name for name in hedging.invited if name not in hedging.excused):
                rank = Rank(
                    minimum_units=hedging.minimum_units,
                    missed_units=0 if member in hedging.relieved else hedging.missed.get(member, 0),
                    won_units=hedging.won.get(member, 0),
                )
                count(member, hedging.group, rank)
    return ranks
