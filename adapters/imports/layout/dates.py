"""Dates in a table. With slashes, the order of day and month comes from the whole column."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time
from typing import Literal

from tailrace.adapters.imports.cells.grids import InputCell, as_text
from tailrace.domain.values.times import parse_time

Order = Literal["dmy", "mdy"]

_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?:[ ,T]+(.+))?", re.ASCII)
_CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p")
_SPELT = ("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")


def orders_of(cells: Iterable[InputCell]) -> set[Order]:
    """The orders in which every date of the column exists. None, if the column is mixed."""
    orders: set[Order] = {"dmy", "mdy"}
    for cell in cells:
        if isinstance(cell, str) and (readings := _readings(cell)):
            orders &= set(readings)
    return orders


def moment(cell: InputCell, orders: set[Order]) -> datetime:
    """Raises ValueError with the value and what would settle it."""
    if isinstance(cell, date):
        return parse_time(cell)
    readings = _readings(cell) if isinstance(cell, str) else {}
    if not readings:
        raise ValueError(
            f"expected a date such as 2025-03-10 or 10.03.2025, not {as_text(cell)[:40]!r}. "
            "--at gives all rows one time"
        )
    values = {value for order, value in readings.items() if order in orders}
    if len(values) == 1:
        return parse_time(values.pop())
    if values:
        raise ValueError(
            f"{cell!r} is {readings['dmy']:%d %B} or {readings['mdy']:%d %B}. "
            "Settle it with --date-order dmy or --date-order mdy"
        )
    raise ValueError(
        f"{cell!r} does not have the order of the rest of its column, or of --date-order"
    )


def is_date(text: str) -> bool:
    return not text.isdigit() and bool(_readings(text))


def _readings(cell: str) -> dict[Order, datetime]:
    text = " ".join(cell.split())
    with suppress(ValueError):
        iso = datetime.fromisoformat(text)
        return {"dmy": iso, "mdy": iso}
    if spelt := _parsed(text, _SPELT):
        return {"dmy": spelt, "mdy": spelt}
    found = _DATE.fullmatch(text)
    clock = _parsed(found[5], _CLOCKS) if found and found[5] else None
    if not found or (found[5] and not clock):
        return {}
    first, second, last = int(found[1]), int(found[3]), int(found[4])
    year = last + 2000 * (len(found[4]) == 2)
    candidates: dict[Order, tuple[int, int, int]]
    if len(found[1]) == 4:
        candidates = {"dmy": (first, second, last), "mdy": (first, second, last)}
    elif found[2] == "-" and len(found[4]) == 2:  # 25-03-10 could have its year at either end.
        return {}
    else:  # With dots, the day always comes first.
        other = (year, second, first) if found[2] == "." else (year, first, second)
        candidates = {"dmy": (year, second, first), "mdy": other}
    readings = {}
    for order, parts in candidates.items():
        with suppress(ValueError):
            readings[order] = datetime.combine(date(*parts), clock.time() if clock else time.min)
    return readings


def _parsed(text: str, layouts: Iterable[str]) -> datetime | None:
    for layout in layouts:
        with suppress(ValueError):
            return datetime.strptime(text, layout)  # noqa: DTZ007 (Berlin's offset comes later)
    return None
