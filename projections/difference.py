"""What differs between two states, party by party."""

from datetime import datetime
from typing import Literal

from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.holdings import Holdings
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import totals
from tailrace.domain.values.money import Cents, euros
from tailrace.domain.values.prorata import add_to
from tailrace.projections.balances import assessments_held
from tailrace.projections.layers import Layers, RunningLayers
from tailrace.projections.report import Change as Change
from tailrace.projections.report import Euros, Part, Report, View, change
from tailrace.projections.waterfall import Waterfall, party_totals

FiguresByName = dict[str, dict[str, Cents]]


class LineChange(Part):
    default: str
    paragraph: int
    group: str
    party: str
    realised: Euros  # This and the next are changes.
    repaid: Euros
    realised_before: Euros
    realised_after: Euros


class Correction(Part):
    """`corrects` is the position of the entry that it puts right. A late fact has none."""

    kind: Literal["restatement", "late_fact"]
    position: int
    corrects: int | None
    at: datetime
    recorded_at: datetime
    actor: str
    approved_by: str | None
    text: str


class Difference(Report):
    """`layers` has all six totals. `parties` and `defaults` have each figure that changed, by name.

    `corrections` are the entries in between that put the first moment right.
    """

    from_position: int
    layers: dict[str, Change]
    parties: dict[str, dict[str, Change]]
    defaults: dict[str, dict[str, Change]]
    lines: list[LineChange]
    corrections: list[Correction]
    notices: list[str]


class Comparison(Report):
    """`before` is what a party paid as booked, and `after` what it would have paid."""

    default: str
    booked_rulebook: str
    rulebook: str
    dedicated_amount_basis: str
    parties: dict[str, Change]
    equity: Change
    uncovered: Change
    notices: list[str]
    waterfall: Waterfall


def difference(
    before: View,
    after: View,
    notices: list[str] | None = None,
    *,
    corrections: list[Correction] | None = None,
) -> Difference:
    pairs = zip(*(RunningLayers().of(view.state) for view in (before, after)), strict=True)
    return Difference(
        **after.heading,
        from_position=before.position,
        layers={name: change(*pair) for name, pair in zip(Layers._fields, pairs, strict=True)},
        corrections=corrections or [],
        parties=_changes(_parties(before.state), _parties(after.state)),
        defaults=_changes(_defaults(before.state), _defaults(after.state)),
        lines=_lines(before.state, after.state),
        notices=notices or [],
    )


def _changes(before: FiguresByName, after: FiguresByName) -> dict[str, dict[str, Change]]:
    found = {}
    for name in sorted(before | after):
        old, new = before.get(name, {}), after.get(name, {})
        pairs = {figure: (old.get(figure, 0), new.get(figure, 0)) for figure in new | old}
        if changed := {
            figure: change(*pair) for figure, pair in pairs.items() if pair[0] != pair[1]
        }:
            found[name] = changed
    return found


def _parties(state: State) -> FiguresByName:
    assessments, holdings = assessments_held(state), Holdings(state)
    figures = {
        name: {
            "requirement": member.total_requirement,
            "contribution": holdings.contribution(member),
            "excess": state.held(member) - holdings.contribution(member),
            "unused_assessments": assessments.get(name, 0),
            "paid_in": -state.balance(accounts.outside(name)),
        }
        for name, member in state.members.items()
    }
    figures[accounts.HOUSE] = {
        "dedicated_amount": state.balance(accounts.DEDICATED_AMOUNT),
        "ssitg": state.balance(accounts.SSITG),
        "further_dedicated_amount": state.balance(accounts.FURTHER_DEDICATED_AMOUNT),
        "paid_in": -state.balance(accounts.outside(accounts.HOUSE)),
    }
    for case in state.defaults.values():
        for party, (realised, repaid) in party_totals(case).items():
            add_to(figures[party], {"realised": realised, "repaid": repaid})
    return figures


def _defaults(state: State) -> FiguresByName:
    return {
        case.id: {
            "claim": sum(case.claims.values()),
            "uncovered": sum(state.uncovered(case).values()),
            "equity": case.equity.total,
            "equity_repaid": case.equity.repaid,
            "recovered": case.recovered,
            "owed_to_clients": sum(map(case.clients.owed, case.clients.closed_out)),
            "surplus": state.balance(accounts.surplus(case.id)),
        }
        for case in state.defaults.values()
    }


def _lines(before: State, after: State) -> list[LineChange]:
    found = []
    for name in before.defaults | after.defaults:
        old, new = before.defaults.get(name), after.defaults.get(name)
        realised = totals(new.lines if new else [], less=old.lines if old else [])
        repaid = totals(new.repaid if new else [], less=old.repaid if old else [])
        was = totals(old.lines if old else [])
        found += [
            LineChange(
                default=name,
                paragraph=key[0],
                group=key[1],
                party=key[2],
                realised=euros(amount),
                repaid=euros(repaid.get(key, 0)),
                realised_before=euros(was.get(key, 0)),
                realised_after=euros(was.get(key, 0) + amount),
            )
            for key, amount in sorted(realised.items())
            if amount or repaid.get(key)
        ]
    return found
