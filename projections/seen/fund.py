"""The fund, as a member sees it."""

from datetime import date, datetime
from decimal import Decimal

from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.kinds import MemberKind
from tailrace.domain.values.money import euros
from tailrace.projections import balances as whole
from tailrace.projections.balances import MemberBalance, Standing
from tailrace.projections.history import History
from tailrace.projections.obligations import Obligation, ObligationKind
from tailrace.projections.period import Phase, period
from tailrace.projections.report import Euros, View
from tailrace.projections.seen.base import (
    Seen,
    SeenReport,
    name_if_its,
    only_its,
    rounded,
    step_of,
    without_penalties,
)
from tailrace.projections.seen.waterfall import SeenLine, uncovered
from tailrace.projections.statement import statement
from tailrace.projections.status import status
from tailrace.projections.waterfall import Stage


class SeenAccount(Seen):
    contribution: Euros
    excess: Euros
    name: str | None
    kind: MemberKind
    agent: str | None
    standing: Standing
    requirement: Euros
    drawn: Euros
    shortfall: Euros
    unused_assessments: Euros
    slices: dict[str, Euros]
    securities: dict[str, Euros]


class SeenGroup(Seen):
    margin: Euros
    contributions: Euros
    dedicated_amount: Euros
    ssitg: Euros


class SeenBalances(SeenReport):
    """Totals of members' money are multiples of `rounded_to`."""

    members: dict[str, SeenAccount]
    dedicated_amount: Euros
    ssitg: Euros
    further_dedicated_amount: Euros
    contributions: Euros
    excess: Euros
    unused_assessments: Euros
    groups: dict[str, SeenGroup]
    rounded_to: Euros


def _account(account: MemberBalance, member: str) -> SeenAccount:
    return SeenAccount.of(account, agent=name_if_its(account.agent, member))


def seen_balances(view: View, member: str) -> SeenBalances:
    report, fund = whole.balances(view), view.state.fund
    step = step_of(sum((one.requirement for one in report.members.values()), Decimal(0)))
    dedicated = without_penalties(report.dedicated_amount, euros(sum(fund.penalties.values())))
    house = {
        layer: rounded(amount, step_of(euros(fund.published.get(f"house:{layer}", 0)), 3))
        for layer, amount in (("dedicated_amount", dedicated), ("ssitg", report.ssitg))
    }
    slices = {layer: whole.sliced(int(n.scaleb(2)), fund.margins) for layer, n in house.items()}
    # The groups' parts are made to add up to the rounded total.
    own_steps = {
        g: int(rounded(one.contributions, step) / step) for g, one in report.groups.items()
    }
    steps = whole.sliced(int(rounded(report.contributions, step) / step), own_steps)
    further = report.further_dedicated_amount
    return SeenBalances.of(
        report,
        members={n: _account(one, member) for n, one in only_its(report.members, member).items()},
        **house,
        further_dedicated_amount=rounded(further, step_of(further)),
        contributions=rounded(report.contributions, step),
        excess=rounded(report.excess, step),
        unused_assessments=rounded(report.unused_assessments, step),
        groups={
            name: SeenGroup.of(
                group,
                contributions=step * steps.get(name, 0),
                **{layer: euros(parts.get(name, 0)) for layer, parts in slices.items()},
            )
            for name, group in report.groups.items()
        },
        rounded_to=step,
    )


class SeenObligation(Seen):
    kind: ObligationKind
    party: str
    amount: Euros | None
    due: date | None
    clause: str
    overdue: bool
    reference: str
    what: str
    on_behalf_of: str | None
    payable_by: str
    payment_reference: str | None


def own_obligations(owed: list[Obligation], member: str) -> list[SeenObligation]:
    """An agent sees what it owes for its ISA Direct members, and each of them its own part."""
    return [
        SeenObligation.of(
            item,
            party=name_if_its(item.party, member),
            payable_by=HOUSE if item.payable_by == HOUSE else name_if_its(item.payable_by, member),
        )
        for item in owed
        if member in (item.party, item.on_behalf_of)
    ]


class SeenMovement(Seen):
    position: int
    at: datetime
    what: str
    reference: str
    clause: str
    paid_in: Euros
    assessments: Euros
    fund: Euros
    balance: Euros


