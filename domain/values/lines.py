"""A line is what one party pays to one group under one paragraph."""

from collections.abc import Iterable
from typing import NamedTuple

from tailrace.domain.values.money import ByGroup, Cents

LineKey = tuple[int, str, str]


class Line(NamedTuple):
    paragraph: int
    group: str
    party: str
    amount: Cents


def totals(lines: Iterable[Line], less: Iterable[Line] = ()) -> dict[LineKey, Cents]:
    sums: dict[LineKey, Cents] = {}
    for sign, some in ((1, lines), (-1, less)):
        for paragraph, group, party, amount in some:
            key = (paragraph, group, party)
            sums[key] = sums.get(key, 0) + sign * amount
    return sums


def net(lines: Iterable[Line], less: Iterable[Line] = ()) -> list[Line]:
    """One line per paragraph, group and party, in that order, and none for zero."""
    return [Line(*key, amount) for key, amount in sorted(totals(lines, less).items()) if amount]


def by_group(lines: Iterable[Line]) -> ByGroup:
    sums: ByGroup = {}
    for line in lines:
        sums[line.group] = sums.get(line.group, 0) + line.amount
    return sums
