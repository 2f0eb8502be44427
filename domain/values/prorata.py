"""Pro-rata splits that add up to the cent."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import lcm
from typing import Any, Protocol, TypeVar

from tailrace.domain.values.money import Cents


class _Sortable(Protocol):
    def __lt__(self, other: Any, /) -> bool: ...


K = TypeVar("K", bound=_Sortable)


def split(total: Cents, weights: Mapping[K, int]) -> dict[K, Cents]:
    """Share a total by weight: largest remainder first, ties by id. Zero shares are left out."""
    if not total:
        return {}
    whole = sum(weights.values())
    exact = {key: divmod(total * weights[key], whole) for key in sorted(weights)}
    shares = {key: floor for key, (floor, _) in exact.items()}
    spare = total - sum(shares.values())
    for key in sorted(exact, key=lambda key: -exact[key][1])[:spare]:
        shares[key] += 1
    return {key: share for key, share in shares.items() if share}


def split_by_ratio(total: Cents, ratios: Mapping[K, Fraction]) -> dict[K, Cents]:
    scale = lcm(*(ratio.denominator for ratio in ratios.values()))
    return split(total, {key: int(ratio * scale) for key, ratio in ratios.items()})


def take(wanted: Cents, available: Mapping[K, Cents]) -> dict[K, Cents]:
    """Take up to an amount, pro rata to what each has. No one gives more than they have."""
    return split(min(wanted, sum(available.values())), available)


def cross(rows: Mapping[str, Cents], columns: Mapping[str, Cents]) -> dict[str, dict[str, Cents]]:
    """Fill a table, as {column: {row: cents}}, so that both sets of totals are kept.

    Each cell starts at the floor of row × column ÷ total. A column's spare cents go to the rows
    that are owed most, which is Ryser's construction and always comes out even.
    """
    total = sum(rows.values())
    table = {c: {r: rows[r] * columns[c] // total for r in sorted(rows)} for c in sorted(columns)}
    owed = {r: rows[r] - sum(cells[r] for cells in table.values()) for r in rows}
    for column, cells in table.items():
        spare = columns[column] - sum(cells.values())
        for row in sorted(cells, key=lambda r: (-owed[r], -(rows[r] * columns[column] % total)))[
            :spare
        ]:
            cells[row] += 1
            owed[row] -= 1
    return table


def add_to(totals: dict[K, Cents], amounts: Mapping[K, Cents], sign: int = 1) -> None:
    for key, amount in amounts.items():
        totals[key] = totals.get(key, 0) + sign * amount


def without_zeros(amounts: Mapping[K, Cents]) -> dict[K, Cents]:
    return {key: amount for key, amount in amounts.items() if amount}


T = TypeVar("T")


def still_owed(demands: Iterable[tuple[T, Cents]], paid: Cents) -> list[tuple[T, Cents]]:
    """What is left of each demand, when payments meet the oldest first."""
    left = []
    for label, amount in demands:
        met = min(amount, paid)
        paid -= met
        if amount > met:
            left.append((label, amount - met))
    return left
