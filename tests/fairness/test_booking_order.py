"""2. Neither the order of independent facts nor that of finalising changes a charge."""

from fairness.histories import GROUPS
from fairness.ways_out import get_the_facts_in
from fairness.world import DEBTS, debtor, differences, order, payment_of

# What a default comes to. These are also independent of a later termination.
OF_A_DEFAULT = [
    "determine_loss", "recover", "advance_ssitg", "pay_agent_assessment", "pay_indemnity",
    "close_auction", "accept_residual", "decline_residual", "pay_penalty", "pay_assessment",
]  # fmt: skip
OF_A_MEMBER = [
    "pay_contribution", "adjust_contribution", "deliver_securities", "revalue_securities",
    "set_requirement", "end_licence", "settle_transactions", "record_trading", "change_agent",
    "withdraw_demand", "set_margins",
]  # fmt: skip


def subjects(world, step):
    """Facts that share one of these replace each other, or divide the same money."""
    command, state = step.command, world.state
    name, found = command["command"], {command.get("member"), command.get("auction")}
    if name in ("determine_loss", "advance_ssitg", "set_margins"):
        found.add((name, command.get("default")))
    # A settled default is not worked out afresh. It shares out each sum as it comes.
    reached = {getattr(event, "default", None) for event in step.events}
    found |= reached & state.defaults.keys() - set(step.unsettled)
    if name == "revalue_securities" and state.members[command["member"]].securities:
        found.add("securities")
    return found - {None}


def independent_facts(world, player, names):
    payments = [payment_of(item) for item in world.owed(*DEBTS)]
    proposed = [player.propose(world, names) for _ in range(6)] + player.some(payments)[:3]
    for case in world.state.unsettled()[:3]:
        proposed += player.restate(case)
    for item in world.owed("assessment")[:1]:
        terms = {"member": debtor(item), "reason": "Invented"}
        proposed[:0] = [order("withdraw_demand", default=d, **terms) for d in world.realisable()]
    facts, taken = [], set()
    for command in (command for command in proposed if command["command"] in names):
        with world.trial():
            step = world.attempt(command)
            if step and step.events and not (about := subjects(world, step)) & taken:
                facts.append(command)
                taken |= about
    return facts


def charges_after(world, commands):
    """With a further default, which shows what the commands have done to the next charges."""
    with world.trial():
        if not all(step and step.events for step in map(world.attempt, commands)):
            return None
        world.terminate_a_stranger("NEXT")
        world.determine_the_rest(9 * 10**9)
        return world.final_charges()


def compare_orders(world, one, other, seen):
    first, second = charges_after(world, one), charges_after(world, other)
    if first is not None and second is not None:
        moved = differences(first, second)
        world.require(not moved, f"the order moves {moved}: {one} against {other}")
        seen.update(command["command"] for command in one)
        seen["orders"] += 1


def shuffled_facts(world, player, seen):
    facts = independent_facts(world, player, OF_A_DEFAULT + OF_A_MEMBER)
    compare_orders(world, facts, player.random.sample(facts, len(facts)), seen)


def takes_part(world, member, fact):
    name, state = fact.get("auction"), world.state
    if name in state.dm_auctions:
        return any(member.id in unit.mandatory for unit in state.dm_auctions[name].units.values())
    return name is not None and member.id in state.hedging_auctions[name].invited


def facts_before_or_after_a_termination(world, player, seen):
    if not (world.state.unsettled() and world.survivors()):
        return
    member, unsettled = player.defaulter(), {case.id for case in world.state.unsettled()}
    facts = [
        fact
        for fact in independent_facts(world, player, OF_A_DEFAULT)
        if "default" not in fact or fact["default"] in unsettled
    ]
    with world.trial():
        termination = world.terminate("X", member.id, GROUPS[: 1 if member.indemnified else None])
        # It ends that member's debts, and its duty to bid.
        facts = [
            f
            for f in facts
            if not takes_part(world, member, f) and (step := world.attempt(f)) and step.events
        ]
    compare_orders(world, [*facts, termination.command], [termination.command, *facts], seen)


def finalising(world, player, seen):
    if len(defaults := world.unfinalised()) < 2:
        return
    get_the_facts_in(world)

    def books(sequence):
        with world.trial():
            for default in sequence:
                world.realise_all()
                world.book(**order("finalise", default=default))
            return world.charges() | world.state.balances

    in_turn = books(defaults)
    for other in {tuple(reversed(defaults)), tuple(player.random.sample(defaults, len(defaults)))}:
        moved = differences(in_turn, books(other))
        world.require(not moved, f"finalising in the order {other} moves {moved}")
    seen[f"{min(len(defaults), 3)} defaults"] += 1


def test_independent_facts_can_come_in_any_order(batch):
    common = ["determine_loss", "recover", "pay_contribution", "adjust_contribution", "end_licence"]
    batch.holds(shuffled_facts, {"orders": 25, **dict.fromkeys(common, 3)}, every=3)


def test_a_defaults_facts_can_come_before_or_after_the_next_termination(batch):
    at_least = {"orders": 15, "determine_loss": 15, "recover": 10}
    batch.holds(facts_before_or_after_a_termination, at_least, every=4)


def test_defaults_can_be_finalised_in_any_order(batch):
    batch.holds(finalising, {"2 defaults": 5, "3 defaults": 5}, every=2)


def test_under_revision_2_the_order_matters(first_batch):
    first_batch.fails(shuffled_facts, "the order moves", revision=2)
    first_batch.fails(facts_before_or_after_a_termination, "the order moves", revision=2)
    first_batch.fails(finalising, "finalising in the order", revision=2)
