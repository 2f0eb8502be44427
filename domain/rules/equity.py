"""The house's equity bears what is left once the assessments are exhausted (circular 066/16, 2)."""

from datetime import date

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.liability import agents_unused_cap, liable
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.posting import require_realised
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.rules.standing import uncovered_of
from tailrace.domain.rules.unpaid import require_demands_met
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.priority import Layer

RULE = "Circular 066/16, section 2"


def require_all_else_used(state: State, case: DefaultCase, on: date) -> None:
    """For an unsettled default. A settled one can take nothing more from anyone."""
    require_realised(state, case, RULE)
    require_demands_met(state, case, RULE, "Collect it and `realise` first.")
    if amount := still_assessable(state, case, on):
        raise Refused(
            RULE,
            f"{eur(amount)} of assessments can still be demanded for default {case.id} (3.3.1)",
            f"Demand them first. That is possible until {state.periods[case.period].end}.",
        )


def still_assessable(state: State, case: DefaultCase, on: date) -> Cents:
    """What could be demanded towards the loss that is uncovered."""
    short = [group for group, amount in uncovered_of(state, case).items() if amount]
    if not (short and _can_demand(state, case, on)):
        return 0
    amount = sum(one.unused_cap(group) for one in liable(state, case).values() for group in short)
    return amount + agent_assessable(state, case, on)


def agent_assessable(state: State, case: DefaultCase, on: date) -> Cents:
    """What could be demanded from the defaulter's clearing agent, for paragraph 3."""
    agent = state.members.get(state.members[case.member].agent or "")
    if agent is None or agent.default or agent.released or not _can_demand(state, case, on):
        return 0
    return agents_unused_cap(state, case) if rulebook_of(case).has_layer(Layer.AGENT) else 0


def _can_demand(state: State, case: DefaultCase, on: date) -> bool:
    return state.periods[case.period].is_running(on) and not is_indemnified(state, case)
