"""Step 3: from figures to commands, with ids that make an import safe to run twice."""

from dataclasses import replace
from datetime import datetime

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.commands.making import make_commands
from tailrace.adapters.imports.commands.payments import recognise_payments
from tailrace.adapters.imports.commands.replacing import recognise_figures
from tailrace.adapters.imports.kinds import STRESS, kind_named
from tailrace.adapters.imports.layout import read_table
from tailrace.adapters.imports.options import TableOptions
from tailrace.application.journal import Journal
from tailrace.application.submission import Given, Submission
from tailrace.domain.aggregates.state import State
from tailrace.domain.values.money import ByGroup
from tailrace.projections.holdings import TableRead


def read_import(
    name: str,
    upload: Upload,
    journal: Journal,
    at: datetime | None,
    options: TableOptions,
    now: datetime,
) -> Submission:
    kind, state, options = kind_named(name), journal.state(), replace(options, dated=at is None)
    content = read_table(upload, kind, state, options)
    rows, notices = make_commands(content, kind, state, at)
    file = upload.source  # It hashes the whole file.
    if kind.payments:
        recognise_payments(rows, file, journal, options.overlap, now)
    else:
        recognise_figures(rows, file, journal, options)
    return Submission(
        [
            Given(
                row.fields | {"id": row.id},
                row.where,
                booked=row.booked.position if row.booked else None,
            )
            for row in rows
        ],
        file,
        notices=content.notices + notices,
        table=TableRead(kind=kind.name, file=file.name, sheet=content.sheet or None),
    )


def read_scenarios(
    upload: Upload, state: State, options: TableOptions | None
) -> tuple[dict[str, dict[str, ByGroup]], list[str]]:
    """Losses by scenario, member and group, and any notices."""
    undated = replace(options or TableOptions(), dated=False)
    content = read_table(upload, STRESS, state, undated)
    scenarios: dict[str, dict[str, ByGroup]] = {}
    for figure in content.figures:
        ids = figure.ids
        losses = scenarios.setdefault(ids["scenario"], {}).setdefault(ids["member"], {})
        losses[ids["group"]] = figure.amounts["loss"]
    return scenarios, [f"Read sheet {content.sheet}."] * bool(content.sheet) + content.notices
