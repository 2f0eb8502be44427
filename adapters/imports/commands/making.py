"""One command for each payment or bid, and one for all the groups of a member or a default."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from typing import Any

from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout import Content
from tailrace.adapters.imports.layout.figures import Figure
from tailrace.adapters.imports.layout.findings import Findings
from tailrace.application.index import IMPORTED, by_payment, by_reference
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import Entry, SourceFile
from tailrace.domain.values.errors import Malformed
from tailrace.domain.values.money import euros
from tailrace.domain.values.times import BEGINNING

Fields = dict[str, Any]
OWN_DATE = f"{IMPORTED}dated-"  # How the id of a payment begins that its table has dated.


@dataclass(eq=False, slots=True)
class RowCommand:
    figures: list[Figure]  # Those that it is made from.
    fields: Fields
    at: datetime | None  # The figures' own time, or --at.
    references: list[str]  # As the index spells them. The first is the payment's identity.
    id: str = ""
    booked: Entry | None = None  # The entry that has already booked it.

    @property
    def figure(self) -> Figure:
        return self.figures[0]

    @property
    def where(self) -> str:
        return self.figure.where

    @property
    def text(self) -> str:
        return json.dumps(self.fields, sort_keys=True)

    @property
    def payment(self) -> str:
        return by_payment(self.fields)

    @property
    def names_one_payment(self) -> bool:
        """A reference without a digit, such as `Default fund`, may be quoted again and again."""
        return has_digits(self.references)


def came_from(entry: Entry, file: SourceFile) -> bool:
    """From these very bytes, under any name."""
    return entry.header.source is not None and entry.header.source.sha256 == file.sha256


def has_digits(references: list[str]) -> bool:
    return bool(references) and any(map(str.isdigit, references[0]))


def make_commands(
    content: Content, kind: Kind, state: State, at: datetime | None
) -> tuple[list[RowCommand], list[str]]:
    findings = Findings()
    figures = sorted(content.figures, key=lambda figure: figure.at or BEGINNING)
    if kind.payments and kind.name != "contributions":  # Only that command takes a zero.
        zeros = [figure.row for figure in figures if not figure.amounts["amount"]]
        findings.name_rows("Left out, as nothing is paid", zeros)
        if not (figures := [figure for figure in figures if figure.amounts["amount"]]):
            raise Malformed("every amount in the table is zero, so there is nothing to book")
    rows = []
    for together in _grouped(figures, kind):
        when = at or together[0].at
        fields = {"command": kind.command, **_fields(together, kind, state)}
        fields |= {"at": when.isoformat()} if when else {}
        references = [by_reference(reference) for reference in together[0].references]
        rows.append(RowCommand(together, fields, when, references))
    _give_ids(rows)
    return rows, findings.notices


def _grouped(figures: list[Figure], kind: Kind) -> list[list[Figure]]:
    if "group" not in kind.ids:
        return [[figure] for figure in figures]
    grouped: dict[object, list[Figure]] = defaultdict(list)
    for figure in figures:
        grouped[figure.ids.get("member"), figure.ids.get("default"), figure.at].append(figure)
    return list(grouped.values())


def _fields(figures: list[Figure], kind: Kind, state: State) -> Fields:
    ids = figures[0].ids
    match kind.name:
        case "requirements":  # A zero and an empty cell mean the same, so both give one command.
            filled = [figure for figure in figures if figure.amounts["amount"]]
            return {"member": ids["member"], "requirement": _per_group(filled, "amount")}
        case "margins":
            return {"margins": _per_group(figures, "amount")}
        case "losses":
            by_account: dict[str, list[Figure]] = defaultdict(list)
            for figure in figures:
                by_account[figure.ids.get("account", "")].append(figure)
            own = _close_out(by_account.pop("", []))
            clients = {name: _close_out(by_account[name]) for name in sorted(by_account)}
            return {"default": ids["default"], **own, **({"clients": clients} if clients else {})}
        case "bids" if auction := state.dm_auctions.get(ids["auction"]):
            # Two auctions may spell one unit in different cases.
            units = {unit.casefold(): unit for unit in auction.units}
            ids = ids | {"unit": units.get(ids["unit"].casefold(), ids["unit"])}
    return ids | {name: str(euros(cents)) for name, cents in figures[0].amounts.items()}


def _close_out(figures: list[Figure]) -> Fields:
    return {"losses": _per_group(figures, "loss"), "margin": _per_group(figures, "margin")}


def _per_group(figures: list[Figure], name: str) -> dict[str, str]:
    found = {f.ids["group"]: f.amounts[name] for f in figures if name in f.amounts}
    return {group: str(euros(found[group])) for group in sorted(found)}


def _give_ids(rows: list[RowCommand]) -> None:
    """An id comes from what a row says, not from how the file was saved. Ledgers hold these ids.

    A row with a time or a reference is the same fact in any file. One without is known only within
    the same table, since the same payment may well be made again.
    """
    seen, table = Counter[str](), "" if rows[0].at else digest_of(rows)
    for row in rows:
        references = "|".join(row.figure.references)
        if row.names_one_payment:  # Without --at, so that two who import it at once get one id.
            text, scope = f"{row.payment} {references} {row.figure.at}", ""
        else:
            text, scope = row.text, table
        seen[text] += 1
        # References go into the id, where the log shows them and the index finds them.
        row.id = id_from(f"{text} {seen[text]} {scope}", row) + (
            f":{references}" if references else ""
        )


def digest_of(rows: list[RowCommand]) -> str:
    return sha256("\n".join(sorted(row.text for row in rows)).encode()).hexdigest()


def id_from(text: str, row: RowCommand) -> str:
    is_dated_payment = row.figure.at and "amount" in row.fields
    return (OWN_DATE if is_dated_payment else IMPORTED) + sha256(text.encode()).hexdigest()[:24]
