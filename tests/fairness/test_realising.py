"""1. When `realise` is booked changes no one's final charge, and lets nothing else through."""

from collections import Counter
from datetime import UTC, datetime

from fairness.houses import Three
from fairness.world import World, debtor, differences
from tailrace.domain.rules.posting import realisation_due
from tailrace.domain.values.money import MILLION


def outcome(world):
    """What the books would show if the history ended here."""
    with world.trial():
        world.realise_all()
        for default in world.realisable():
            due = realisation_due(world.state, world.state.defaults[default])
            world.require(not due, f"all is realised, and {default} is still due")
        owed = Counter()
        for item in world.owed():
            owed[item.kind, item.party, debtor(item), item.due] += item.amount or 0
        return {
            "charges": world.charges(),
            "lines": world.lines(),
            "accounts": dict(world.state.balances),
            "debts": owed,
            "holds": {(one.party, one.held_by, one.what): one.amount for one in world.held_back()},
        }


def final_charges(history, seen):
    for number, three in enumerate(history.moments):
        late, *others = outcomes = [outcome(world) for world in three]
        for name, other in zip(Three._fields[1:], others, strict=True):
            for part in late:
                moved = differences(late[part], other[part])
                complaint = f"at moment {number}, the {name} house has other {part}: {moved}"
                three.late.require(not moved, complaint)
        unsettled = len(three.late.realisable())
        seen["endings"] += 1
        seen["with a realisation due"] += three.late.charges() != outcomes[0]["charges"]
        seen["with two defaults or more to realise"] += unsettled >= 2
        seen["with three or more"] += unsettled >= 3


def accepted_commands(history, seen):
    if history.dispute:
        raise history.dispute
    booked = len([step for step in history.end.log if step.command["command"] != "realise"])
    tried = len([command for command in history.commands if command["command"] != "realise"])
    seen.update({"accepted": booked, "refused": tried - booked})


def test_three_houses_that_realise_at_other_times_end_with_the_same_books(batch):
    at_least = {"with a realisation due": 40, "with three or more": 15}
    batch.holds(final_charges, at_least, whole=True)


def test_they_accept_the_same_commands(batch):
    batch.holds(accepted_commands, {"accepted": 1500, "refused": 150}, whole=True)


def test_under_revision_2_they_do_neither(first_batch):
    first_batch.fails(final_charges, "other charges", revision=2, whole=True)
    first_batch.fails(accepted_commands, "only some accept", revision=2, whole=True)


def test_what_a_realisation_has_sold_loses_no_more_value():
    """ELM's bonds halve. Sold before that they bear 80m, and sold after it only 50m."""

    def borne_by_elm(*, sold_first):
        world = World(datetime(2025, 3, 3, tzinfo=UTC))
        world.book("open_fund", groups=["G1"], dedicated_amount=0)
        world.book("admit_member", member="ELM")
        world.book("set_requirement", member="ELM", requirement={"G1": 100_000_000})
        world.book("deliver_securities", member="ELM", securities={"B1": 100_000_000})
        world.terminate_a_stranger("D1")
        world.lose("D1", {"G1": 80 * MILLION})
        if sold_first:
            world.realise_all()
        left = world.state.members["ELM"].securities["B1"]
        world.book("revalue_securities", member="ELM", securities={"B1": left // 200})
        world.realise_all()
        return world.borne("D1")["standard", "ELM"]

    assert borne_by_elm(sold_first=True) == 80 * MILLION
    assert borne_by_elm(sold_first=False) == 50 * MILLION
