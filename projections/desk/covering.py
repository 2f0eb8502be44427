"""The steps that cover a loss: realisation, assessments and the house's equity, up to the end."""

from collections.abc import Callable, Iterator
from functools import partial

from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.equity import agent_assessable, still_assessable
from tailrace.domain.rules.liability import agent_owes, owing
from tailrace.domain.rules.posting import would_move
from tailrace.domain.rules.settlement import would_settle
from tailrace.domain.rules.standing import outcome_of, uncovered_of
from tailrace.domain.rules.unpaid import unpaid_demands
from tailrace.domain.values.prorata import add_to
from tailrace.projections.desk.model import DeskStep
from tailrace.projections.desk.payments import payments
from tailrace.projections.desk.situation import Situation, action, step
from tailrace.projections.period import others_short, total_needed
from tailrace.projections.story.words import exact


def loss(at: Situation) -> Iterator[DeskStep]:
    label = "State the loss" if at.has_no_loss else "State the loss again"
    yield step(
        "loss",
        "The loss",
        "3.2",
        is_done=at.case.loss_position is not None,
        is_due=at.has_no_loss,
        done=at.done("determine_loss"),
        actions=[at.action(label, "determine_loss")],
    )
    if not _demanded(at):
        yield _realisation(at, "realisation", "Realisation", lambda _: True)
        return
    # An agent can be assessed before any realisation. The only one then follows its payment.
    if before := at.done("realise", only=lambda entry: not _follows_a_demand(at, entry)):
        yield step("realisation", "Realisation", "3.2.1", is_done=True, done=before)


def _realisation(at: Situation, key: str, title: str, only: Callable[[Entry], bool]) -> DeskStep:
    why, is_due = at.closed, False
    if not why:
        is_due = at.has_no_loss or at.realisation_due
        why = at.refusal("realise") if is_due else "a realisation would move no money"
    more = sum(would_move(at.state, at.case).values()) if not why else 0
    return step(
        key,
        title,
        "3.2.1",
        is_due=is_due,
        why=why,
        facts=[
            f"It would {'take' if more > 0 else 'give back'} {exact(abs(more))}." * bool(more),
            *_served_first(at),
        ],
        done=at.done("realise", only=only),
        actions=[at.action("Realise", "realise", is_ready=True)] * (not why),
    )


def _served_first(at: Situation) -> Iterator[str]:
    for other in () if at.closed else at.state.unsettled():
        if other is at.case:
            return
        taken = sum(
            line.amount
            for line in outcome_of(at.state, other).cover.unrepaid
            if line.party != other.member
        )
        yield f"Default {other.id} is served first, and takes {exact(taken)} of the fund."


def _others_short(at: Situation) -> Iterator[str]:
    earlier, later = others_short(at.state, at.case)
    for name, amount in earlier.items():
        yield f"Default {name} lacks {exact(amount)}, and gets what is delivered before this one."
    for name, amount in later.items():
        yield f"Default {name} lacks {exact(amount)}, and gets only what this one leaves."


def _demanded(at: Situation) -> set[str]:
    """The members that were asked to pay for this default."""
    assessments = at.state.periods[at.case.period].assessments.items()
    found = {
        name
        for name, one in assessments
        if any(d.default == at.case.id and any(d.amounts.values()) for d in one.demands)
    }
    return found | ({at.case.member} if at.case.agent_demands else set())


def _follows_a_demand(at: Situation, entry: Entry) -> bool:
    demands = at.entries_of("demand_assessment", "demand_agent_assessment")
    return any(demand.order < entry.order for demand in demands)


def assessments(at: Situation) -> Iterator[DeskStep]:
    state, case = at.state, at.case
    need, why, actions, facts = 0, at.closed, [], []
    if at.has_no_loss:
        why = "the loss is not stated yet"
    elif not why:
        short = sum(uncovered_of(state, case).values())
        if short and (most := agent_assessable(state, case, at.view.today)):
            facts.append(f"The clearing agent pays first, and can be assessed up to {exact(most)}.")
            actions.append(at.action("Assess the agent", "demand_agent_assessment"))
        facts += _others_short(at)
        why = at.refusal("demand_assessment")
        need, beyond_caps = (0, 0) if why else total_needed(state, case)
        if need:
            facts.append(
                f"The caps allow {exact(need)}, which leaves {exact(beyond_caps)} uncovered."
                if beyond_caps
                else f"The smallest demand on the members that would do is {exact(need)}."
            )
            actions.append(at.action("Demand assessments", "demand_assessment"))
        elif not why and not actions:
            left = still_assessable(state, case, at.view.today)
            why = "no cap is left" if short and not left else "none is needed"
            if short and left:
                why = "what is already demanded will cover it"
    yield step(
        "demand",
        "Assessments",
        "3.3.1",
        is_due=bool(need),
        is_done=bool(_demanded(at)),
        why=why,
        facts=facts,
        done=at.done("demand_assessment", "demand_agent_assessment", "withdraw_demand"),
        actions=actions,
    )
    if any(one.kind == "indemnity" and one.reference == case.id for one in at.owed):
        pay = at.action("Record the indemnity", "pay_indemnity")
        clause, done = "3.2.1 (3) (ii)", at.done("pay_indemnity")
        yield step("indemnity", "Indemnity", clause, is_due=True, done=done, actions=[pay])
    if _demanded(at):
        unpaid = {case.member: agent_owes(state, case)} if case.agent_demands else {}
        for name in _demanded(at) - {case.member}:
            for _, one in owing(state, state.members[name]):
                add_to(unpaid, {name: sum(one.unpaid_by_default().get(case.id, {}).values())})
        matters = not at.closed and any(unpaid_demands(state, case))
        title = "Payment of the assessments"
        yield payments(at, "assessment", title, "3.3.1", _demanded(at), unpaid, matters)
        title = "Realisation of the assessments"
        yield _realisation(at, "second_realisation", title, partial(_follows_a_demand, at))


def ending(at: Situation) -> Iterator[DeskStep]:
    state, case = at.state, at.case
    is_short = any(uncovered_of(state, case).values())
    why = at.refusal("cover_from_equity") or (None if is_short else "nothing is uncovered")
    yield step(
        "equity",
        "The house's equity",
        "Circular 066/16",
        is_done=bool(case.equity.total),
        is_due=not why,
        why=why,
        done=at.done("cover_from_equity"),
        actions=[at.action("Cover from equity", "cover_from_equity")] * (not why),
    )
    why = at.refusal("finalise")
    yield step(
        "finalisation",
        "Finalisation",
        "3.3.1",
        is_done=bool(case.finalised_on),
        is_due=not case.finalised_on,
        why=why,
        facts=["It is settled once every earlier default is finalised."]
        if not (at.closed or would_settle(state, case))
        else [],
        done=at.done("finalise"),
        actions=[at.action("Finalise", "finalise", is_ready=True)] * (not why),
    )
    back = [o for o in at.owed if o.kind.endswith("surplus") and o.reference == case.id]
    if back or case.surplus_paid or case.clients.paid:
        yield step(
            "surplus",
            "Paying back the estate and clients",
            "3.2.3",
            is_done=not back,
            is_due=bool(back),
            done=at.done("pay_surplus", "pay_client"),
            actions=[action("Record payments", "payments", kind="surplus")] * bool(back),
        )
