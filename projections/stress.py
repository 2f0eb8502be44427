"""The results of stress runs."""

from decimal import Decimal

from tailrace.projections.report import Euros, Part, Report


class WorstLoss(Part):
    """Contribution plus assessments realised. Without a loss, `scenario` is null."""

    loss: Euros
    scenario: str | None
    defaulters: list[str]
    contribution: Euros


class StressCase(Part):
    scenario: str
    defaulters: list[str]
    claims: Euros
    deepest_paragraph: int
    beyond_prefunded: Euros
    uncovered: Euros


class Stress(Report):
    scenarios: int
    cases: int
    members: dict[str, WorstLoss]
    deepest_paragraph: int
    deepest_case: StressCase | None
    worst_pair: StressCase | None
    prefunded_covers_worst_pair: bool | None
    notices: list[str]


class Threshold(Part):
    """The layer pays as soon as the loss beyond margin is `above` this."""

    layer: str
    title: str
    above: Euros


class Thresholds(Report):
    member: str
    split: dict[str, Decimal]  # In percent.
    layers: list[Threshold]
