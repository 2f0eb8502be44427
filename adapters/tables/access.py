"""The record of access as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tailrace.adapters.tables.model import Document, Table

if TYPE_CHECKING:
    from tailrace.application.access_record import AccessRecord


def access(report: AccessRecord) -> Document:
    rows = [
        (e.at, e.what, e.person, f"{e.role} {e.member or ''}".strip(), e.token, e.by, e.until)
        for e in report.events
    ]
    table = Table("Access", ("When", "What", "Person", "Role", "Token", "By", "Until"), rows)
    note = f"It has every token, and the sessions since {report.sessions_since}."
    return Document("The record of access", [table], [note])
