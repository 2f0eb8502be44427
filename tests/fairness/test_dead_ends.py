"""6. Every obligation can be met, and every state can reach a whole fund with nothing uncovered."""

from collections import Counter
from typing import get_args

from fairness.house import LAYERS, House
from fairness.ways_out import make_whole, meet
from fairness.world import CALLS, debtor
from tailrace.domain.values.money import euros
from tailrace.projections.obligations import ObligationKind


def outstanding(world, item):
    """An amount, or a number of acts. A member's payment meets its oldest debt of the kind."""
    owed = world.owed(*CALLS) if item.kind in CALLS else world.owed(item.kind)
    same = [i for i in owed if item.kind == "penalty" or i.reference == item.reference]
    return sum(i.amount or 1 for i in same if debtor(i) == debtor(item))


def to_replenish(world, item):
    """Under 2016 a default outlives its period. What it takes of a late payment is due again."""
    cases = [case.id for case in world.state.unsettled() if world.state.periods[case.period].closed]
    charges = world.final_charges() if cases and item.kind in CALLS else {}
    return euros(sum(n for key, n in charges.items() if key[0] in cases and debtor(item) in key))


def each_obligation(world, player, seen):
    owed = world.owed()
    # Of a kind that is listed many times, a sample.
    player.random.shuffle(owed)
    tried = Counter()
    for item in owed:
        tried[item.kind] += 1
        if tried[item.kind] > 2:
            continue
        before = outstanding(world, item)
        with world.trial():
            drawn = to_replenish(world, item)
            meet(world, item)
            left = outstanding(world, item) - (to_replenish(world, item) - drawn)
            world.require(
                left <= before - (item.amount or 1), f"{item!r} is met, and {left} is owed"
            )
        seen[item.kind] += 1


def whole_fund(world, player, seen):
    seen["with several defaults unsettled"] += len(world.state.unsettled()) > 1
    seen["with several periods open"] += sum(not p.closed for p in world.state.periods.values()) > 1
    make_whole(world)
    state, house = world.state, House(world.log)
    world.require(not state.unsettled(), "a default is unsettled")
    world.require(all(period.closed for period in state.periods.values()), "a period is open")
    for layer in LAYERS:
        world.require(state.balance(layer) == house.size(layer), f"{layer} is not at its size")
    for member in world.survivors():
        full = state.held(member) >= member.total_requirement
        excused = member.exempt or state.is_past_release(member, world.today)
        world.require(full or (member.licence_ends and excused), f"{member.id} is short")
    gone = [f"pot:{case.member}" for case in state.defaults.values()]
    for account, balance in state.balances.items():
        stranded = balance and (account in gone or account.startswith(("assessment:", "agent:")))
        world.require(not stranded, f"{balance} is stranded in {account}")
    seen["states"] += 1
    if player.chance(0.15):
        for default in state.defaults:
            world.book("cover_from_equity", default=default)
        for _ in range(600):
            if not (owed := world.owed()):
                break
            meet(world, owed[0])
        world.require(not world.owed(), f"these are still owed: {world.owed()}")
        uncovered = [n for case in state.defaults.values() for n in state.uncovered(case).values()]
        world.require(not any(uncovered), "a loss is uncovered")
        seen["with equity used"] += any(case.equity.unrepaid for case in state.defaults.values())
        seen["with nothing left in status"] += 1


def test_every_obligation_can_be_met(batch):
    batch.holds(each_obligation, dict.fromkeys(set(get_args(ObligationKind)) - {"objection"}, 1))


def test_every_state_can_reach_a_whole_fund(batch):
    several = ["with several defaults unsettled", "with several periods open", "with equity used"]
    at_least = {"states": 40, "with nothing left in status": 3, **dict.fromkeys(several, 1)}
    batch.holds(whole_fund, at_least, every=2)


def test_under_revision_1_an_indemnity_cannot_be_paid_after_finalise(first_batch):
    first_batch.fails(each_obligation, "pay_indemnity", revision=1)
