"""What a member may see of a report: its own figures and the fund's totals.

A report that has no rule here cannot be shown to a member at all.
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, TypeVar

from tailrace.domain.values.priority import ASSESSMENT_LAYERS, CONTRIBUTION_LAYERS
from tailrace.projections.auction import DmAuctionReport, HedgingAuctionReport, UnitReport
from tailrace.projections.balances import Balances, MemberBalance
from tailrace.projections.dossier import Dossier
from tailrace.projections.explanation.model import Evidence, Explanation
from tailrace.projections.obligations import Obligation
from tailrace.projections.period import Period
from tailrace.projections.report import Part, Report
from tailrace.projections.statement import Statement
from tailrace.projections.status import Status
from tailrace.projections.waterfall import LayerUse, Use, Waterfall

P = TypeVar("P", bound=Part)
R = TypeVar("R", bound=Report)
V = TypeVar("V")

WITHHELD = "(withheld)"
# A single rank can hold a single member, whose figure its total would then give away.
_POOLED: dict[str, tuple[str, str]] = {
    **dict.fromkeys(CONTRIBUTION_LAYERS, ("contributions", "Survivors' contributions")),
    **dict.fromkeys(ASSESSMENT_LAYERS, ("assessments", "Assessments")),
}


def for_member(report: R, member: str) -> R:
    return _RULES[type(report)](report, member)  # type: ignore[no-any-return]


def _replaced(part: P, **changes: object) -> P:
    return part.model_copy(update=changes)


def _only_its(by_member: Mapping[str, V], member: str) -> dict[str, V]:
    return {name: value for name, value in by_member.items() if name == member}


def _name_if_its(name: str | None, member: str) -> str | None:
    return name if name in (None, member) else WITHHELD


def _coarse(amount: Decimal) -> Decimal:
    """Two significant digits: exact totals before and after a payment would give it away."""
    return round(amount, 1 - amount.adjusted()).quantize(amount) if amount >= 1 else amount


def _blurred(part: P, *totals: str) -> P:
    return _replaced(part, **{name: _coarse(getattr(part, name)) for name in totals})


def _account(account: MemberBalance, member: str) -> MemberBalance:
    return _replaced(account, agent=_name_if_its(account.agent, member))


def _obligations(owed: list[Obligation], member: str) -> list[Obligation]:
    """An agent sees what it owes for its ISA Direct members, and each of them its own part."""
    return [
        _replaced(item, party=_name_if_its(item.party, member))
        for item in owed
        if member in (item.party, item.on_behalf_of)
    ]


def _balances(report: Balances, member: str) -> Balances:
    accounts = _only_its(report.members, member)
    return _replaced(
        _blurred(report, "contributions", "excess", "unused_assessments"),
        members={name: _account(accounts[name], member) for name in accounts},
        groups={name: _blurred(group, "contributions") for name, group in report.groups.items()},
    )


def _statement(report: Statement, member: str) -> Statement:
    if report.party != member or report.account is None:
        raise ValueError("a member sees no statement but its own")
    return _replaced(
        report,
        account=_account(report.account, member),
        obligations=_obligations(report.obligations, member),
    )


def _status(report: Status, member: str) -> Status:
    return _replaced(
        report,
        defaults=[
            _replaced(
                case,
                member=_name_if_its(case.member, member),
                would_move=_only_its(case.would_move, member),
            )
            for case in report.defaults
        ],
        obligations=_obligations(report.obligations, member),
    )


def _period(report: Period, member: str) -> Period:
    groups = {name: _blurred(group, "cap", "delivered") for name, group in report.groups.items()}
    return _replaced(report, members=_only_its(report.members, member), groups=groups)


def _added(uses: list[Use], pooled: bool) -> dict[str, Any]:
    sums = {
        name: sum((getattr(use, name) for use in uses), Decimal(0)) for name in Use.model_fields
    }
    if pooled and sums["available"] > sums["used"]:
        sums["available"] = max(_coarse(sums["available"]), sums["used"])
    return sums


def _pooled(layers: list[LayerUse]) -> list[LayerUse]:
    pools: dict[tuple[str, str], list[LayerUse]] = {}
    for layer in layers:
        if layer.layer not in ("defaulter", "agent"):
            pools.setdefault(_POOLED.get(layer.layer, (layer.layer, layer.title)), []).append(layer)
    return [
        LayerUse(
            **_added([*pool], pool[0].layer in _POOLED),
            layer=name,
            title=title,
            paragraphs=sorted(paragraph for layer in pool for paragraph in layer.paragraphs),
            groups={
                g: Use(**_added([layer.groups[g] for layer in pool], pool[0].layer in _POOLED))
                for g in pool[0].groups
            },
        )
        for (name, title), pool in pools.items()
    ]


def _waterfall(report: Waterfall, member: str) -> Waterfall:
    close_out: dict[str, object] = {} if report.member == member else {"losses": {}, "margin": {}}
    return _replaced(
        report,
        **close_out,
        member=_name_if_its(report.member, member),
        lines=[line for line in report.lines if line.party == member],
        layers=_pooled(report.layers),
        parties=_only_its(report.parties, member),
        auctions=[_replaced(held, price=None) for held in report.auctions],
        trades=[],
        cash_settlements=_only_its(report.cash_settlements, member),
    )


def _without_threshold(unit: UnitReport) -> UnitReport:
    bids = {name: _replaced(bid, above_threshold=None) for name, bid in unit.bids.items()}
    return _replaced(unit, threshold=None, bids=bids)


def _dm_auction(report: DmAuctionReport, member: str) -> DmAuctionReport:
    # A medium bid's fraction and the threshold together give the margin, and so the winning bid.
    shown = {
        name: _without_threshold(unit) if unit.classes.get(member) == "medium" else unit
        for name, unit in report.units.items()
    }
    units = {
        name: _replaced(
            unit,
            winner=_name_if_its(unit.winner, member),
            price=unit.price if unit.winner == member else None,
            # With the threshold, these two would give the winning bid away.
            mid=None,
            initial_margin=None,
            classes=_only_its(unit.classes, member),
            mandatory=[name for name in unit.mandatory if name == member],
            reasons=_only_its(unit.reasons, member),
            bids=_only_its(unit.bids, member),
        )
        for name, unit in shown.items()
    }
    return _replaced(
        report,
        units=units,
        ranks=_only_its(report.ranks, member),
        penalties=_only_its(report.penalties, member),
        selected_participants=dict.fromkeys(
            _only_its(report.selected_participants, member), WITHHELD
        ),
    )


def _hedging_auction(report: HedgingAuctionReport, member: str) -> HedgingAuctionReport:
    return _replaced(
        report,
        hedge=None,  # 4.2 (2) (vi)
        residual=None,  # Its price is another member's bid, and points to the hedge.
        ranks=_only_its(report.ranks, member),
        won=_only_its(report.won, member),
        invited=[name for name in report.invited if name == member],
        bids=_only_its(report.bids, member),
        missed=_only_its(report.missed, member),
    )


def _entries(entries: list[Evidence], member: str) -> list[Evidence]:
    """Notes and actors' names are free text, and may name anyone."""
    return [
        _replaced(entry, note=None, actor=WITHHELD, member=_name_if_its(entry.member, member))
        for entry in entries
    ]


def _explanation(report: Explanation, member: str) -> Explanation:
    visible = report.narrowed(lambda item: item.party in (None, member))
    # A claim's arithmetic has the defaulter's margin in it.
    items = [_replaced(item, steps=[]) if item.kind == "claim" else item for item in visible.items]
    return _replaced(
        visible, party=member, items=items, evidence=_entries(visible.evidence, member)
    )


def _dossier(report: Dossier, member: str) -> Dossier:
    steps = [s for s in report.timeline if s.member in (None, member) or s.command == "terminate"]
    return _replaced(
        report,
        timeline=_entries(steps, member),
        waterfall=_waterfall(report.waterfall, member),
        auctions=[for_member(held, member) for held in report.auctions],
        advice=[],
        explanation=_explanation(report.explanation, member),
    )


_RULES: dict[type[Report], Callable[[Any, str], Any]] = {
    Balances: _balances,
    DmAuctionReport: _dm_auction,
    Dossier: _dossier,
    Explanation: _explanation,
    HedgingAuctionReport: _hedging_auction,
    Period: _period,
    Statement: _statement,
    Status: _status,
    Waterfall: _waterfall,
}
