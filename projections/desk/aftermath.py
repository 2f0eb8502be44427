"""The steps that make the fund whole again, and the recoveries."""

from collections.abc import Iterator

from tailrace.domain.rules.closing import closable_from
from tailrace.domain.rules.holdings import calls_on
from tailrace.domain.rules.house import sizes_of, top_up
from tailrace.domain.values import accounts
from tailrace.domain.values.priority import Layer
from tailrace.projections.desk.model import DeskStep
from tailrace.projections.desk.payments import payments
from tailrace.projections.desk.situation import Situation, action, step
from tailrace.projections.story.words import exact, on


def afterwards(at: Situation) -> Iterator[DeskStep]:
    state, case = at.state, at.case
    period = state.periods[case.period]
    was_used = not case.paid_by_account(case.lines).keys().isdisjoint(accounts.HOUSE_LAYERS)
    lacking = -top_up(state, sizes_of(state)).get(accounts.outside(accounts.HOUSE), 0)
    is_due = was_used and bool(lacking) and period.number == len(state.periods)
    yield step(
        "restoration",
        "Restoring the house's layers",
        "3.1.3",
        is_done=was_used,
        is_due=is_due,
        why=None if was_used else "this default has taken nothing from them",
        facts=[f"They lack {exact(lacking)}." * is_due],
        done=at.done("restore_own_resources")[:1] * was_used,
        actions=[action("Restore them", "restore_own_resources", is_ready=True)] * is_due,
    )
    first_day, actions = closable_from(state, period), []
    if period.closed or (first_day and first_day <= at.view.today):
        why = None
        actions += [action("Close the period", "close_period", is_ready=True)] * (not period.closed)
    else:
        why = f"it runs until {on(period.end, at.view.today)}"
        if not period.is_running(at.view.today):
            why = "not all of its defaults are settled"
        if at.view.drill and first_day:
            label, then = "Skip to its end and close it", f"{first_day}T09:00"
            actions.append(action(label, "close_period", is_ready=True, at=then))
    yield step(
        "period",
        f"Closing capped period {period.number}",
        "3.3.1",
        is_done=period.closed,
        is_due=not period.closed,
        why=why,
        done=at.done("close_period"),
        actions=actions,
    )
    yield _replenishment(at)
    lines = case.unrepaid()
    left = sum(line.amount for line in lines if case.layer(line) is not Layer.DEFAULTER)
    left += case.equity.unrepaid + sum(state.uncovered(case).values())
    is_over = bool(case.settled_on) and not left
    recovery = step(
        "recovery",
        "Recoveries",
        "3.2.3",
        is_done=is_over,
        facts=[f"{exact(left)} has not been recovered." * bool(left)],
        done=at.done("recover"),
        actions=[at.action("Record a recovery", "recover")],
    )
    yield recovery if is_over else recovery.model_copy(update={"state": "open"})


def _replenishment(at: Situation) -> DeskStep:
    state, title = at.state, "Replenishment"
    period = state.periods[at.case.period]
    if not period.closed:
        return step("replenishment_payments", title, "3.3.1", why="the period is not closed yet")
    is_last = not any(p.closed and p.number > period.number for p in state.periods.values())
    owing = {
        name: amount
        for name, member in state.members.items()
        if is_last
        and (amount := sum(call.amount for call in calls_on(state, member) if call.replenishment))
    }
    paid = {(entry.command or {})["member"] for entry in at.entries_of("replenish")}
    return payments(at, "replenishment", title, "3.3.1", paid | owing.keys(), owing, True)
