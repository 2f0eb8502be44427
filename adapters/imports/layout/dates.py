"""Dates and times of day. With slashes, the order of day and month comes from the whole column."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time
from functools import lru_cache
from typing import Literal

from tailrace.adapters.imports.cells.sheet import InputCell, Number, Unreadable, as_text
from tailrace.adapters.imports.layout.findings import quoted
from tailrace.adapters.imports.layout.zones import zone_named

Order = Literal["dmy", "mdy"]
BOTH: frozenset[Order] = frozenset({"dmy", "mdy"})

_LONGEST = 80
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("january januar jan", "february februar feb", "march märz mar mär mrz", "april apr"),
            *("may mai", "june juni jun", "july juli jul", "august aug", "september sept sep"),
            *("october oktober oct okt", "november nov", "december dezember dec dez"),
        ),
        start=1,
    )
    for name in names.split()
}
_WEEKDAY = r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? )?"
_THEN_CLOCK = r"(?:(?:,? (?:at |um )?|[,T])(?P<clock>.+))?"
_IN_DIGITS = re.compile(
    rf"([0-9]{{1,4}})([./-]) ?([0-9]{{1,2}})\2 ?([0-9]{{1,4}}){_THEN_CLOCK}", re.IGNORECASE
)
_SPELT = [
    re.compile(rf"{_WEEKDAY}{layout}[ ,-]+(?P<year>[0-9]{{4}}|[0-9]{{2}}){_THEN_CLOCK}", re.I)
    for layout in (
        r"(?P<day>[0-9]{1,2})(?:\.|st|nd|rd|th)?[ -](?P<month>[a-zä]+)\.?",
        r"(?P<month>[a-zä]+)\.? (?P<day>[0-9]{1,2})(?:st|nd|rd|th)?",
    )
]
_CLOCK = re.compile(
    r"([0-9]{1,2})(?::|\.(?=[0-9]{2} ?uhr))([0-9]{1,2})(?::([0-9]{1,2})(?:[.,]([0-9]{1,9}))?)?"
    r"(?: ?(?:([ap])\.?m\.?|uhr|h)(?![a-z]))? ?\(?(.*?)\)?",
    re.IGNORECASE,
)


def orders_of(cells: Iterable[InputCell]) -> frozenset[Order]:
    """The orders in which every date of the column exists. None, if the column is mixed."""
    orders = BOTH
    for cell in cells:
        if readings := _readings(cell):
            orders &= set(readings)
    return orders


def date_in(cell: InputCell, orders: frozenset[Order]) -> date:
    """A datetime, if the cell has a time of day. Raises ValueError with what would settle it."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.why)
    readings, text = _readings(cell), quoted(as_text(cell))
    if not readings:
        raise ValueError(
            f"expected a date such as 2025-03-10 or 10.03.2025 14:30, not {text}. "
            "--at gives all rows one time"
        )
    values = {value for order, value in readings.items() if order in orders}
    if len(values) > 1:
        raise ValueError(
            f"{text} is {readings['dmy']:%d %B} or {readings['mdy']:%d %B}. "
            "Settle it with --date-order dmy or --date-order mdy"
        )
    if not values:
        raise ValueError(
            f"{text} does not have the order of the rest of its column, or of --date-order"
        )
    return values.pop()


def is_date(cell: InputCell) -> bool:
    return bool(_readings(cell))


def clock_in(cell: InputCell) -> time | None:
    if isinstance(cell, time):
        return cell
    found = _CLOCK.fullmatch(cell) if isinstance(cell, str) and len(cell) < _LONGEST else None
    if not found or (found[6] and not zone_named(found[6])):
        return None
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    if found[5]:
        hour = hour % 12 + 12 * (found[5].lower() == "p") if 1 <= hour <= 12 else 24
    with suppress(ValueError):
        micro = int((found[4] or "").ljust(6, "0")[:6])
        return time(hour, minute, second, micro, zone_named(found[6]) if found[6] else None)
    return None


def half_converted(cells: list[InputCell]) -> bool:
    """A spreadsheet that opens day-first dates as month-first makes date cells of those that fit,
    with day and month swapped, and leaves the others as text."""
    made = [cell for cell in cells if isinstance(cell, date)]
    left = [c for c in cells if isinstance(c, str) and re.match(r"[0-9]{1,2}[./-] ?[0-9]", c)]
    if not left or not (doubtful := [d for d in made if d.month != d.day <= 12]):
        return False
    if not (dotted := [d for text in left if "." in text[:3] for d in _readings(text).values()]):
        return True
    # Dots are seldom converted like that, so there the swapped dates must also fit better.
    near = dotted[0].toordinal()
    return any(
        abs(d.replace(month=d.day, day=d.month).toordinal() - near) < abs(d.toordinal() - near)
        for d in doubtful
    )


def _readings(cell: InputCell) -> dict[Order, date]:
    if isinstance(cell, date):
        return dict.fromkeys(BOTH, cell)
    if not isinstance(cell, str | Number) or len(text := as_text(cell)) > _LONGEST:
        return {}
    return _of_text(" ".join(text.split()))


@lru_cache(maxsize=2**15)
def _of_text(text: str) -> dict[Order, date]:
    if re.match("(19|20)[0-9]{2}-?[0-9W]", text) and not (text.isdigit() and len(text) != 8):
        for kind in (date, datetime):
            with suppress(ValueError):
                return dict.fromkeys(BOTH, kind.fromisoformat(text))
    candidates, clock = _parts(text)
    if clock and (moment := clock_in(clock)) is None:
        return {}
    readings: dict[Order, date] = {}
    for order, parts in candidates.items():
        with suppress(ValueError):
            day = date(*parts)
            readings[order] = datetime.combine(day, moment) if clock and moment else day
    return readings


def _parts(text: str) -> tuple[dict[Order, tuple[int, int, int]], str | None]:
    """Year, month and day in each order, and what follows the date."""
    for layout in _SPELT:
        if (spelt := layout.fullmatch(text)) and (month := MONTHS.get(spelt["month"].lower())):
            parts = _year(spelt["year"]), month, int(spelt["day"])
            return dict.fromkeys(BOTH, parts), spelt["clock"]
    if not (found := _IN_DIGITS.fullmatch(text)):
        return {}, None
    first, second, year = int(found[1]), int(found[3]), _year(found[4])
    if len(found[1]) == 4:
        return dict.fromkeys(BOTH, (first, second, int(found[4]))), found["clock"]
    if found[2] == "-" and len(found[4]) == 2:  # 25-03-10 could have its year at either end.
        return {}, None
    # With dots, the day always comes first.
    other = (year, second, first) if found[2] == "." else (year, first, second)
    return {"dmy": (year, second, first), "mdy": other}, found["clock"]


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)
