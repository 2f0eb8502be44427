"""The house's equity bears what is left once the assessments are exhausted (circular 066/16, 2)."""

from datetime import date

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import EquityRepaid
from tailrace.domain.rules.figures import figures_for
from tailrace.domain.rules.liability import cap
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.finalising import unpaid_demands
from tailrace.domain.rules.retired.liability import liable
from tailrace.domain.rules.retired.order import is_indemnified
from tailrace.domain.rules.retired.planning import Plan, plan
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.priority import Layer

RULE = "Circular 066/16, section 2"


def require_all_else_used(state: State, case: DefaultCase, on: date, revision: Revision) -> None:
    """For a default that is open. A finalised one can take nothing more from anyone."""
    planned = plan(state, case, revision)
    if planned.moves_money:
        reason = f"a realisation of default {case.id} would still move money"
        raise Refused(RULE, reason, "Book `realise` first.")
    if debts := unpaid_demands(state, case, planned, revision):
        raise Refused(
            RULE,
            f"an unpaid demand would still move a line of default {case.id}",
            f"Unpaid: {'; '.join(map(str, debts))}. Collect it and `realise` first.",
        )
    if amount := still_assessable(state, case, on, revision):
        raise Refused(
            RULE,
            f"{eur(amount)} of assessments can still be demanded for default {case.id} (3.3.1)",
            f"Demand them first. That is possible until {state.periods[case.period].end}.",
        )


def still_assessable(state: State, case: DefaultCase, on: date, revision: Revision) -> Cents:
    """What could be demanded towards the loss that is uncovered."""
    short = [group for group, amount in state.uncovered(case).items() if amount]
    if not _can_demand(state, case, on, revision):
        return 0
    assessments = liable(state, case, revision).values()
    amount = sum(assessment.unused_cap(group) for assessment in assessments for group in short)
    return amount + (agent_assessable(state, case, on, revision) if short else 0)


def agent_assessable(state: State, case: DefaultCase, on: date, revision: Revision) -> Cents:
    """What could be demanded from the defaulter's clearing agent, for paragraph 3."""
    agent = state.members.get(state.members[case.member].agent or "")
    if (
        agent is None
        or agent.default
        or agent.released
        or not _can_demand(state, case, on, revision)
    ):
        return 0
    most = cap(case.requirements.get(case.member, {}), figures_for(case))
    has_layer = rulebook_of(case).has_layer(Layer.AGENT)
    return sum(most.values()) - case.agent_demanded if has_layer else 0


def _can_demand(state: State, case: DefaultCase, on: date, revision: Revision) -> bool:
    return state.periods[case.period].is_running(on) and not is_indemnified(state, case, revision)


def repay_from_indemnity(state: State, case: DefaultCase, revision: Revision) -> Effects:
    """With what the agent has paid beyond the uncovered loss."""
    if case.equity.unrepaid and is_indemnified(state, case, revision):
        spare = _spare_indemnity(state, case, plan(state, case, revision))
        if amount := min(spare, case.equity.unrepaid):
            ends = accounts.agent(case.id), accounts.outside(accounts.HOUSE)
            postings = accounts.transfer(*ends, amount)
            yield EquityRepaid(default=case.id, amount=amount, by="indemnity", postings=postings)


def _spare_indemnity(state: State, case: DefaultCase, planned: Plan) -> Cents:
    """What the agent has paid, and neither the open round nor the next `realise` needs."""
    needed = case.paid_by_account(planned.changes).get(accounts.agent(case.id), 0)
    return state.balance(accounts.agent(case.id)) - max(0, needed)
