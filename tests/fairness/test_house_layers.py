"""8. No house layer stays above its size, and no default takes more from it than it may."""

from fairness.house import LAYERS, House
from fairness.ways_out import wind_up
from fairness.world import RUIN, order

FURTHER = 300 * 10**8  # 3.3.2, for all time.
MOVES = ["restore_own_resources", "set_own_resources", "recover", "record_non_default_loss"]


def within_sizes(world, house):
    for layer in LAYERS:
        held, size = house.held[layer], house.size(layer)
        world.require(held <= size, f"{layer} is over its size: {held}, {size}")


def sizes(history, seen):
    """After every command that leaves no default unsettled."""
    world, house = history.end, House()
    for step, following in zip(world.log, world.log[1:], strict=False):
        house.follow(step)
        if not following.unsettled:
            within_sizes(world, house)
        seen["held above its size"] += any(house.held[one] > house.size(one) for one in LAYERS)
        for event in step.events:
            if "penalty" in event.topic:
                seen["penalties refunded" if "refunded" in event.topic else "penalties paid"] += 1


def restoring(world, player, seen):
    """It fills what the defaults take, realised or not. Then they are all repaid."""
    world.determine_the_rest()
    with world.trial():
        world.realise_all()
        before = {layer: world.state.balance(layer) for layer in LAYERS}
    world.book("restore_own_resources")
    world.realise_all()
    house = House(world.log)
    for layer in LAYERS:
        held, full = house.held[layer], max(before[layer], house.size(layer))
        world.require(held == full, f"{layer} is restored to {held}, and not to {full}")
        seen["restored"] += held > before[layer]
    if player.chance(0.3):
        for default in list(world.state.defaults):
            world.book("recover", default=default, amount=RUIN)
        wind_up(world)
        within_sizes(world, House(world.log))
        seen["repaid in full"] += 1


def takes(world, player, seen):
    """The house changes its layers, and then every unsettled default wants all that there is."""
    for _ in range(3):
        world.attempt(player.propose(world, MOVES))
    if player.chance(0.5):
        world.attempt(order("restore_own_resources"))
    world.worsen(RUIN)
    world.realise_all()
    house, further = House(world.log), 0
    for case in world.state.defaults.values():
        borne = world.borne(case.id)
        for layer in LAYERS:
            taken, most = borne[layer.removeprefix("house:"), "CCP"], house.most(case.id, layer)
            world.require(taken <= most, f"{case.id} takes more of {layer} than {most}: {taken}")
            seen["takes that leave money in the layer"] += bool(
                taken and house.held[layer] and not case.settled_on
            )
        lines = [n for n in case.unrepaid() if case.layer_name(n) == "further_dedicated_amount"]
        further += sum(line.amount for line in lines)
    world.require(further <= FURTHER, f"the Further Dedicated Amount has given {further}")
    seen["with the Further Dedicated Amount used"] += further > 0


def test_a_layer_is_above_its_size_only_while_a_default_is_unsettled(batch):
    cases = ["penalties paid", "penalties refunded", "held above its size"]
    batch.holds(sizes, dict.fromkeys(cases, 2), whole=True)


def test_restoring_fills_a_layer_and_repayments_do_not_overfill_it(batch):
    batch.holds(restoring, {"restored": 12, "repaid in full": 4}, every=3)


def test_a_default_takes_no_more_than_its_termination_fixed(batch):
    cases = ["takes that leave money in the layer", "with the Further Dedicated Amount used"]
    batch.holds(takes, dict.fromkeys(cases, 8), every=3)


def test_under_revision_1_a_layer_overflows_and_is_taken_again(first_batch):
    first_batch.fails(sizes, "over its size", revision=1, whole=True)
    first_batch.fails(takes, "takes more", revision=1)
