"""Tables of stress runs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tailrace.adapters.tables.model import Document, Gauge, Table, listed

if TYPE_CHECKING:
    from tailrace.projections.stress import Stress, Thresholds


def stress(report: Stress) -> Document:
    notes = [
        f"Scenarios: {report.scenarios}. Cases: {report.cases:,}. "
        f"The deepest paragraph reached is {report.deepest_paragraph or 'none'}."
    ]
    if report.worst_pair:
        verb = "cover" if report.prefunded_covers_worst_pair else "do NOT cover"
        notes.append(f"The prefunded layers {verb} the worst pair.")
    cases = [
        (
            title,
            c.scenario,
            listed(c.defaulters),
            c.claims,
            c.deepest_paragraph,
            c.beyond_prefunded,
            c.uncovered,
        )
        for title, c in (("Worst pair", report.worst_pair), ("First deepest", report.deepest_case))
        if c
    ]
    members = [
        (name, worst.loss, worst.contribution, worst.scenario, listed(worst.defaulters))
        for name, worst in sorted(report.members.items(), key=lambda item: -item[1].loss)
    ]
    depth = ("Claims", "Paragraph", "Beyond prefunded", "Uncovered")
    tables = [
        Table("Cases", ("Case", "Scenario", "Defaulters", *depth), cases),
        Table(
            "Members", ("Member", "Worst loss", "Contribution", "Scenario", "Defaulters"), members
        ),
    ]
    return Document("Stress", tables, notes + report.notices, main="Members")


def thresholds(report: Thresholds) -> Document:
    scale = max(layer.above for layer in report.layers)
    rows = [(layer.title, Gauge(layer.above, scale), layer.above) for layer in report.layers]
    notes = [
        f"The loss is split: {listed(f'{g} {share}%' for g, share in report.split.items())}.",
        "Everyone ranks as standard, and assessments are delivered in full.",
    ]
    table = Table("Layers", ("Layer", "", "First touched by a loss above"), rows)
    return Document(f"Where a default of {report.member} reaches each layer", [table], notes)
