"""3. No one ends better off for paying late, or for the house booking a step late."""

from collections import Counter
from datetime import timedelta

from fairness.ways_out import wind_up
from fairness.world import CALLS, DEBTS, ROUNDING, debtor, differences, order, payment_of
from tailrace.domain.values.money import euros

# A member's own business, which ends no round.
MEANWHILE = [
    "set_requirement", "release_excess", "revalue_securities", "end_licence", "pay_contribution",
    "settle_transactions", "record_trading", "substitute_collateral",
]  # fmt: skip


def by_party(world, default):
    found = Counter()
    for (_, party), amount in world.borne(default).items():
        found[party] += amount
    return found


def pay_what_is_left(world, item):
    for still in world.owed(item.kind):
        if (debtor(still), still.reference) == (debtor(item), item.reference):
            world.attempt(payment_of(still))


def compare_payers(world, default, item, meanwhile, seen):
    """The late payer waits for the realisation. One with a demand also hopes for `finalise`."""
    case = world.state.defaults[default]
    party = case.member if item.kind in ("agent_assessment", "indemnity") else debtor(item)

    def cost(*, late):
        with world.trial():
            if not late:
                pay_what_is_left(world, item)
            world.book("realise", default=default)
            so_far = by_party(world, default)[party]
            steps = [world.attempt(command) for command in meanwhile]
            if any("withdraws a call" in text for step in steps if step for text in step.notices):
                seen["withdrawn with a notice"] += 1
                return None
            if late and item.kind not in CALLS:
                world.attempt(order("finalise", default=default))
            if late:
                pay_what_is_left(world, item)
            if not case.finalised_on:
                world.book("realise", default=default)
            borne = by_party(world, default)[party]
            if late:
                saved = on_time - borne
                world.require(saved <= ROUNDING, f"{party} saves {saved} by a late {item.kind}")
                seen[item.kind] += so_far < on_time
            return borne

    if (on_time := cost(late=False)) is not None:
        cost(late=True)


def paying_late(world, player, seen):
    world.close_auctions()
    for default in world.realisable()[-1:]:
        items = [
            item
            for item in world.owed(*DEBTS)
            if item.kind != "penalty"
            and (item.kind not in ("agent_assessment", "indemnity") or item.reference == default)
        ]
        player.random.shuffle(items)
        for item in {item.kind: item for item in items}.values():
            compare_payers(world, default, item, [], seen)


def paying_late_and_lowering_the_requirement(world, player, seen):
    for default in world.realisable()[-1:]:
        for item in world.owed(*CALLS)[:1]:
            halved = world.state.members[debtor(item)].requirement
            halved = {group: euros(cents // 2) for group, cents in halved.items()}
            lower = order("set_requirement", member=debtor(item), requirement=halved)
            compare_payers(world, default, item, [lower], seen)


def realising_late(world, player, seen):
    """Members do their business before the house realises, or after. Then all pay what they owe."""
    for default in world.realisable()[-1:]:
        world.pay_up_for(case := world.state.defaults[default])
        world.lose(default, {g: n + world.state.resources // 9 for g, n in case.claims.items()})
        commands = [player.propose(world, MEANWHILE) for _ in range(6)]
        commands = [c for c in commands if c["member"] in {m.id for m in world.survivors()}]
        results, matched = [], world.matched(case)
        for late in (False, True):
            with world.trial():
                if not late:
                    world.book("realise", default=default)
                accepted = [bool(world.attempt(command)) for command in commands]
                world.pay_up_for(case)
                world.book("realise", default=default)
                results.append((accepted, by_party(world, default)))
                if late and results[0][0] == accepted and matched == world.matched(case):
                    moved = differences(results[0][1], results[1][1], ROUNDING)
                    world.require(not moved, f"realising {default} late moves {moved}")
                    seen["with survivors charged"] += case.charges_survivors(case.open_lines)


def closing_late(world, player, seen, *, trading=False):
    wind_up(world)
    waiting = [period for period in world.state.periods.values() if not period.closed]
    if not waiting:
        return
    world.wait_until(max(period.end for period in waiting) + timedelta(days=1))
    commands = [player.propose(world, MEANWHILE) for _ in range(6)]
    next_default = player.chance(0.5)
    commands = [c for c in commands if c["command"] != "record_trading"]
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
            world.pay_up()
            if next_default:
                world.lose_evenly("NEXT", 10**12)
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
    moved = differences(charges, late_charges, ROUNDING)
    world.require(not moved, f"closing late moves the next default's charges: {moved}")
    seen["with replenishment owed"] += bool(owed)
    seen["closed by the next termination"] += bool(owed) and next_default


def closing_after_a_void_settlement(world, player, seen):
    if player.chance(0.3):
        closing_late(world, player, seen, trading=True)


def test_paying_late_saves_nothing(batch):
    batch.holds(
        paying_late, dict.fromkeys((*CALLS, "assessment", "agent_assessment", "indemnity"), 1)
    )


def test_nor_does_a_lower_requirement_unless_the_house_is_told(batch):
    batch.holds(paying_late_and_lowering_the_requirement, {"withdrawn with a notice": 3})


def test_realising_late_moves_no_charge(batch):
    batch.holds(realising_late, {"with survivors charged": 20})


def test_closing_a_period_late_lets_no_one_off(batch):
    batch.holds(closing_late, {"with replenishment owed": 30, "closed by the next termination": 10})


def test_nor_does_it_decide_whether_a_leaver_that_trades_again_is_exempt(batch):
    batch.holds(closing_after_a_void_settlement, {"with replenishment owed": 3})


def test_under_revision_1_lateness_pays(batch):
    batch.fails_under_revision_1(paying_late, "by a late assessment")
    batch.fails_under_revision_1(closing_late, "closing late")
