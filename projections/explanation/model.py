"""What an explanation consists of."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, Literal, Self

from tailrace.domain.events.entry import Entry
from tailrace.projections.report import Euros, Part, Report

ExplainedKind = Literal[
    "claim",
    "client",
    "equity",
    "equity_repayment",
    "realisation",
    "true_up",
    "repayment",
    "set_off",
    "assessment",
    "withdrawal",
    "penalty",
    "refund",
    "cash_settlement",
    "investment_loss",
]


class Explained(Part):
    kind: ExplainedKind
    title: str
    clause: str
    party: str | None = None
    group: str | None = None
    paragraph: int | None = None
    layer: str | None = None
    amount: Euros
    revision: int  # Of the rules, as they decided this amount.
    steps: list[str]
    readings: list[str]
    positions: list[int]


class Evidence(Part):
    position: int
    command: str
    member: str | None
    actor: str
    approved_by: str | None
    at: datetime
    recorded_at: datetime
    revision: int
    note: str | None


class ReadingRelied(Part):
    clause: str
    choice: str
    reason: str


class Narrowable(Report):
    def narrowed(self, keep: Callable[[Any], bool]) -> Self:
        """Some of the items, with only the entries and readings that those rest on."""
        fields = vars(self)
        items = [item for item in fields["items"] if keep(item)]
        cited = {position for item in items for position in item.positions}
        relied = {key for item in items for key in item.readings}
        return self.model_copy(
            update={
                "items": items,
                "evidence": [entry for entry in fields["evidence"] if entry.position in cited],
                "readings": {key: r for key, r in fields["readings"].items() if key in relied},
            }
        )


class Explanation(Narrowable):
    """Of what is booked. With `realisation_due`, the facts have changed since."""

    subject: str
    party: str | None
    rulebook: str
    realisation_due: bool
    items: list[Explained]
    evidence: list[Evidence]
    readings: dict[str, ReadingRelied]


def evidence(entry: Entry) -> Evidence:
    header = entry.header
    return Evidence(
        position=entry.position,
        command=(entry.command or header.command)["command"],
        member=(entry.command or {}).get("member"),
        actor=header.actor,
        approved_by=entry.approver,
        at=header.at,
        recorded_at=header.recorded_at,
        revision=header.rules,
        note=header.command.get("note") or header.command.get("reason"),
    )
