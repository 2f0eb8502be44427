"""Tables of a default's story, and of corrections."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tailrace.adapters.tables.model import Document, Row, Table, by, listed
from tailrace.projections.story.words import in_a_row

if TYPE_CHECKING:
    from tailrace.projections.difference import Correction
    from tailrace.projections.seen.reasons import SeenStory
    from tailrace.projections.story.corrections import Corrections
    from tailrace.projections.story.story import Story

EXCEPTIONS = {
    "restatement": "Restatements",
    "late_fact": "Late facts",
    "departure": "Departures from advice",
    "late_duty": "Duties met late",
    "open_duty": "Duties still open",
    "unpaid_debt": "Debts unpaid",
}


def story(report: Story | SeenStory) -> Document:
    steps: list[Row] = []
    for step in report.steps:
        marks = [step.kind, *["late"] * step.late]
        marks += [f"reversed at {step.reversed_by}"] * bool(step.reversed_by)
        said = [*dict.fromkeys([step.text, vars(step).get("own"), vars(step).get("duties")])]
        if step.loss:
            said.append(f"It rested on {step.loss.text}, in entry {step.loss.position}.")
        if restated := step.restated_inputs:
            pairs = (f"entry {one.position} by {one.restated_by}" for one in restated)
            said.append(f"Of its inputs, these were later restated: {listed(pairs)}.")
        text = in_a_row(said)
        steps.append((step.position, step.at, step.recorded_at, by(step), listed(marks), text))
    sums = ("Realised", "Repaid", "Penalties", "Net")
    costs = [(name, c.realised, c.repaid, c.penalties, c.net) for name, c in report.costs.items()]
    tables = [
        Table(
            "Exceptions",
            ("Kind", "Position", "What"),
            [(EXCEPTIONS[one.kind], one.position, one.text) for one in report.exceptions],
        ),
        Table("Timeline", ("Position", "Business time", "Recorded", "By", "Kind", "What"), steps),
        Table("Who bore what", ("Party", *sums), costs, sums),
    ]
    whom = f" for {report.party}" if report.party else ""
    title = f"The story of default {report.default}{whom}"
    return Document(title, tables, [*report.summary], main="Timeline")


def put_right(corrections: list[Correction]) -> Table:
    rows = [(c.position, c.at, c.recorded_at, by(c), c.text) for c in corrections]
    return Table("Corrections", ("Position", "Business time", "Recorded", "By", "What"), rows)


def corrections(report: Corrections) -> Document:
    notes = [] if report.corrections else ["Nothing of this moment was put right later."]
    return Document("What was later put right", [put_right(report.corrections)], notes)
