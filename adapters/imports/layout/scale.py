"""Whether figures are of the size that the ledger has for such things. That needs no language.

Being out of scale is no fault by itself. It puts a table in doubt together with words that may give
another unit, or with an end that may be cut off.
"""

import re
from collections.abc import Mapping
from statistics import median_low

from tailrace.adapters.imports.cells.sheet import as_text
from tailrace.adapters.imports.layout.figures import Figure
from tailrace.adapters.imports.layout.findings import quoted
from tailrace.adapters.imports.layout.remarks import Remark
from tailrace.adapters.imports.layout.table import InputTable, Read
from tailrace.domain.values.money import EUR, Cents, eur
from tailrace.projections.holdings import payment_account

# How many times smaller than its yardstick a table's largest figure may be. A payment may well be a
# small part of what is held, but one that is written in thousands is smaller still.
_SMALLER = {"requirements": 20, "margins": 20, "losses": 200, "stress": 200, "bids": 100}
_SMALLEST, _LARGER = 800, 50
_MARGIN_TO_REQUIREMENT = 10  # A default fund is roughly a tenth of its members' margin.
_POWER = re.compile(r"000|10[\^*³⁶]")
_DECIMALS = re.compile("[.,][0-9]{2}$")


def check_scale(table: InputTable, figures: list[Figure], remarks: list[Remark]) -> None:
    unknown = (
        r for r in remarks if not (r.is_a_name or table.is_plain(r.text)) or _POWER.search(r.text)
    )
    if table.options.eur or not (remark := next(unknown, None)):
        return
    largest = max(abs(cents) for figure in figures for cents in figure.amounts.values())
    subjects = {tuple(figure.ids.items()) for figure in figures}
    held = max(_yardstick(table, dict(ids)) for ids in subjects)
    smaller = _SMALLER.get(table.kind.name, _SMALLEST)
    if table.kind.name == "losses" and sum(figure.amounts["loss"] for figure in figures) < 0:
        doubt = "the sum of the losses is negative, which is a gain"
    elif _is_small(table, largest, held, smaller) or 0 < held * _LARGER < largest:
        doubt = f"{eur(largest)} as the largest amount is out of scale with the ledger's figures"
    else:
        return
    table.findings.refuse(
        remark.where,
        f"{quoted(remark.text)} may give another unit or sign, since {doubt}. Convert the figures, "
        "or confirm with --eur that they are to be booked as they stand",
    )


def check_last_amount(table: InputTable, last: Figure, read: Read) -> None:
    """A text that ends within an amount, as in 7000 for 7000000, may show it in no other way."""
    *others, row = table.data
    column, is_open = row.width, table.sheet.ends_in_a_digit and not table.options.whole
    if not (is_open and row.number == table.sheet.rows[-1].number and read(row).get(column)):
        return
    text, cents = as_text(row[column]), abs(read(row)[column])
    # Decimals show that it is whole, but 7.00 may be the beginning of 7.000.000.
    are_usual = others and _DECIMALS.search(as_text(others[-1][column]))
    if _DECIMALS.search(text) and (are_usual or cents >= 1000 * EUR):
        return
    usual = median_low([abs(read(other).get(column, 0)) for other in others] or [0])
    vouched_for = max(cents, min(usual, 10 * cents))  # By rows of much the same size.
    smaller = min(5 * _SMALLER.get(table.kind.name, _SMALLEST), _SMALLEST)
    if cents * 100 <= usual or _is_small(table, vouched_for, _yardstick(table, last.ids), smaller):
        table.findings.refuse(
            last.where,
            f"the file may be cut off: it ends in {text!r}, which is out of scale with the other "
            "rows or the ledger. If it is whole, end its last line with a line break"
            + (", or give --whole" if table.kind.command else ""),
        )


def _is_small(table: InputTable, cents: Cents, held: Cents, times: int) -> bool:
    """Where the ledger has no such figure yet, the size of the fund stands in."""
    if not held:
        requirements = (member.total_requirement for member in table.state.members.values())
        held, times = max(0, *table.state.fund.published.values(), *requirements), max(times, 100)
        held *= _MARGIN_TO_REQUIREMENT if table.kind.name == "margins" else 1
    return 0 < cents * times < held


def _yardstick(table: InputTable, ids: Mapping[str, str]) -> Cents:
    state = table.state
    match table.kind.name:
        case "requirements":
            return state.member(ids["member"]).requirement.get(ids["group"], 0)
        case "margins":
            return state.fund.margins.get(ids["group"], 0)
        case "losses" | "stress":
            member = state.member(ids.get("member") or state.default(ids["default"]).member)
            return member.total_requirement * _MARGIN_TO_REQUIREMENT
        case "bids":
            auction = state.dm_auctions.get(ids["auction"])
            unit = auction.units.get(ids["unit"]) if auction else None
            return abs(unit.mid) + unit.initial_margin if unit else 0
    return sum(payment_account(state, table.kind.command, ids["member"]).values())
