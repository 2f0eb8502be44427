"""A default's waterfall, as a member sees it."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Literal

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.values.money import euros
from tailrace.domain.values.priority import ASSESSMENT_LAYERS, CONTRIBUTION_LAYERS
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
from tailrace.projections.waterfall import LayerUse, Stage, Use, WaterfallLine, waterfall

_ZERO = euros(0)
# A single rank can hold a single member, whose figure its total would then give away.
_POOLED: dict[str, tuple[str, str]] = {
    **dict.fromkeys(CONTRIBUTION_LAYERS, ("contributions", "Survivors' contributions")),
    **dict.fromkeys(ASSESSMENT_LAYERS, ("assessments", "Assessments")),
}
_SHOWN_APART = ("dedicated_amount", "ssitg", "further_dedicated_amount", "equity")


class SeenLine(Seen):
    paragraph: int
    group: str
    party: str
    realised: Euros
    repaid: Euros
    layer: str


class SeenUse(Seen):
    available: Euros
    used: Euros
    repaid: Euros


class SeenLayer(SeenUse):
    layer: str
    title: str
    paragraphs: list[int]
    groups: dict[str, SeenUse]


class SeenTotal(Seen):
    realised: Euros
    repaid: Euros
    net: Euros


class SeenAuctionLine(Seen):
    auction: str
    kind: Literal["dm", "hedging"]
    group: str
    status: str
    price: None = None


class SeenClient(Seen):
    shortfall: Euros
    returned: Euros
    paid: Euros


class SeenWaterfall(SeenReport):
    """Totals that hold other members' money are multiples of `rounded_to`.

    Only the defaulter sees `losses`, `margin` and `clients`, and no member sees `trades`.
    """

    default: str
    member: str
    terminated_at: datetime
    stage: Stage
    settled: bool
    rulebook: str
    realisation_due: bool
    losses: dict[str, Euros]
    margin: dict[str, Euros]
    clients: dict[str, SeenClient]
    claims: dict[str, Euros]
    lines: list[SeenLine]
    set_off: dict[str, Euros]
    equity: Euros
    uncovered: dict[str, Euros]
    recovered: Euros
    surplus: Euros
    layers: list[SeenLayer]
    parties: dict[str, SeenTotal]
    auctions: list[SeenAuctionLine]
    trades: tuple[()]
    cash_settlements: dict[str, Euros]
    rounded_to: Euros


def seen_waterfall(view: View, member: str, default: str) -> SeenWaterfall:
    report, case = waterfall(view, default), view.state.default(default)
    is_its_own, claim = report.member == member, sum(report.claims.values(), _ZERO)
    required = euros(sum(map(case.requirement_of, case.requirements)))
    step = step_of(claim or required)
    lines = [line for line in report.lines if line.party == member]
    # What is left of the defaulter's pot comes back as a recovery, and is its own affair.
    estate = {
        name: amount if is_its_own else rounded(amount, step)
        for name, amount in (("recovered", report.recovered), ("surplus", report.surplus))
    }
    if not case.recovered_from_pot:
        estate["recovered"] = report.recovered
    return SeenWaterfall.of(
        report,
        member=name_if_its(report.member, member),
        losses=report.losses if is_its_own else {},
        margin=report.margin if is_its_own else {},
        clients={name: SeenClient.of(c) for name, c in report.clients.items() if is_its_own},
        equity=report.equity and max(step, rounded(report.equity, step)),
        lines=list(map(SeenLine.of, lines)),
        set_off={group: rounded(amount, step) for group, amount in report.set_off.items()},
        uncovered=uncovered(report.uncovered, claim, step),
        **estate,
        layers=_layers(report.layers, lines, case, step, max(step, step_of(required))),
        parties={name: SeenTotal.of(p) for name, p in only_its(report.parties, member).items()},
        auctions=[SeenAuctionLine.of(held, price=None) for held in report.auctions],
        trades=(),
        cash_settlements=only_its(report.cash_settlements, member),
        rounded_to=step,
    )


def uncovered(amounts: Mapping[str, Decimal], claim: Decimal, step: Decimal) -> dict[str, Decimal]:
    """Rounded, but never to nothing. Before anyone has paid, it is simply the claims."""
    if sum(amounts.values()) == claim:
        return dict(amounts)
    return {group: n and max(step, rounded(n, step)) for group, n in amounts.items()}


def _layers(
    layers: list[LayerUse],
    own: list[WaterfallLine],
    case: DefaultCase,
    step: Decimal,
    fund_step: Decimal,
) -> list[SeenLayer]:
    pools: dict[tuple[str, str], list[LayerUse]] = {}
    for layer in layers:
        if layer.layer in _POOLED or layer.layer in _SHOWN_APART:
            pools.setdefault(_POOLED.get(layer.layer, (layer.layer, layer.title)), []).append(layer)
    found = []
    for (name, title), pool in pools.items():
        lines = [line for line in own if line.layer in (layer.layer for layer in pool)]
        whole = _added(list(pool))
        groups = {g: _added([layer.groups[g] for layer in pool]) for g in pool[0].groups}
        steps = fund_step, step
        if name == "dedicated_amount":
            whole, groups = _without_penalties(whole, groups, case)
        if name in ("dedicated_amount", "ssitg"):
            steps = (step_of(whole.available, 3),) * 2
        elif name in ("further_dedicated_amount", "equity"):
            steps = step, step
        found.append(
            SeenLayer(
                **vars(_rounded(whole, lines, *steps)),
                layer=name,
                title=title,
                paragraphs=sorted(paragraph for layer in pool for paragraph in layer.paragraphs),
                groups={
                    group: _rounded(use, [line for line in lines if line.group == group], *steps)
                    for group, use in groups.items()
                },
            )
        )
    return found


def _added(uses: list[Use]) -> Use:
    return Use(**{name: sum((getattr(u, name) for u in uses), _ZERO) for name in Use.model_fields})


def _without_penalties(
    whole: Use, groups: dict[str, Use], case: DefaultCase
) -> tuple[Use, dict[str, Use]]:
    paid = case.grounds.penalties if case.grounds else case.house.penalties
    available = without_penalties(whole.available, euros(sum(paid.values())))
    used = min(whole.used, available)
    left = Use(available=available, used=used, repaid=max(_ZERO, whole.repaid - whole.used + used))

    def scaled(use: Use, name: str) -> Decimal:
        part, before, after = (getattr(one, name) for one in (use, whole, left))
        return euros(int(100 * part * after / before)) if before else _ZERO

    return left, {
        group: Use(**{name: scaled(use, name) for name in Use.model_fields})
        for group, use in groups.items()
    }


def _rounded(use: Use, own: list[WaterfallLine], had_step: Decimal, step: Decimal) -> SeenUse:
    """No total is shown below the member's own part of it, and a spent layer shows as spent."""
    repaid = max(rounded(use.repaid, step), sum((line.repaid for line in own), _ZERO))
    used = max(rounded(use.used, step), sum((line.realised for line in own), _ZERO))
    available = rounded(use.available, had_step)
    if use.available >= use.used:
        available = used if use.available == use.used else max(available, used)
    return SeenUse(available=available, used=used, repaid=min(repaid, used))
