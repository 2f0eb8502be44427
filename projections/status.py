"""The default manager's one screen."""

from datetime import date

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.equity import still_assessable
from tailrace.domain.rules.held import held_back
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.posting import awaiting_new_loss, realisation_due, would_move
from tailrace.domain.rules.standing import uncovered_of
from tailrace.domain.rules.unpaid import unpaid_demands
from tailrace.domain.values.money import euros
from tailrace.projections.obligations import Obligation, obligations
from tailrace.projections.period import PeriodSummary, summary
from tailrace.projections.proposals import Pending, pending
from tailrace.projections.report import Euros, Part, Report, View, in_euros
from tailrace.projections.waterfall import Ground, Stage, grounds, stage


class DefaultStatus(Part):
    """`would_move` is how much more each party would pay, or less, if `realise` were booked.

    `uncovered` is as booked, and `would_stay_uncovered` as it would be then.
    """

    default: str
    member: str
    stage: Stage
    claim: Euros
    equity: Euros
    uncovered: dict[str, Euros]
    realisation_due: bool
    would_move: dict[str, Euros]
    would_stay_uncovered: dict[str, Euros]
    next_step: str


class Held(Part):
    """Money that stays in the fund until the default `held_by` is settled."""

    party: str
    amount: Euros
    held_by: str
    what: str


class Simulations(Part):
    """4.5 asks for one to three a year. `missed_years` are whole past years without one."""

    year: int
    held: list[date]
    missed_years: list[int]


class Status(Report):
    """`termination_events` are those that continue, of members that are not terminated.

    `defaults` are those that are not settled. `proposals` are those that await a second person.
    """

    as_of: date
    termination_events: dict[str, list[Ground]]
    defaults: list[DefaultStatus]
    finalised: list[str]
    held: list[Held]
    periods: list[PeriodSummary]
    obligations: list[Obligation]
    simulations: Simulations
    proposals: list[Pending]


def status(view: View) -> Status:
    state, year = view.state, view.today.year
    held = state.governance.simulations
    first_whole_year = state.fund.opened_on.year + 1 if state.fund.groups else year
    return Status(
        **view.heading,
        as_of=view.today,
        termination_events={
            name: grounds(member)
            for name, member in state.members.items()
            if member.termination_events and not (member.default or member.released)
        },
        defaults=[_default(state, case, view.today) for case in state.unsettled()],
        finalised=[case.id for case in state.defaults.values() if case.finalised_on],
        held=[
            Held(party=party, amount=euros(amount), held_by=held_by, what=what)
            for party, amount, held_by, what in held_back(state, view.today)
        ],
        periods=[summary(view, period) for period in state.periods.values() if not period.closed],
        obligations=obligations(view),
        proposals=pending(view.history),
        simulations=Simulations(
            year=year,
            held=[on for on in held if on.year == year],
            missed_years=sorted(set(range(first_whole_year, year)) - {on.year for on in held}),
        ),
    )


def _default(state: State, case: DefaultCase, today: date) -> DefaultStatus:
    now, due = stage(state, case), realisation_due(state, case)
    uncovered, agents = uncovered_of(state, case), awaiting_new_loss(state)
    if now == "auctions open":
        next_step = "close_auction"
    elif case.loss_position is None or any(case is one for one in agents):
        next_step = "determine_loss"
    elif due and agents:
        next_step = f"determine_loss for {agents[0].id}, which may count an indemnity twice"
    elif due:
        next_step = "realise"
    elif any(uncovered.values()) and is_indemnified(state, case):
        next_step = "pay_indemnity"
    elif still_assessable(state, case, today):
        next_step = "demand_assessment, or await those demanded"
    elif any(unpaid_demands(state, case)):
        next_step = "collect the unpaid assessments, or withdraw_demand"
    elif any(uncovered.values()):
        next_step = "cover_from_equity"
    elif case.finalised_on:
        next_step = "finalise the earlier defaults"
    else:
        next_step = "finalise, once all is liquidated"
    return DefaultStatus(
        default=case.id,
        member=case.member,
        stage=now,
        claim=euros(sum(case.claims.values())),
        equity=euros(case.equity.total),
        uncovered=in_euros(state.uncovered(case)),
        realisation_due=due,
        would_move=in_euros(would_move(state, case)),
        would_stay_uncovered=in_euros(uncovered),
        next_step=next_step,
    )
