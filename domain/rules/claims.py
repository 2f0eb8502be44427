"""From close-out figures to the claim that the fund secures (3.2)."""

from collections.abc import Iterable

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.values.money import ByGroup
from tailrace.domain.values.prorata import add_to, take


def claims_from(groups: Iterable[str], losses: ByGroup, margin: ByGroup) -> ByGroup:
    """Close-out nets: one group's surplus offsets the others, pro rata to their net losses."""
    net = {group: losses.get(group, 0) - margin.get(group, 0) for group in groups}
    short = {group: max(0, amount) for group, amount in net.items()}
    offsets = take(sum(short.values()) - sum(net.values()), short)
    return {group: amount - offsets.get(group, 0) for group, amount in short.items()}


def claims_of(case: DefaultCase, losses: ByGroup, margin: ByGroup) -> ByGroup:
    """The house's figures do not include what the ledger knows of the defaulter's securities."""
    claims = claims_from(case.groups, losses, margin)
    add_to(claims, case.sales.lost)
    return claims
