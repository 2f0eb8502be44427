"""One default's desk, and the agenda of all that are under way."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.money import euros
from tailrace.domain.values.times import END, day
from tailrace.projections import concerns
from tailrace.projections.desk.model import (
    Agenda,
    Deadline,
    Desk,
    DeskStep,
    OpenObjection,
    UnderWay,
)
from tailrace.projections.desk.steps import Steps, action, have, step
from tailrace.projections.obligations import Obligation, obligations
from tailrace.projections.report import View
from tailrace.projections.story.words import counted
from tailrace.projections.waterfall import grounds, stage

_PAYMENTS = {
    "assessment": "Assessments are due",
    "agent_assessment": "The agent's assessment is due",
    "penalty": "Penalties are due",
    "replenishment": "Replenishment is due",
}


def desk(view: View, default: str) -> Desk:
    state, case, owed = view.state, view.state.default(default), obligations(view)
    entries = _standing(view, case)
    steps = list(Steps(view, case, owed, entries))
    raised = {entry.position for entry in entries if concerns.has_duties_of(entry, case.id)}
    duties = [
        one
        for one in owed
        if one.kind == "duty" and state.duties.by_id[one.reference].position in raised
    ]
    uncovered, due = sum(state.uncovered(case).values()), _next(steps)
    return Desk(
        **view.heading,
        default=case.id,
        member=case.member,
        stage=stage(state, case),
        loss=_loss(case),
        covered=euros(sum(case.claims.values()) - uncovered),
        uncovered=euros(uncovered),
        recovered=euros(case.recovered),
        next=due.key if due else None,
        steps=steps,
        deadlines=sorted(_deadlines(view, case, steps, owed), key=lambda d: (d.on, d.at or END)),
        duties=duties,
        objections=[
            OpenObjection.model_validate(one, from_attributes=True)
            for one in state.objections.open
            if one.default == case.id
        ],
    )


def agenda(view: View) -> Agenda:
    state, owed = view.state, obligations(view)
    objected = [one.default for one in state.objections.open]
    owed_for = {one.met_by.get("default") for one in owed}
    under_way = [
        UnderWay(
            default=case.id,
            member=case.member,
            stage=stage(state, case),
            loss=_loss(case),
            uncovered=euros(sum(state.uncovered(case).values())),
            next=_next(list(Steps(view, case, owed))),
            objections=objected.count(case.id),
        )
        for case in state.defaults.values()
        if case.period == len(state.periods)
        or not (case.finalised_on and state.periods[case.period].closed)
        or case.id in (*objected, *owed_for)
    ]
    return Agenda(
        **view.heading,
        setup=list(_setup(state)),
        termination_events={
            name: grounds(member)
            for name, member in state.members.items()
            if member.termination_events and not (member.default or member.released)
        },
        defaults=[one for one in under_way if one.next or one.objections],
    )


def _loss(case: DefaultCase) -> Decimal | None:
    return None if case.loss_position is None else euros(sum(case.claims.values()))


def _next(steps: list[DeskStep]) -> DeskStep | None:
    return next((one for one in steps if one.is_due), None)


def _standing(view: View, case: DefaultCase) -> list[Entry]:
    """With the payments that a default's story leaves to the fund's."""
    found = concerns.of_default(view, case.id)
    found += view.history.commands("restore_own_resources", case.position, END)
    reversed_by = view.history.reversals([entry.position for entry in found])
    standing = {entry.position: entry for entry in found if entry.position not in reversed_by}
    return sorted(standing.values(), key=lambda entry: entry.order)


def _deadlines(
    view: View, case: DefaultCase, steps: list[DeskStep], owed: list[Obligation]
) -> Iterator[Deadline]:
    for held in view.state.auctions().values():
        if held.default == case.id and held.status == "open" and (at := held.deadline):
            what = f"Bidding ends in auction {held.id}"
            yield Deadline(on=day(at), at=at, what=what, has_passed=view.now > at)
    waiting = {one.key.removesuffix("_payments") for one in steps if one.state == "open"}
    payers: dict[tuple[str, date], set[str]] = {}
    for one in owed:
        if one.due and one.kind in _PAYMENTS and one.kind.removeprefix("agent_") in waiting:
            payers.setdefault((one.kind, one.due), set()).add(one.party)
    for (kind, due), names in payers.items():
        what = f"{_PAYMENTS[kind]} from {counted(len(names), 'member')}"
        yield Deadline(on=due, at=None, what=what, has_passed=due < view.today)
    period = view.state.periods[case.period]
    if period.is_running(view.today):
        what = "The capped period ends, and with it the right to demand assessments"
        yield Deadline(on=period.end, at=None, what=what, has_passed=False)


def _setup(state: State) -> Iterator[DeskStep]:
    is_open = bool(state.fund.groups)
    why = None if is_open else "the fund is not open yet"
    yield step(
        "fund",
        "Open the fund",
        is_done=is_open,
        is_due=not is_open,
        actions=[action("Open the fund", "open_fund")] * (not is_open),
    )
    has_margins = any(state.fund.margins.values())
    yield step(
        "margins",
        "State all members' margin per group",
        is_done=has_margins,
        is_due=not has_margins,
        why=why,
        actions=[action("State the margins", "set_margins")] * is_open,
    )
    yield step(
        "members",
        "Admit the members",
        is_done=bool(state.members),
        is_due=not state.members,
        why=why,
        actions=[action("Admit members", "members")] * is_open,
    )
    required = [member for member in state.members.values() if member.total_requirement]
    ways = [action("Upload a table", "upload", kind="requirements")]
    ways.append(action("State one requirement", "set_requirement"))
    yield step(
        "requirements",
        "State their requirements",
        is_done=bool(required),
        is_due=not required,
        why=None if state.members else "no member is admitted yet",
        facts=[have(len(required), len(state.members), "one") * bool(required)],
        actions=ways * (len(required) < len(state.members)),
    )
    paid = sum(bool(state.held(member)) for member in required)
    yield step(
        "contributions",
        "Record their contributions",
        is_done=bool(paid),
        is_due=not paid,
        why=None if required else "no member has a requirement yet",
        facts=[have(paid, len(required), "paid") if required else ""],
        actions=[action("Record payments", "payments", kind="contribution")]
        * (paid < len(required)),
    )
    has_one = any(one.established_on for one in state.governance.committees.values())
    yield step(
        "committee",
        "Establish a default management committee",
        is_done=has_one,
        why=why,
        actions=[action("Establish a committee", "establish_committee")]
        * (is_open and not has_one),
    )
