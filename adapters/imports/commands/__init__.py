"""From a table's rows to commands, with ids that make an import safe to run twice."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import cache
from hashlib import sha256
from typing import Any

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.layout.table import InputRow, Layout, TableOptions, read_table
from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.submission import Given, Submission
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.commands.contributions import SetRequirement
from tailrace.domain.commands.default import DetermineLoss
from tailrace.domain.commands.house import SetMargins
from tailrace.domain.values.errors import Malformed, Refused, suggestion
from tailrace.domain.values.money import ByGroup, eur, euros
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.times import BEGINNING, END

CommandData = dict[str, Any]
STRESS = Layout("stress", ("scenario", "member", "group"), "loss", signed=True)


def _per_group(rows: list[InputRow], column: str) -> dict[str, str]:
    found = {row.ids["group"]: row.amounts[column] for row in rows if column in row.amounts}
    return {group: str(euros(found[group])) for group in sorted(found)}


def _requirement(rows: list[InputRow]) -> CommandData:
    # A zero and an empty cell mean the same, so both give the same command.
    amounts = _per_group([row for row in rows if row.amounts["amount"]], "amount")
    return {"command": "set_requirement", "member": rows[0].ids["member"], "requirement": amounts}


def _contribution(rows: list[InputRow]) -> CommandData:
    return {
        "command": "pay_contribution",
        **rows[0].ids,
        "amount": str(euros(rows[0].amounts["amount"])),
    }


def _margins(rows: list[InputRow]) -> CommandData:
    return {"command": "set_margins", "margins": _per_group(rows, "amount")}


def _bid(rows: list[InputRow]) -> CommandData:
    return {"command": "bid", **rows[0].ids, "price": str(euros(rows[0].amounts["price"]))}


def _loss(rows: list[InputRow]) -> CommandData:
    figures = {"losses": _per_group(rows, "loss"), "margin": _per_group(rows, "margin")}
    return {"command": "determine_loss", "default": rows[0].ids["default"], **figures}


TABLES: dict[str, tuple[Layout, Callable[[list[InputRow]], CommandData]]] = {
    layout.name: (layout, command)
    for layout, command in (
        (
            Layout("requirements", ("member", "group"), "amount", column_per_group=True),
            _requirement,
        ),
        (Layout("contributions", ("member",), "amount", repeats=True), _contribution),
        (Layout("margins", ("group",), "amount"), _margins),
        (Layout("bids", ("auction", "member", "unit"), "price", signed=True, repeats=True), _bid),
        (Layout("losses", ("default", "group"), "loss", "margin", signed=True), _loss),
    )
}


def read_scenarios(
    upload: Upload, state: State, options: TableOptions | None
) -> tuple[dict[str, dict[str, ByGroup]], list[str]]:
    """Losses by scenario, member and group, and any notices."""
    undated = replace(options or TableOptions(), dated=False)
    table = read_table(upload, STRESS, state.known_ids(), undated)
    scenarios: dict[str, dict[str, ByGroup]] = {}
    for row in table.rows:
        losses = scenarios.setdefault(row.ids["scenario"], {}).setdefault(row.ids["member"], {})
        losses[row.ids["group"]] = row.amounts["loss"]
    return scenarios, table.notices


def read_import(
    kind: str, upload: Upload, journal: Journal, at: datetime | None, options: TableOptions
) -> Submission:
    if kind not in TABLES:
        hint = suggestion(kind, TABLES) or f"It is one of {', '.join(TABLES)}."
        raise Malformed(f"there is no table {kind!r}. {hint}")
    layout, command = TABLES[kind]
    state = journal.state()
    table = read_table(upload, layout, state.known_ids(), replace(options, dated=at is None))
    made = []
    for rows in _grouped(sorted(table.rows, key=lambda row: row.at or BEGINNING), layout):
        when = at or rows[0].at
        fields = command(rows) | ({"at": when.isoformat()} if when else {})
        if auction := state.dm_auctions.get(fields.get("auction", "")):
            # Two auctions may spell one unit in different cases.
            units = {unit.casefold(): unit for unit in auction.units}
            fields["unit"] = units.get(fields["unit"].casefold(), fields["unit"])
        made.append((rows[0].where, fields))
    given = list(_with_ids(made))
    _require_in_force(journal, given)
    totals: dict[str, int] = {}
    for row in table.rows:
        add_to(totals, row.amounts)
    read = "; ".join(f"{column} {eur(total)}" for column, total in totals.items())
    notices = [f"Read {len(table.rows)} figure(s), in all: {read}.", *table.notices]
    if kind == "contributions" and "at" not in made[0][1]:
        notices.append(
            "No time is given, so if this table grows its old rows would be booked again."
        )
    return Submission(given, upload.source, notices=notices)


def _require_in_force(journal: Journal, given: list[Given]) -> None:
    """Skipping a figure that was booked and then replaced would leave the other one standing."""
    keys = {
        index.by_id(command.data["id"]): command
        for command in given
        if isinstance(command.data, dict)
    }
    state_at = cache(lambda at: journal.state_at(journal.head.position, at or END))
    for key, (position, *_) in journal.positions(keys).items():
        command = parse_command(keys[key].data)
        state = state_at(command.at)
        match command:
            case SetRequirement() if member := state.members.get(command.member):
                in_force = member.requirement == command.requirement
            case SetMargins():
                in_force = state.fund.margins == command.margins
            case DetermineLoss() if case := state.defaults.get(command.default):
                in_force = (case.losses, case.margin) == (command.losses, command.margin)
            case _:
                continue
        if not in_force:
            reason = (
                f"{keys[key].where} was booked at position {position}, and has since been replaced"
            )
            raise Refused("applying twice", reason, "To book it again, give a later --at.")


def _grouped(rows: list[InputRow], layout: Layout) -> list[list[InputRow]]:
    """The rows of each command: all groups of one member or default, at one time."""
    if "group" not in layout.ids:
        return [[row] for row in rows]
    grouped: dict[object, list[InputRow]] = defaultdict(list)
    for row in rows:
        grouped[row.ids.get("member"), row.ids.get("default"), row.at].append(row)
    return list(grouped.values())


def _with_ids(made: list[tuple[str, CommandData]]) -> Iterator[Given]:
    """An id comes from what a row says, not from how the file was saved.

    A dated row is the same fact in any file. An undated one is known only within the same table,
    since the same payment may well be made again.
    """
    texts = [json.dumps(fields, sort_keys=True) for _, fields in made]
    table = sha256("\n".join(sorted(texts)).encode()).hexdigest()
    seen: Counter[str] = Counter()
    for (where, fields), text in zip(made, texts, strict=True):
        seen[text] += 1
        digest = sha256(f"{text} {seen[text]} {'' if 'at' in fields else table}".encode())
        yield Given(fields | {"id": f"import-{digest.hexdigest()[:24]}"}, where)
