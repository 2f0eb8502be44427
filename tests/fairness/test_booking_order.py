"""2. Two independent commands leave the same charges in either order."""

from itertools import pairwise

from fairness.histories import PLAIN
from fairness.world import differences, order

# What a command changes besides the member, default or auction that it names.
CHANGES = {
    "money": "pay_contribution collect_contribution release_excess adjust_contribution "
    "deliver_securities revalue_securities substitute_collateral release_contribution "
    "pay_assessment collect_assessment withdraw_demand pay_agent_assessment pay_indemnity",
    "terms": "set_requirement set_margins end_licence settle_transactions record_trading "
    "extend_fund set_auction_access sign_hedging_agreement appoint_hedging_participants",
    "layers": "set_own_resources restore_own_resources record_non_default_loss pay_penalty",
}
KIND = {name: kind for kind, names in CHANGES.items() for name in names.split()}
# These fix or share out what all the kinds above change, or can begin or end a round.
SHARING = (
    "terminate", "determine_loss", "realise", "recover", "finalise", "demand_assessment",
    "cancel_auction", "close_period", "replenish",
)  # fmt: skip
TRUED_UP = [
    "determine_loss", "close_auction", "pay_penalty", "advance_ssitg", "pay_assessment",
    "pay_contribution", "pay_agent_assessment", "pay_indemnity", "accept_residual",
]  # fmt: skip


def subjects(world, command):
    name, found = command["command"], set()
    if member := world.state.members.get(command.get("member")):
        found |= {member.provider, member.default}
        if member.default:  # A fall in a defaulter's pot realises at once.
            found |= {"layers", "sharing"}
    if auction := world.state.auctions().get(command.get("auction")):
        found.add(auction.default)
    if name in ("set_margins", "appoint_hedging_participants") or KIND.get(name) == "layers":
        found.add(KIND[name])
    if name in SHARING:
        found.add("sharing")
    return (found | {command.get("default")}) - {None}


def independent(world, first, second):
    for one, other in ((first, second), (second, first)):
        kind = KIND.get(other["command"])
        if "sharing" in subjects(world, one) and (kind or "auction" in other):
            return False
        # An auction's participants are derived from everyone's terms.
        if one["command"].startswith("open_") and kind == "terms":
            return False
    return not subjects(world, first) & subjects(world, second)


def charges_after(world, commands):
    """With a further default, which shows what the commands have done to the next charges."""
    with world.trial():
        if not all(step and step.events for step in map(world.attempt, commands)):
            return None
        for default in world.realisable():
            world.book("realise", default=default)
        world.terminate_a_stranger("NEXT")
        world.lose_evenly("NEXT", 3 * 10**9)
        world.book("realise", default="NEXT")
        return world.charges()


def either_order(world, player, seen):
    accepted = []
    for _ in range(16):
        command = player.propose(world, sorted(KIND) if player.chance(0.6) else PLAIN)
        with world.trial():
            if (step := world.attempt(command)) and step.events:
                accepted.append(command)
    pairs = [pair for pair in pairwise(accepted) if independent(world, *pair)][:2]
    neither = pairs and charges_after(world, [])
    for pair in pairs:
        one, other = charges_after(world, pair), charges_after(world, pair[::-1])
        if one is not None and other is not None:
            world.require(one == other, f"the order of {pair} moves {differences(one, other)}")
            seen.update(["pairs", *["that change a charge"] * (one != neither)])


def realising_before_a_fact(world, player, seen):
    for default in world.realisable()[-1:]:
        realise = order("realise", default=default)
        for _ in range(8):
            fact = player.propose(world, TRUED_UP)
            if fact.get("default", default) != default:
                continue
            with world.trial():
                if not ((step := world.attempt(fact)) and step.events):
                    continue
                world.book(**realise)
                after = world.lines(default)
            with world.trial():
                world.book(**realise)
                before = world.lines(default)
                if world.attempt(fact):
                    world.book(**realise)
                    moved = differences(after, world.lines(default))
                    world.require(not moved, f"realising before {fact} moves {moved}")
                    seen.update(["facts", *["that move a line"] * (before != after)])


def test_independent_commands_commute(batch):
    batch.holds(either_order, {"pairs": 100, "that change a charge": 40})


def test_it_does_not_matter_whether_a_fact_comes_before_or_after_a_realisation(batch):
    batch.holds(realising_before_a_fact, {"facts": 100, "that move a line": 40})
