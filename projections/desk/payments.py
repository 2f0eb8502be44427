"""A step that waits for members to pay."""

from collections.abc import Mapping

from tailrace.domain.values.money import Cents
from tailrace.projections.desk.model import DeskStep
from tailrace.projections.desk.situation import Situation, action, have, step
from tailrace.projections.story.words import exact, some


def payments(
    at: Situation,
    kind: str,
    title: str,
    clause: str,
    asked: set[str],
    owing: Mapping[str, Cents],
    holds_up: bool,
) -> DeskStep:
    """`owing` has what each still owes for this default. It may owe more for another."""
    owing = {name: amount for name, amount in owing.items() if amount}
    late = {
        one.party
        for one in at.owed
        if one.overdue
        and one.kind.endswith(kind)
        and one.met_by.get("member", at.case.member) in owing
    }
    actions = [action("Record payments", "payments", kind=kind)] * bool(owing)
    if kind == "assessment" and owing:
        actions += [action("Collect", "collect_assessment")] * bool(late)
        actions.append(at.action("Withdraw a demand", "withdraw_demand"))
    commands = {"penalty": ["pay_penalty"], "replenishment": ["replenish"]}.get(
        kind, ["pay_assessment", "collect_assessment", "pay_agent_assessment"]
    )
    return step(
        f"{kind}_payments",
        title,
        clause,
        is_done=not owing,
        is_due=holds_up and bool(owing),
        facts=[
            have(len(asked - owing.keys()), len(asked), "paid") if asked else "",
            f"{exact(sum(owing.values()))} is still owed." * bool(owing),
            f"Overdue: {some(late)}." * bool(late),
        ],
        done=[] if owing else at.done(*commands)[-1:],
        actions=actions,
    )
