"""The steps that cover a loss: realisation, assessments and the house's equity, up to the end."""

from collections.abc import Callable, Iterator
from functools import partial

from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.equity import agent_assessable, still_assessable
from tailrace.domain.rules.finalising import unpaid_demands
from tailrace.domain.rules.liability import agent_owes, owing
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values.prorata import add_to
from tailrace.projections.desk.model import DeskStep
from tailrace.projections.desk.payments import payments
from tailrace.projections.desk.situation import Situation, action, step
from tailrace.projections.period import total_needed
from tailrace.projections.story.words import exact


def loss(at: Situation) -> Iterator[DeskStep]:
    label = "State the loss" if at.has_no_loss else "State the loss again"
    yield step(
        "loss",
        "The loss",
        "3.2",
        is_done=at.case.loss_position is not None,
        is_due=at.has_no_loss,
        why=at.closed,
        done=at.done("determine_loss"),
        actions=[at.action(label, "determine_loss")] * (not at.closed),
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
        is_due = at.has_no_loss or at.next_realisation.moves_money
        why = at.refusal("realise") if is_due else "a realisation would move no money"
    more = sum(at.next_realisation.by_party.values()) if not why else 0
    return step(
        key,
        title,
        "3.2.1",
        is_due=is_due,
        why=why,
        facts=[f"It would {'take' if more > 0 else 'give back'} {exact(abs(more))}." * bool(more)],
        done=at.done("realise", only=only),
        actions=[at.action("Realise", "realise", is_ready=True)] * (not why),
    )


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
        short = sum(at.next_realisation.allocation.uncovered.values())
        if short and (most := agent_assessable(state, case, at.view.today, NEWEST)):
            facts.append(f"The clearing agent pays first, and can be assessed up to {exact(most)}.")
            actions.append(at.action("Assess the agent", "demand_agent_assessment"))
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
            left = still_assessable(state, case, at.view.today, NEWEST)
            why = "no cap is left" if short and not left else "none is needed"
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
            for _, one in owing(state, state.members[name], NEWEST):
                add_to(unpaid, {name: sum(one.unpaid_by_default().get(case.id, {}).values())})
        matters = not at.closed and bool(unpaid_demands(state, case, at.next_realisation, NEWEST))
        title = "Payment of the assessments"
        yield payments(at, "assessment", title, "3.3.1", _demanded(at), unpaid, matters)
        title = "Realisation of the assessments"
        yield _realisation(at, "second_realisation", title, partial(_follows_a_demand, at))


def ending(at: Situation) -> Iterator[DeskStep]:
    state, case = at.state, at.case
    is_short = any(state.uncovered(case).values())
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
