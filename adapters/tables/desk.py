"""Tables of a default's desk, and of a member's notices and proofs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tailrace.adapters.tables.fund import obligations
from tailrace.adapters.tables.model import Document, Table, by, listed, text
from tailrace.adapters.tables.proposals import pending

if TYPE_CHECKING:
    from tailrace.projections.desk.model import Desk, DeskStep
    from tailrace.projections.seen.notices import SeenNotices
    from tailrace.projections.seen.proofs import SeenProofs


def desk(report: Desk) -> Document:
    loss = "not stated yet" if report.loss is None else f"EUR {report.loss:,f}"
    notes = [
        f"Member {report.member}. Loss beyond margin: {loss}. Covered: EUR {report.covered:,f}. "
        f"Uncovered: EUR {report.uncovered:,f}.",
        *(f"Next: {step.title}." for step in report.steps if step.key == report.next),
    ]
    if count := report.notices_to_issue:
        notes.append(f"Notices that `issue_notices` has yet to book: {count:,}.")
    steps = [(s.title, s.state, _commands(s), _remarks(s)) for s in report.steps]
    deadlines = [(d.at or d.on, d.has_passed, d.what) for d in report.deadlines]
    objections = [(o.member, o.notice, o.line, o.reason) for o in report.objections]
    tables = [
        pending(report.proposals),
        Table("Steps", ("Step", "State", "Commands", "Remarks"), steps),
        Table("Deadlines", ("When", "Passed", "What"), deadlines),
        obligations(report.duties).without("Payment reference"),
        Table("Objections", ("Member", "Notice", "Line", "Reason"), objections),
    ]
    return Document(f"Desk of default {report.default}", tables, notes, main="Steps")


def _commands(step: DeskStep) -> str:
    forms = (action.form for action in step.actions if step.state != "done")
    return listed(form for form in dict.fromkeys(forms) if form not in ("payments", "ticket"))


def _remarks(step: DeskStep) -> str:
    done = [f"By {by(one)}, {text(one.at)}." for one in step.done[-1:]]
    return " ".join(filter(None, [step.why, *step.facts, *done]))


def notices(report: SeenNotices) -> Document:
    heads = [
        (n.reference, n.at, n.kind, n.amount, n.due, n.clause, n.taken_back, n.payment_reference)
        for n in report.notices
    ]
    lines = [
        (n.reference, line.line, line.amount, line.clause, line.what)
        for n in report.notices
        for line in n.lines
    ]
    columns = (
        "Reference",
        "Dated",
        "Of",
        "Amount",
        "Due",
        "Clause",
        "Taken back",
        "Payment reference",
    )
    tables = [
        Table("Notices", columns, heads),
        Table("Lines", ("Reference", "Line", "Amount", "Clause", "What"), lines),
    ]
    return Document(f"Notices to {report.member}", tables, main="Notices")


def proofs(report: SeenProofs) -> Document:
    rows = [
        (one.position, one.at, one.state.replace("_", " "), one.taken_back, one.what)
        for one in report.items
    ]
    note = "No checkpoint is published."
    if report.covered:
        note = f"The last published checkpoint covers the first {report.covered:,} events."
    table = Table("Proofs", ("Event", "Dated", "Proof", "Taken back", "What"), rows)
    return Document(f"Proofs for {report.member}", [table], [note], main="Proofs")
