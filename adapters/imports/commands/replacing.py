"""Requirements, margins, losses and bids: each replaces the last, so a repeat must still stand."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.commands.making import Fields, RowCommand, digest_of, give_ids
from tailrace.adapters.imports.layout import Content
from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.repeats import RULE
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import eur
from tailrace.domain.values.times import END
from tailrace.projections.holdings import in_force, standing_figures

_NAMED = 10


def recognise_figures(
    rows: list[RowCommand], content: Content, upload: Upload, journal: Journal
) -> list[str]:
    """Give each row its id, and its entry if it has one. It returns notices."""
    give_ids(rows, digest_of(rows))
    known = journal.find_each({index.by_id(row.id) for row in rows})
    for row in rows:
        row.booked = next(iter(known.get(index.by_id(row.id), [])), None)
    if rows[0].figure.at and not content.times_as_first_release:
        _recognise_first_releases(rows, journal.find(index.by_source(upload.source.sha256)))
    _require_in_force(journal, [(row, row.booked) for row in rows if row.booked])
    dropped = list(_dropped(journal.state(), rows))
    named = "; ".join(dropped[:_NAMED]) + " and more" * (len(dropped) > _NAMED)
    return [f"The table has no figure for these, so they become zero: {named}."] * bool(dropped)


def _recognise_first_releases(rows: list[RowCommand], from_this_file: list[Entry]) -> None:
    """It booked such a file at other times than it means, and so under other ids."""
    entries = defaultdict(list)
    for entry in reversed(from_this_file):
        entries[_timeless(entry.header.command)].append(entry)
    for row in rows:
        if not row.booked and (same := entries[_timeless(row.fields)]):
            row.booked = same.pop()


def _timeless(fields: Fields) -> str:
    return json.dumps({k: v for k, v in fields.items() if k not in ("at", "id")}, sort_keys=True)


def _require_in_force(journal: Journal, booked: list[tuple[RowCommand, Entry]]) -> None:
    """Skipping a figure that was booked and then replaced would leave the other one standing.

    A figure with a time need only stand at that time: a later one does not contradict it.
    """
    present = journal.state()
    doubtful: dict[datetime, list[tuple[RowCommand, Entry, Command]]] = defaultdict(list)
    for row, entry in booked:
        if not in_force(present, command := parse_command(entry.header.command)):
            doubtful[command.at or END].append((row, entry, command))
    for at, state in journal.states_at(doubtful):
        for row, entry, command in doubtful[at]:
            if not in_force(state, command):
                raise _no_longer_standing(journal, row, entry)


def _no_longer_standing(journal: Journal, row: RowCommand, entry: Entry) -> Refused:
    fate = "has since been replaced"
    for correction in journal.find(index.by_position(entry.position)):
        how = "restated" if correction.command else "reversed"
        fate = f"was {how} at position {correction.position}"
    return Refused(
        RULE,
        f"{row.where} was booked at position {entry.position}, and {fate}",
        "To book it again, give a later --at. "
        f"To leave it as it stands: --skip-rows {row.figure.row}",
    )


def _dropped(state: State, rows: list[RowCommand]) -> Iterator[str]:
    """Figures that the ledger holds, and that a new command has no place for."""
    for row in rows:
        if not row.booked and row.fields["command"] != "bid":
            whose = row.fields.get("member") or row.fields.get("default") or "the fund"
            for name, held in standing_figures(state, row.fields).items():
                for group in (
                    g for g, cents in held.items() if cents and g not in row.fields[name]
                ):
                    yield f"{name} of {whose} in {group}, now {eur(held[group])}"
