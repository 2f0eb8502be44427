"""One default's desk, and the agenda of all that are under way."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.standing import cover_of, uncovered_of
from tailrace.domain.values.money import Cents, euros
from tailrace.domain.values.times import END, day
from tailrace.projections import concerns
from tailrace.projections.bidders import open_offers
from tailrace.projections.desk import aftermath, covering, liquidation
from tailrace.projections.desk.model import (
    Agenda,
    Deadline,
    Desk,
    DeskStep,
    OpenObjection,
    UnderWay,
)
from tailrace.projections.desk.setup import setup
from tailrace.projections.desk.situation import Situation
from tailrace.projections.notice_contents import not_yet_issued
from tailrace.projections.obligations import Obligation, obligations
from tailrace.projections.proposals import Pending, pending, touching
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
    records = {f"default:{case.id}", f"period:{case.period}"}
    proposed = touching(pending(view.history), records | {f"entry:{e.position}" for e in entries})
    steps = [_marked(one, proposed) for one in _steps(Situation(view, case, owed, entries))]
    raised = {entry.position for entry in entries if concerns.has_duties_of(entry, case.id)}
    duties = [
        one
        for one in owed
        if one.kind == "duty" and state.duties.by_id[one.reference].position in raised
    ]
    uncovered, due = _uncovered(state, case), _next(steps)
    return Desk(
        **view.heading,
        default=case.id,
        member=case.member,
        stage=stage(state, case),
        loss=_loss(state, case),
        covered=euros(_claim(state, case) - uncovered),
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
        proposals=proposed,
        notices_to_issue=len(not_yet_issued(view, case.id)),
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
            loss=_loss(state, case),
            uncovered=euros(_uncovered(state, case)),
            next=_next(_steps(Situation(view, case, owed))),
            objections=objected.count(case.id),
        )
        for case in state.defaults.values()
        if case.period == len(state.periods)
        or not (case.settled_on and state.periods[case.period].closed)
        or case.id in (*objected, *owed_for)
    ]
    return Agenda(
        **view.heading,
        setup=list(setup(state, view.history.approvals())),
        proposals=pending(view.history),
        termination_events={
            name: grounds(member)
            for name, member in state.members.items()
            if member.termination_events and not (member.default or member.released)
        },
        defaults=[one for one in under_way if one.next or one.objections],
    )


def _steps(at: Situation) -> list[DeskStep]:
    return [
        *liquidation.beginning(at),
        liquidation.committee(at),
        *liquidation.auctions(at),
        *covering.loss(at),
        *covering.assessments(at),
        *covering.ending(at),
        *aftermath.afterwards(at),
    ]


def _marked(step: DeskStep, proposed: list[Pending]) -> DeskStep:
    """An action that has been proposed is not offered a second time."""
    actions, facts = [], list(step.facts)
    for action in step.actions:
        wanted = {"command": action.form, **action.fields}.items()
        same = (p for p in proposed if any(wanted <= given.items() for given in p.commands))
        if one := next(same, None):
            facts.append(f"{one.proposed_by} has proposed it, as {one.proposal}.")
        actions.append(action.model_copy(update={"proposal": one and one.proposal}))
    return step.model_copy(update={"actions": actions, "facts": facts})


def _claim(state: State, case: DefaultCase) -> Cents:
    return sum(cover_of(state, case).claims.values())


def _uncovered(state: State, case: DefaultCase) -> Cents:
    """Loss counts as covered once that is booked, and only while the reckoning agrees."""
    booked = sum(case.claims.values()) - sum(state.uncovered(case).values())
    return max(_claim(state, case) - booked, sum(uncovered_of(state, case).values()))


def _loss(state: State, case: DefaultCase) -> Decimal | None:
    return None if case.loss_position is None else euros(_claim(state, case))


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
    for hedging in (h for h in view.state.hedging_auctions.values() if h.default == case.id):
        for at in {offer.open_until for offer in open_offers(view.state, hedging).values()}:
            if at:
                what = f"The time to answer the offer in auction {hedging.id} ends"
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
