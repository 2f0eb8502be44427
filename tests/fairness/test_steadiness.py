"""3. A charge moves only for a reason that concerns its default."""

from fairness.histories import PLAIN
from fairness.world import RUIN, differences
from tailrace.domain.values import accounts

# Each brings in or takes away money that a default counts, or changes a claim, a rank or a cap.
REASONS = [
    "terminate", "determine_loss", "recover", "advance_ssitg", "finalise", "cover_from_equity",
    "pay_contribution", "collect_contribution", "replenish", "adjust_contribution",
    "deliver_securities", "revalue_securities", "substitute_collateral", "pass_on_income",
    "demand_assessment", "pay_assessment", "collect_assessment", "pay_agent_assessment",
    "pay_indemnity", "close_auction", "cancel_auction", "accept_residual", "decline_residual",
    "pay_penalty", "end_licence", "settle_transactions", "record_trading",
]  # fmt: skip
OTHERS = [name for name in PLAIN if name not in REASONS]
# These do change what someone has, or will have to have.
TEMPTING = [
    "release_excess", "restore_own_resources", "set_own_resources", "record_non_default_loss",
    "set_requirement", "release_contribution", "close_period", "set_margins", "change_agent",
    "withdraw_demand",
]  # fmt: skip


def pays_a_defaulter(world, step):
    """What is paid out for an ISA Direct member goes to its agent, also to a terminated one."""
    pots = {accounts.pot(case.member) for case in world.state.defaults.values()}
    return any(event.moved.get(pot, 0) > 0 for event in step.events for pot in pots)


def can_pay_twice(world, command):
    """Whether the unsettled defaults together can take more of a member than one requirement."""
    state, member = world.state, world.state.members[command["member"]]
    fixed = (case.survivors.get(member.id, 0) for case in state.defaults.values())
    return max(fixed) > member.required or any(
        state.periods[case.period].closed for case in state.unsettled()
    )


def other_business(world, player, seen):
    """Neither now, nor if the losses then turn out higher."""
    if not world.state.unsettled():
        return
    more = player.random.choice([0, world.state.resources // 3, RUIN])

    def charges():
        with world.trial():
            if more:
                world.worsen(more)
            return world.final_charges()

    before, booked = charges(), []
    for name in [*player.random.sample(TEMPTING, len(TEMPTING)), *player.some(OTHERS)[:4]]:
        with world.trial():
            step = world.attempt(player.propose(world, [name]))
        if step and more and name == "release_excess" and can_pay_twice(world, step.command):
            continue
        if step and step.events and not pays_a_defaulter(world, step):
            booked.append(world.attempt(step.command).command["command"])
    moved = differences(before, charges())
    world.require(not moved, f"{booked} move {moved}")
    seen.update(set(booked) & set(TEMPTING))


def later_defaults(world, player, seen):
    if len(defaults := world.realisable()) < 2:
        return
    earlier = defaults[: player.random.randrange(1, len(defaults))]
    later = world.state.defaults[defaults[len(earlier)]]
    with world.trial():
        world.realise_all()
        alone = world.lines(*earlier)
    if player.chance(0.5):
        world.book("recover", default=later.id, amount=player.amount(90))
    world.lose_evenly(later.id, player.random.choice([0, RUIN]))
    world.book("realise", default=later.id)
    world.realise_all()
    moved = differences(alone, world.lines(*earlier))
    world.require(not moved, f"the later default {later.id} moves {moved}")
    seen["later defaults"] += 1


def settled_lines(history, seen):
    for number, (world, *_) in enumerate(history.moments[:-1]):
        for case in world.state.defaults.values():
            if case.settled_on:
                moved = differences(world.lines(case.id), history.end.lines(case.id))
                if case.indemnified:  # The agent can pay later, or be terminated.
                    moved = {key: n for key, n in moved.items() if key[1] != 3 or n < 0}
                world.require(not moved, f"settled by moment {number}, and then moved: {moved}")
                seen["settled defaults"] += 1


def test_other_business_moves_no_charge(batch):
    batch.holds(other_business, dict.fromkeys(TEMPTING, 1), every=2)


def test_a_later_default_takes_nothing_from_an_earlier_one(batch):
    batch.holds(later_defaults, {"later defaults": 15}, every=2)


def test_a_settled_defaults_lines_never_change(batch):
    batch.holds(settled_lines, {"settled defaults": 50}, whole=True)


def test_under_revision_2_charges_are_not_so_steady(first_batch):
    first_batch.fails(other_business, " move ", revision=2)
    first_batch.fails(later_defaults, "the later default", revision=2)
