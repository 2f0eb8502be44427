"""Requirements, margins, losses and bids: each replaces the last, so a repeat must still stand."""

from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from typing import Any

from tailrace.adapters.imports.commands.making import RowCommand, came_from
from tailrace.adapters.imports.layout.findings import Findings, skipping
from tailrace.adapters.imports.options import TableOptions
from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.repeats import RULE
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.events.entry import Entry, SourceFile
from tailrace.domain.values.errors import Refused, Unknown
from tailrace.domain.values.money import Cents, eur, parse_cents
from tailrace.domain.values.times import END
from tailrace.projections.holdings import in_force, standing_figures, stated_figures


def recognise_figures(
    rows: list[RowCommand], file: SourceFile, journal: Journal, options: TableOptions
) -> None:
    """Give each row the entry that has booked it, if there is one."""
    known = journal.find_each({index.by_id(row.id) for row in rows})
    for row in rows:
        row.booked = next(iter(known.get(index.by_id(row.id), [])), None)
    twins = _twins([row for row in rows if not row.booked], journal) if options.dated else {}
    if not rows[0].at and all(row.booked or row in twins for row in rows):
        for row, twin in twins.items():  # This table was booked before, under a time.
            row.booked = twin
    _require_in_force(journal, [(row, row.booked) for row in rows if row.booked])
    if rows[0].at and options.overlap != "book":
        _settle_other_times(twins, file, journal, options.overlap)
    if not options.whole:
        _require_every_group(journal, [row for row in rows if not row.booked])


def _twins(rows: list[RowCommand], journal: Journal) -> dict[RowCommand, Entry]:
    """The last import of each row's figures, whatever its time."""
    keys = {row: index.by_figures(row.fields) for row in rows}
    last = {key: found[-1] for key, found in journal.positions({*keys.values()}).items()}
    entries = {entry.position: entry for entry in journal.entries_at(last.values())}
    return {row: entries[last[key]] for row, key in keys.items() if key in last}


def _settle_other_times(
    twins: dict[RowCommand, Entry], file: SourceFile, journal: Journal, overlap: str | None
) -> None:
    """This very file may have been booked with --at, or with its times read in another way."""
    same = {row: entry for row, entry in twins.items() if came_from(entry, file)}
    undone = journal.reversals((entry.position for entry in same.values()), journal.head.position)
    for row, entry in same.items():
        if entry.position not in undone and not overlap:
            raise Refused(
                RULE,
                f"{row.where} of this file is at position {entry.position}, under another time",
                "To leave it so, give --overlap skip. To book it as well, give --overlap book.",
            )
        row.booked = None if entry.position in undone else entry


def _require_in_force(journal: Journal, booked: list[tuple[RowCommand, Entry]]) -> None:
    """Skipping a figure that was booked and then replaced would leave the other one standing.

    A figure with a time need only stand at that time: a later one does not contradict it.
    """
    present = journal.state()
    doubtful: dict[datetime, list[tuple[RowCommand, Entry, Command]]] = defaultdict(list)
    for row, entry in booked:
        if not in_force(present, command := parse_command(entry.header.command)):
            doubtful[row.at or END].append((row, entry, command))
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
        f"To leave it as it stands: {skipping([figure.row for figure in row.figures])}",
    )


def _require_every_group(journal: Journal, rows: list[RowCommand]) -> None:
    """A command replaces all its subject's groups, but a table may mean only those that it has."""
    by_time, findings = defaultdict(list), Findings()
    so_far: dict[str, dict[tuple[str, str], Cents]] = defaultdict(dict)  # By the table's own rows.
    for row in (row for row in rows if "group" in row.figure.ids):
        by_time[row.at or END].append(row)
    for at, state in journal.states_at(by_time):
        for row in by_time[at]:
            whose = row.fields.get("member") or row.fields.get("default") or "the fund"
            stated = {("requirement", figure.ids["group"]): 0 for figure in row.figures}
            stated |= {key: parse_cents(n) for key, n in _flat(stated_figures(row.fields)).items()}
            held = {}
            with suppress(Unknown):  # Booking it will say that it comes too early.
                held = _flat(standing_figures(state, row.fields))
            for (name, group), cents in (held | so_far[whose]).items():
                if cents and (name, group) not in stated:
                    findings.refuse(
                        row.where,
                        f"there is no figure for the {name} of {whose} in {group}, which is "
                        f"{eur(cents)} at that time and would become zero. Give it a figure, or 0"
                        + (", or give all rows one time with --at" if so_far[whose] else "")
                        + ". If the table is whole, and what it lacks is zero: --whole",
                    )
            so_far[whose] = dict.fromkeys(held | so_far[whose], 0) | stated
    findings.raise_problems()


def _flat(figures: dict[str, Any]) -> dict[tuple[str, str], Any]:
    return {(name, group): n for name, by_group in figures.items() for group, n in by_group.items()}
