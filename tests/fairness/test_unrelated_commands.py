"""1. A charge moves only for a reason that concerns its default."""

from fairness.histories import PLAIN
from fairness.world import differences
from tailrace.domain.events.auction import PenaltyPaid, PenaltyRefunded
from tailrace.domain.events.default import Realised, Repaid
from tailrace.domain.events.period import AssessmentDelivered, PeriodClosed
from tailrace.domain.values import accounts

OWN_FACTS = ("determine_loss", "recover", "advance_ssitg")
AUCTION_RESULTS = ("close_auction", "cancel_auction", "accept_residual", "decline_residual")
# Most of the draws go to commands that change what someone has.
RISKY = [
    "release_excess", "revalue_securities", "restore_own_resources", "set_own_resources",
    "record_non_default_loss", "set_requirement", "pay_contribution", "substitute_collateral",
    "end_licence", "settle_transactions", "release_contribution", "adjust_contribution",
    "close_period", "replenish", "set_margins", "record_trading", "realise",
]  # fmt: skip


def concerns(world, case, step):
    command, name = step.command, step.command["command"]
    if name in OWN_FACTS and command["default"] == case.id:
        return True
    if name in AUCTION_RESULTS and world.state.auctions()[command["auction"]].default == case.id:
        return True
    if name == "revalue_securities" and command["member"] == case.member:
        return True
    if name == "terminate" and world.state.periods[case.period].assessments:
        return True  # One cap fewer changes the share that the house matches.
    own = (accounts.pot(case.member), accounts.agent(case.id), accounts.surplus(case.id))
    for event in step.events:
        if isinstance(event, Realised) and event.default == case.id:
            continue
        if isinstance(event, PenaltyPaid | PenaltyRefunded | AssessmentDelivered):
            return True
        if any(account in own for account in event.moved):
            return True
        if isinstance(event, Realised | Repaid):
            given_back = (a for a, cents in event.moved.items() if cents > 0)
            if any(not account.startswith("covered:") for account in given_back):
                return True
    return False


def replenished_ahead(world, case):
    """The periods whose close would turn a survivor's earlier payment into contribution."""
    return {
        period
        for member in world.survivors()
        for period, drawn in member.drawn_by_period.items()
        if drawn and world.state.held(member) > case.requirement_of(member.id) - member.drawn
    }


def unrelated_commands(world, player, seen):
    if not world.realisable():
        return
    case = world.state.defaults[player.random.choice(world.realisable())]
    lines = None
    for _ in range(24):
        if lines is None:
            world.pay_up_for(case)
            world.book("realise", default=case.id)
            world.pay_up()  # Under 2016, a realisation after the period's close makes calls.
            world.book("realise", default=case.id)
            lines, survivors = world.lines(case.id), case.charges_survivors(case.open_lines)
        world.wait(player.random.choices([0, 1, 31], [16, 3, 1])[0])
        command = player.propose(world, RISKY if player.chance(0.6) else PLAIN)
        name, ahead = command["command"], replenished_ahead(world, case)
        with world.trial():
            step = world.attempt(command)
            if not (step and step.events) or concerns(world, case, step):
                continue
            closed = {event.period for event in step.events if isinstance(event, PeriodClosed)}
            if not case.finalised_on:
                world.book("realise", default=case.id)
            moved = differences(lines, world.lines(case.id))
            made_good = closed & ahead or (closed and name == "replenish")
            world.require(made_good or not moved, f"{name} moved lines of {case.id}: {moved}")
        if name != "finalise":
            world.attempt(command)
        if closed:  # Replenishment is due, so not everyone is paid up any more.
            lines = None
        if not made_good:
            seen.update(["commands", *["with survivors charged"] * survivors])
            seen.update({name} & set(RISKY))


def test_a_command_that_does_not_concern_a_default_moves_none_of_its_lines(batch):
    batch.holds(
        unrelated_commands,
        {
            "with survivors charged": 200,
            **dict.fromkeys(set(RISKY) - {"replenish", "close_period", "realise"}, 1),
        },
    )


def test_under_revision_1_it_does(batch):
    batch.fails_under_revision_1(unrelated_commands, "moved lines")
