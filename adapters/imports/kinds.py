"""The kinds of table, and the columns that each must have."""

from dataclasses import dataclass

from tailrace.domain.values.errors import Malformed, suggestion


@dataclass(frozen=True)
class Kind:
    name: str
    command: str
    ids: tuple[str, ...]
    amounts: tuple[str, ...] = ("amount",)  # Only the first must be there, and may be `signed`.
    signed: bool = False
    payments: bool = False  # Rows add up. In the other kinds, a row replaces an earlier figure.
    column_per_group: bool = False

    @property
    def required(self) -> tuple[str, ...]:
        return (*self.ids, self.amounts[0])


STATEMENT = "statement"  # A bank's file, which is imported like a table.
STRESS = Kind("stress", "", ("scenario", "member", "group"), ("loss",), signed=True)
KINDS = {
    kind.name: kind
    for kind in (
        Kind("requirements", "set_requirement", ("member", "group"), column_per_group=True),
        Kind("contributions", "pay_contribution", ("member",), payments=True),
        Kind("margins", "set_margins", ("group",)),
        Kind("bids", "bid", ("auction", "member", "unit"), ("price",), signed=True),
        Kind("losses", "determine_loss", ("default", "group"), ("loss", "margin"), signed=True),
        Kind("assessments", "pay_assessment", ("member",), payments=True),
        Kind("replenishments", "replenish", ("member",), payments=True),
        Kind("penalties", "pay_penalty", ("member",), payments=True),
    )
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        hint = suggestion(name, known := [*KINDS, STATEMENT]) or f"It is one of {', '.join(known)}."
        raise Malformed(f"there is no table {name!r}. {hint}")
    return KINDS[name]
