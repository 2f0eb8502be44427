"""A default's explanation and its story, as a member sees them."""

from datetime import datetime
from typing import Literal

from tailrace.projections.explanation.explain import explain
from tailrace.projections.explanation.model import ExplainedKind, Narrowable
from tailrace.projections.report import Euros, View
from tailrace.projections.seen.base import WITHHELD, Seen, SeenReport, name_if_its
from tailrace.projections.story.exceptions import Kind
from tailrace.projections.story.story import Step, story


class SeenExplained(Seen):
    kind: ExplainedKind
    title: str
    clause: str
    party: str | None
    group: str | None
    paragraph: int | None
    layer: str | None
    amount: Euros
    revision: int
    steps: list[str]
    readings: list[str]
    positions: list[int]


class SeenEvidence(Seen):
    """Notes and actors' names are free text, and may name anyone."""

    position: int
    command: str
    member: str | None
    actor: Literal["(withheld)"]
    at: datetime
    recorded_at: datetime
    revision: int
    note: None


class SeenReading(Seen):
    clause: str
    choice: str
    reason: str


class SeenExplanation(SeenReport, Narrowable):
    subject: str
    party: str
    rulebook: str
    realisation_due: bool
    items: list[SeenExplained]
    evidence: list[SeenEvidence]
    readings: dict[str, SeenReading]


def seen_explanation(view: View, member: str, name: str) -> SeenExplanation:
    report = explain(view, name, member, exact=False)
    # Other members' items are left out already. A claim's arithmetic has the defaulter's margin
    # and its clients in it, and a set-off is of the defaulter's money.
    plain = {"steps": [], "readings": ["netting"]}
    items = [item if item.party else item.model_copy(update=plain) for item in report.items]
    report = report.model_copy(update={"items": items}).narrowed(
        lambda item: item.party == member or item.kind == "claim"
    )
    return SeenExplanation.of(
        report,
        items=list(map(SeenExplained.of, report.items)),
        evidence=[
            SeenEvidence.of(e, member=name_if_its(e.member, member), actor=WITHHELD, note=None)
            for e in report.evidence
        ],
        readings={key: SeenReading.of(reading) for key, reading in report.readings.items()},
    )


class SeenCost(Seen):
    realised: Euros
    repaid: Euros
    penalties: Euros
    net: Euros


class SeenException(Seen):
    kind: Kind
    text: str
    position: int | None
    amount: Euros | None


class SeenInput(Seen):
    position: int
    text: str
    restated_by: int | None


class SeenStep(Seen):
    kind: Literal["fact", "decision", "correction"]
    position: int
    known_before: int
    at: datetime
    recorded_at: datetime
    command: str
    auction: str | None
    text: str
    late: bool
    reversed_by: int | None
    loss: SeenInput | None
    restated_inputs: list[SeenInput]


class SeenStory(SeenReport):
    default: str
    party: str
    summary: list[str]
    costs: dict[str, SeenCost]
    exceptions: list[SeenException]
    steps: list[SeenStep]


def seen_story(view: View, member: str, default: str) -> SeenStory:
    told = story(view, default, member, to_party=True)
    return SeenStory.of(
        told,
        costs={name: SeenCost.of(cost) for name, cost in told.costs.items()},
        exceptions=list(map(SeenException.of, told.exceptions)),
        steps=[_step(one) for step in told.steps for one in step.parts or [step]],
    )


def _step(step: Step) -> SeenStep:
    return SeenStep.of(
        step,
        loss=step.loss and SeenInput.of(step.loss),
        restated_inputs=list(map(SeenInput.of, step.restated_inputs)),
    )