class SeenStatement(SeenReport):
    party: str
    account: SeenAccount | None
    requirement: dict[str, Euros]
    movements: list[SeenMovement]
    defaults: dict[str, list[SeenLine]]
    obligations: list[SeenObligation]


def seen_statement(view: View, member: str) -> SeenStatement:
    report = statement(view, member)
    return SeenStatement.of(
        report,
        account=report.account and _account(report.account, member),
        movements=list(map(SeenMovement.of, report.movements)),
        defaults={name: list(map(SeenLine.of, lines)) for name, lines in report.defaults.items()},
        obligations=own_obligations(report.obligations, member),
    )


class SeenPeriodSummary(Seen):
    number: int
    start: date
    end: date
    latest_end: date
    phase: Phase
    defaults: list[str]


class SeenDefault(Seen):
    default: str
    member: str
    stage: Stage
    claim: Euros
    uncovered: dict[str, Euros]
    realisation_due: bool
    would_move: dict[str, Euros]
    next_step: str


class SeenHeld(Seen):
    party: str
    amount: Euros
    held_by: str
    what: str


class SeenSimulations(Seen):
    year: int
    held: list[date]
    missed_years: list[int]


class SeenStatus(SeenReport):
    as_of: date
    defaults: list[SeenDefault]
    finalised: list[str]
    held: list[SeenHeld]
    periods: list[SeenPeriodSummary]
    obligations: list[SeenObligation]
    simulations: SeenSimulations


def seen_status(view: View, member: str) -> SeenStatus:
    report = status(view)
    return SeenStatus.of(
        report,
        defaults=[
            SeenDefault.of(
                case,
                member=name_if_its(case.member, member),
                uncovered=uncovered(case.uncovered, case.claim, step_of(case.claim)),
                would_move=only_its(case.would_move, member),
            )
            for case in report.defaults
        ],
        held=[SeenHeld.of(one) for one in report.held if one.party == member],
        periods=list(map(SeenPeriodSummary.of, report.periods)),
        obligations=own_obligations(report.obligations, member),
        simulations=SeenSimulations.of(report.simulations),
    )


class SeenAssessed(Seen):
    cap: Euros
    demanded: Euros
    delivered: Euros


class SeenOwnAssessments(SeenAssessed):
    liable: bool


class SeenPeriod(SeenReport):
    """The groups' totals are multiples of `rounded_to`."""

    start: date | None
    end: date | None
    periods: list[SeenPeriodSummary]
    groups: dict[str, SeenAssessed]
    members: dict[str, SeenOwnAssessments]
    rounded_to: Euros


def seen_period(view: View, member: str) -> SeenPeriod:
    report = period(view)
    step = step_of(sum((group.cap for group in report.groups.values()), Decimal(0)))
    return SeenPeriod.of(
        report,
        periods=list(map(SeenPeriodSummary.of, report.periods)),
        groups={
            name: SeenAssessed(
                **{
                    field: rounded(getattr(group, field), step)
                    for field in SeenAssessed.model_fields
                }
            )
            for name, group in report.groups.items()
        },
        members={n: SeenOwnAssessments.of(a) for n, a in only_its(report.members, member).items()},
        rounded_to=step,
    )


class SeenTotals(Seen):
    contributions: Euros
    excess: Euros
    dedicated_amount: Euros
    ssitg: Euros
    further_dedicated_amount: Euros
    unused_assessments: Euros


class SeenPoint(SeenTotals):
    date: date


class SeenDecision(Seen):
    position: int
    last_position: int
    at: datetime
    what: str


class SeenHistory(SeenReport):
    member: str
    group: str | None
    first_day: date
    last_day: date
    opening: SeenTotals
    points: list[SeenPoint]
    decisions: list[SeenDecision]


def seen_history(own: History) -> SeenHistory:
    """Of the member's own part, which the fund's history, having no member, cannot pass for."""
    return SeenHistory.of(
        own,
        opening=SeenTotals.of(own.opening),
        points=list(map(SeenPoint.of, own.points)),
        decisions=list(map(SeenDecision.of, own.decisions)),
    )
