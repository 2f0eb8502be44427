"""7. No one ends better off for paying late, or for the house booking a step late."""

from collections import Counter
from datetime import timedelta

from fairness.ways_out import make_whole, wind_up
from fairness.world import CALLS, PAYMENTS, RUIN, debtor, differences, in_euros, order, payment_of
from tailrace.domain.values import accounts

# A member's own business.
MEANWHILE = [
    "set_requirement", "release_excess", "revalue_securities", "end_licence", "pay_contribution",
    "settle_transactions", "record_trading", "substitute_collateral",
]  # fmt: skip


def put_in_by(world, party):
    """All that it has paid in and not got back, once the fund is whole again."""
    make_whole(world)
    theirs = [m for m in world.state.members.values() if m.provider == party]
    return -world.state.balance(accounts.outside(party)) - sum(map(world.state.held, theirs))


def paying_late(world, player, seen):
    """All others pay, and the house finalises what it can before the last payer does."""
    if not world.unfinalised():
        return
    if player.chance(0.3):
        world.worsen(world.state.resources * 1.5)
        world.attempt(order("demand_assessment", default=world.unfinalised()[-1]))
    if not (demands := world.owed("assessment", "agent_assessment", "indemnity")):
        return
    last = player.random.choice(list({item.kind: item for item in demands}.values()))
    with world.trial():
        world.book(**payment_of(last))
        on_time = put_in_by(world, last.party)
    world.close_auctions()
    late = last.kind, debtor(last)
    while others := [item for item in world.owed(*PAYMENTS) if (item.kind, debtor(item)) != late]:
        for item in others:
            world.book(**payment_of(item))
    finalised = []
    for default in world.unfinalised():
        world.realise_for(finalise := order("finalise", default=default))
        finalised.append(world.attempt(finalise))
    world.attempt(payment_of(last))
    saved = on_time - put_in_by(world, last.party)
    world.require(saved <= 0, f"{last.party} saves {saved} by a late {last.kind}")
    seen[f"{last.kind} {'after finalise' if all(finalised) else 'awaited'}"] += 1


def lowering_the_requirement(world, player, seen):
    """A member that owes a call has its requirement halved, and pays what it is then asked."""
    if not (world.state.unsettled() and (calls := world.owed(*CALLS))):
        return
    member = world.state.members[debtor(player.random.choice(calls))]
    halved = in_euros({group: amount // 2 for group, amount in member.requirement.items()})
    world.worsen(RUIN)
    unpaid = world.final_charges()
    with world.trial():
        world.pay_up()
        in_full = world.final_charges()
    world.book("set_requirement", member=member.id, requirement=halved)
    world.pay_up()
    moved = differences(in_full, world.final_charges())
    world.require(not moved, f"a lower requirement of {member.id} moves {moved}")
    seen["calls that matter"] += any(member.id in key for key in differences(unpaid, in_full))


def closing_late(world, player, seen, *, trading=False):
    wind_up(world)
    waiting = [period for period in world.state.periods.values() if not period.closed]
    if not waiting:
        return
    world.wait_until(max(period.end for period in waiting) + timedelta(days=1))
    commands = [player.propose(world, MEANWHILE) for _ in range(6)]
    next_default = player.chance(0.5)
    # What a defaulter's securities fetched is a recovery, and no member's own business.
    commands = [c for c in commands if c["command"] != "record_trading" and not c.get("realised")]
    if trading:
        leavers = [member.id for member in world.survivors() if member.settled_on]
        commands = [order("record_trading", member=name, group="G1") for name in leavers]

    def outcome(*, late):
        with world.trial():
            for _ in [] if late else waiting:
                world.book("close_period")
            world.wait(20)
            accepted = [bool(world.attempt(command)) for command in commands]
            world.wait(20)
            for _ in waiting if late and not next_default else []:
                world.book("close_period")
            if next_default:
                world.terminate_a_stranger("NEXT")
            owed, since = Counter(), {}
            for item in world.owed(*CALLS):
                owed[debtor(item)] += int(100 * item.amount)
                since.setdefault(debtor(item), item.due)
            # A repayment lowers what it owes, unless that was paid out.
            owed.update({name: world.state.held(world.state.members[name]) for name in owed})
            world.pay_up()
            if next_default:
                world.lose_evenly("NEXT", RUIN)
                world.book("realise", default="NEXT")
            return accepted, owed, since, world.charges()

    accepted, owed, since, charges = outcome(late=False)
    late_accepted, late_owed, late_since, late_charges = outcome(late=True)
    if accepted != late_accepted:
        return
    for name in owed:
        world.require(late_owed[name] >= owed[name], f"closing late, {name} owes less")
        later = late_since[name] > since[name] and len(waiting) == 1
        world.require(
            not later,
            f"closing late, {name} owes from {late_since[name]}, not {since[name]}",
        )
    moved = differences(charges, late_charges)
    world.require(not moved, f"closing late moves the next default's charges: {moved}")
    seen["with replenishment owed"] += bool(owed)
    seen["closed by the next termination"] += bool(owed) and next_default


def closing_after_a_void_settlement(world, player, seen):
    if any(member.settled_on for member in world.survivors()):
        closing_late(world, player, seen, trading=True)


def test_paying_a_demand_late_saves_nothing(batch):
    cases = ["assessment awaited", "agent_assessment awaited", "indemnity after finalise"]
    batch.holds(paying_late, dict.fromkeys(cases, 1))


def test_a_lower_requirement_is_no_way_out_of_a_call(batch):
    batch.holds(lowering_the_requirement, {"calls that matter": 4}, every=3)


def test_closing_a_period_late_lets_no_one_off(batch):
    batch.holds(
        closing_late, {"with replenishment owed": 10, "closed by the next termination": 3}, every=3
    )


def test_nor_does_it_decide_whether_a_leaver_that_trades_again_is_exempt(batch):
    batch.holds(closing_after_a_void_settlement, {"with replenishment owed": 2}, every=5)


def test_under_revision_1_lateness_pays(first_batch):
    first_batch.fails(paying_late, "by a late assessment", revision=1)
    first_batch.fails(closing_late, "closing late", revision=1)
