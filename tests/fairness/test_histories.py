"""The histories are deep enough for the properties to mean something."""

from fairness.histories import PLAIN


def depth(world, player, seen):
    seen.update({step.command["command"] for step in world.log if step.events})
    for case in world.state.defaults.values():
        seen.update({layer for layer, _ in world.borne(case.id)})
        seen[f"rulebook {case.rulebook_id}"] += 1
        seen["later rounds"] += len(case.rounds) > 1
        seen["ISA Direct defaults"] += bool(world.state.members[case.member].agent)


def test_the_histories_have_every_command_and_reach_every_layer(batch):
    layers = ["agent", "junior", "standard", "ssitg", "senior", "assessments"]
    rulebooks = [f"rulebook {year}" for year in (2016, 2022, 2023, 2024)]
    at_least = dict.fromkeys([*PLAIN, *layers, *rulebooks, "further_dedicated_amount"], 1)
    batch.holds(depth, at_least | {"later rounds": 10, "ISA Direct defaults": 10}, whole=True)
