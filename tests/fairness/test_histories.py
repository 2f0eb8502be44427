"""The histories are deep enough for the properties to mean something."""

from collections import Counter

from fairness.histories import PLAIN

SITUATIONS = [
    "a demand without a member", "a rise after settlement", "a fall after settlement",
    "a recovery before settlement", "a recovery after settlement",
    "equity before settlement", "equity after settlement", "an adjustment of a defaulter's pot",
    "an adjustment downwards", "a sale's proceeds", "an agent fails before its member",
    "an agent fails after its member", "an agent fails after its indemnified member",
    "two fail at one instant", "a third unsettled default", "a fourth unsettled default",
    "finalised before an earlier one", "unsettled in two periods", "a leaver fails",
]  # fmt: skip
# The timing of `realise` could matter to these only while a default is unsettled.
IN_A_CRISIS = [
    "change_agent", "adjust_contribution", "record_non_default_loss", "restore_own_resources",
    "set_own_resources", "cancel_auction", "end_licence", "settle_transactions", "release_excess",
    "revalue_securities", "substitute_collateral", "pass_on_income", "set_requirement",
    "close_period", "replenish", "pay_penalty", "withdraw_demand",
]  # fmt: skip


def situations(state, step, claims):
    command, name = step.command, step.command["command"]
    case, member = (
        state.defaults.get(command.get("default")),
        state.members.get(command.get("member")),
    )
    stage = "before settlement" if case and case.id in step.unsettled else "after settlement"
    match name:
        case "demand_assessment" if command.get("without"):
            yield "a demand without a member"
        case "determine_loss":
            claim = sum(next(e.claims for e in step.events if hasattr(e, "claims")).values())
            if claim != claims[case.id]:
                yield f"a {'rise' if claim > claims[case.id] else 'fall'} {stage}"
            claims[case.id] = claim
        case "recover":
            yield f"a recovery {stage}"
        case "cover_from_equity":
            yield f"equity {stage}"
        case "adjust_contribution":
            if member.default in step.unsettled:
                yield "an adjustment of a defaulter's pot"
            if str(command["amount"]).startswith("-"):
                yield "an adjustment downwards"
        case "revalue_securities" if command.get("realised"):
            yield "a sale's proceeds"
        case "finalise" if step.unsettled[0] != case.id:
            yield "finalised before an earlier one"
        case "terminate":
            yield from of_a_termination(state, case, step.unsettled)


def of_a_termination(state, case, unsettled):
    member = state.members[case.member]
    if len(unsettled) in (2, 3):
        yield f"a {'third' if len(unsettled) == 2 else 'fourth'} unsettled default"
    if member.licence_ends:
        yield "a leaver fails"
    for other in (state.defaults[default] for default in unsettled):
        if other.terminated_at == case.terminated_at:
            yield "two fail at one instant"
        if other.period != case.period:
            yield "unsettled in two periods"
        if other.member == member.agent:
            yield "an agent fails before its member"
        if state.members[other.member].agent == member.id:
            yield f"an agent fails after its {'indemnified ' * other.indemnified}member"


def depth(history, seen):
    world, claims = history.end, Counter()
    for step in (step for step in world.log if step.events):
        seen.update([name := step.command["command"], *situations(world.state, step, claims)])
        if name in IN_A_CRISIS and step.unsettled:
            seen[f"{name} in a crisis"] += 1
    for case in world.state.defaults.values():
        seen.update({layer for layer, _ in world.borne(case.id)})
        seen[f"rulebook {case.rulebook_id}"] += 1


def test_the_histories_have_every_command_and_reach_every_layer(batch):
    layers = ["agent", "junior", "standard", "ssitg", "senior", "junior_assessments", "assessments"]
    rulebooks = [f"rulebook {year}" for year in (2016, 2022, 2023, 2024)]
    in_a_crisis = [f"{name} in a crisis" for name in IN_A_CRISIS]
    cases = [*PLAIN, *layers, "further_dedicated_amount", *rulebooks, *SITUATIONS, *in_a_crisis]
    batch.holds(depth, dict.fromkeys(cases, 1), whole=True)
