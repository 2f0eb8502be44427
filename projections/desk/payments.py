"""A step that waits for members to pay."""

from tailrace.projections.desk.model import DeskStep
from tailrace.projections.desk.situation import Situation, action, have, step
from tailrace.projections.story.words import exact, some


def payments(
    at: Situation,
    kind: str,
    title: str,
    clause: str,
    asked: set[str],
    owing: set[str],
    holds_up: bool,
) -> DeskStep:
    kinds = {kind, f"agent_{kind}"}
    debts = [
        one
        for one in at.owed
        if one.kind in kinds and (one.kind != kind or one.met_by["member"] in owing)
    ]
    late = {one.party for one in debts if one.overdue}
    actions = [action("Record payments", "payments", kind=kind)] * bool(debts)
    if kind == "assessment" and debts:
        actions += [action("Collect", "collect_assessment")] * bool(late)
        actions.append(at.action("Withdraw a demand", "withdraw_demand"))
    total = exact(int(sum(one.amount or 0 for one in debts) * 100))
    commands = {"penalty": ["pay_penalty"], "replenishment": ["replenish"]}.get(
        kind, ["pay_assessment", "collect_assessment", "pay_agent_assessment"]
    )
    return step(
        f"{kind}_payments",
        title,
        clause,
        is_done=not debts,
        is_due=holds_up and bool(debts),
        facts=[
            have(len(asked - owing), len(asked), "paid") if asked else "",
            f"{total} is still owed." * bool(debts),
            f"Overdue: {some(late)}." * bool(late),
        ],
        done=[] if debts else at.done(*commands)[-1:],
        actions=actions,
    )
