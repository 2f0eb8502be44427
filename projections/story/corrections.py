"""What was later put right of the ledger as it stood at some moment."""

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import Entry
from tailrace.projections.difference import Correction
from tailrace.projections.report import Report
from tailrace.projections.story.exceptions import restatement
from tailrace.projections.story.narrator import Narrator
from tailrace.projections.story.record import Restated


class Corrections(Report):
    corrections: list[Correction]


def correction(state: State, new: Entry, old: Entry | None) -> Correction:
    events = [*new.outcome, *(old.outcome if old else [])]
    named = (vars(event).get("default") for event in events)
    by = Narrator(state, next(filter(None, named), ""))
    return Correction(
        kind="restatement" if old else "late_fact",
        position=new.position,
        corrects=old.position if old else None,
        at=new.header.at,
        recorded_at=new.header.recorded_at,
        actor=new.header.actor,
        approved_by=new.approver,
        text=restatement(Restated(old, new), by) if old else f"Booked late: {by.tell(new)}",
    )
