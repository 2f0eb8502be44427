"""Amounts in a table. A column's number style is decided from the whole column, never guessed."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from tailrace.adapters.imports.cells.sheet import InputCell, Number, Unreadable
from tailrace.domain.values.money import Cents, parse_cents

Style = Literal["point", "comma"]

_LONGEST = 100
_MARKS: dict[Style, str] = {"point": ".", "comma": ","}
_PATTERNS = {
    style: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>(?![{mark}])[.,' ])"
        r"[0-9]{3}(?:(?P=gap)[0-9]{3})*)"
        rf"(?:[{mark}](?P<part>[0-9]*|-+))?"
    )
    for style, mark in _MARKS.items()
}
_PLAIN = str.maketrans("−–—‒‐’‘`ʼ", "-----''''", "\u200b\u200e\u200f")  # noqa: RUF001
_CURRENCY = re.compile(r"[$£¥₣₹₽₩%]|(?<![A-Za-z#])[A-Z]{3}(?![A-Za-z])")
_EXPONENT = re.compile(r"[+-]?[0-9]+(?:([.,])[0-9]{1,30})?[eE][+-]?[0-9]{1,3}")


def styles_of(cells: Iterable[InputCell]) -> set[Style]:
    """The styles that read the most cells. Cells that fit neither are reported on their own."""
    votes: dict[Style, int] = dict.fromkeys(_PATTERNS, 0)
    for cell in cells:
        if isinstance(cell, str) and cell:
            with suppress(ValueError):
                for style in readings(cell):
                    votes[style] += 1
    return {style for style, count in votes.items() if count == max(votes.values())}


def has_figure(cell: InputCell) -> bool:
    """Whether it is a number in any style. It need not be a valid amount."""
    if isinstance(cell, str):
        with suppress(ValueError):
            return any(map(str.isdigit, cell)) and bool(readings(cell))
    return isinstance(cell, Number)


def possible_amounts(cell: InputCell) -> list[Cents]:
    """What it comes to in each style, in whole cents. Nothing, if it is no number."""
    if not has_figure(cell):
        return []
    values = [cell.value] if isinstance(cell, Number) else readings(str(cell)).values()
    return [int(value * 100) for value in values]


def amount(cell: InputCell, styles: set[Style]) -> Cents:
    """Raises ValueError with the value and what would settle it."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.why)
    if isinstance(cell, Number):
        return _cents(cell.value)
    if not isinstance(cell, str):
        raise ValueError(f"expected an amount, but the cell holds the date or time {cell}")
    read = readings(cell)
    values = {value for style, value in read.items() if style in styles}
    if len(values) > 1:
        raise ValueError(
            f"{cell!r} is {read['point']} with a decimal point and {read['comma']} with a "
            "decimal comma. Settle it with --decimal point or --decimal comma"
        )
    if not values or (len(styles) > 1 and len(read) == 1):
        [mark] = read
        raise ValueError(
            f"{cell!r} needs a decimal {mark}, unlike the rest of its column or --decimal. "
            "Write the column in one style"
        )
    return _cents(values.pop())


@lru_cache(maxsize=2**15)
def readings(cell: str) -> dict[Style, Decimal]:
    """What the text means in each style that it fits."""
    if len(cell) > _LONGEST:
        raise ValueError(f"expected an amount, not {cell[:40]!r}")
    text = unicodedata.normalize("NFKC", cell).translate(_PLAIN).strip().removeprefix("'")
    if scientific := _EXPONENT.fullmatch(text):
        value = Decimal(text.replace(",", "."))
        # Excel saves a narrow column as it is shown, such as 1.23457E+11.
        if int(value.as_tuple().exponent) > 0:
            raise ValueError(f"{cell!r} may have lost digits when it was saved. Write it in full")
        return {style: value for style, mark in _MARKS.items() if scientific[1] in (None, mark)}
    if any(map(str.isdigit, text)):
        if other := [mark for mark in _CURRENCY.findall(text) if mark != "EUR"]:
            raise ValueError(
                f"{cell!r} is marked {other[0]}, and only EUR is read. Convert it first"
            )
        text = re.sub(
            r"^(\W*?)\s*(?:€|EUROS?|EUR)|(?:€|EUROS?|EUR)(?=\W*$)", r"\1", text, flags=re.I
        ).strip()
    elif text.strip("€ ") == "-":  # The accounting format's zero.
        return dict.fromkeys(_PATTERNS, Decimal(0))
    signed = re.fullmatch(r"\((.*)\)|-(.*)|(.*[0-9 ])-", text)
    digits = ("".join(signed.groups("")) if signed else text.removeprefix("+")).strip()
    found_in = {}
    for style, pattern in _PATTERNS.items():
        if (found := pattern.fullmatch(digits)) and re.search("[0-9]", digits) and len(digits) < 60:
            whole, part = (re.sub("[^0-9]", "", found[name] or "") for name in ("whole", "part"))
            found_in[style] = Decimal(f"{'-' * bool(signed)}{whole or 0}.{part}")
    if not found_in:
        raise ValueError(
            f"expected an amount, not {cell[:40]!r}" if cell else "the amount is missing"
        )
    return found_in


def _cents(value: Decimal) -> Cents:
    """Drop the noise of binary floats, but never a real fraction of a cent."""
    if value.is_finite() and abs(value) < 10**15 and int(value.as_tuple().exponent) < -2:
        rounded = round(value, 2)
        noise = min(Decimal("0.0004"), max(Decimal("1e-6"), abs(value).scaleb(-14)))
        if abs(value - rounded) < noise:
            return parse_cents(rounded)
    return parse_cents(value)
