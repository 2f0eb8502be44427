"""10. A debt blocks `finalise`, or is named by it, exactly when paying it would move a line."""

import re

from fairness.world import PAYMENTS, RUIN, debtor, differences, order, payment_of

DEMANDS = {"assessment": "assessment", "agent_assessment": "agent's assessment"}
WARNED_OF = {
    "contribution": "contribution call",
    "replenishment": "contribution call",
    "penalty": "penalty",
}
NAMES = DEMANDS | WARNED_OF
MOST_NAMED = 10
ROUNDING = 2  # Cents by which a line can differ when two exact splits fall otherwise.


def debts(world):
    """The payments for each debt, by the words that a refusal or a notice has for it."""
    found = {}
    for item in world.owed(*PAYMENTS, "penalty"):
        name, payment = debtor(item), payment_of(item)
        if item.kind == "agent_assessment":
            name = world.state.defaults[item.reference].member
        found.setdefault((NAMES[item.kind], name), []).append(payment)
    return found


def effects(world, defaults):
    """For each debt, those of the defaults in which paying it moves a line."""
    lines, found = world.lines(*defaults), {}
    for debt, payments in debts(world).items():
        with world.trial():
            for payment in payments:
                world.book(**payment)
            for default in defaults:
                world.book("realise", default=default)
            moved = differences(lines, world.lines(*defaults), ROUNDING)
            found[debt] = {default for default, *_ in moved}
    return found


def compare(world, what, text, matter):
    named = re.findall(rf"the ({'|'.join(NAMES.values())}) of (\S+) \(", text)
    world.require(set(named) <= matter, f"{what} needlessly names {set(named) - matter}")
    complete = matter <= set(named) or len(named) >= MOST_NAMED
    world.require(complete, f"{what} omits {matter - set(named)}")


def unpaid_debts(world, player, seen):
    if not (defaults := [d for d in world.unfinalised() if d in world.realisable()]):
        return
    case = player.case(defaults)
    world.close_auctions()
    if player.chance(0.4):
        if player.chance(0.3):
            world.lose_evenly(case.id, RUIN)
        amounts = {group: player.amount(9) for group in player.some(case.groups)}
        world.attempt(order("demand_assessment", default=case.id, amounts=amounts))
        world.attempt(order("demand_agent_assessment", default=case.id, amount=player.amount(2)))
    finalise, tested = order("finalise", default=case.id), world.settled_by(case.id)
    world.realise_for(finalise)
    moves = effects(world, tested)
    matter = {debt for debt, moved in moves.items() if moved}
    demands = {debt for debt in matter if debt[0] in DEMANDS.values()}
    if step := world.attempt(finalise):
        world.require(not demands, f"finalise is accepted despite {demands}")
        compare(world, "the notice of finalise", " ".join(step.notices), matter)
    else:
        world.require(demands, f"finalise is refused: {world.refusal}")
        first = next(d for d in tested if any(d in moves[debt] for debt in demands))
        blocking = {debt for debt in demands if first in moves[debt]}
        compare(world, "the refusal of finalise", world.refusal, blocking)
        moves = {debt: moved for debt, moved in moves.items() if debt[0] in DEMANDS.values()}
    seen.update(f"{kind} {'matters' if m else 'does not matter'}" for (kind, _), m in moves.items())
    seen["with a later default to settle"] += len(tested) > 1


def test_a_debt_is_named_exactly_when_paying_it_moves_a_line(batch):
    cases = [f"{kind} {how}" for kind in NAMES.values() for how in ("matters", "does not matter")]
    batch.holds(unpaid_debts, dict.fromkeys([*cases, "with a later default to settle"], 1))


def test_under_revision_1_it_is_not(first_batch):
    first_batch.fails(unpaid_debts, "finalise is accepted", revision=1)
