"""Excel stores dates, times and amounts alike as numbers. Their format tells them apart."""

import math
import re
from datetime import UTC, datetime, time
from decimal import Decimal
from functools import lru_cache

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from tailrace.adapters.imports.cells.sheet import InputCell, Number, Unreadable

_LITERAL = re.compile(r'\[\$([^\]-]*+)[^\]]*+\]|"([^"]*)"|\\(.)|([$£¥%€])')
_COLOURS_AND_PADDING = re.compile(r"\[(?!\$)[^\]]*\]|[_*].")
_LONGEST_FORMAT = 1000  # Excel allows 255 characters.
_LAST_DAY = 2_958_465  # 31 December 9999.


def formatted(value: float, number_format: str, *, from_1904: bool) -> InputCell:
    if not math.isfinite(value):
        return Unreadable("the cell holds no finite number")
    if len(number_format) > _LONGEST_FORMAT:
        return Unreadable("the cell's number format is too long to be one")
    is_date, mark, id_digits = _parsed(number_format)
    if not is_date:
        whole = int(value) if value == int(value) else None
        as_id = id_digits[0] + f"{whole:0{id_digits[1]}}" if id_digits and whole else ""
        return Number(Decimal(repr(value)), mark, as_id)
    if not 0 <= value < _LAST_DAY - 1462:
        return Unreadable("the cell is formatted as a date, but its number is none")
    moment: datetime | time = from_excel(value, MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
    return as_shown(moment, mark, with_clock="h" in _LITERAL.sub("", number_format).lower())


def as_shown(moment: datetime | time, text: str, *, with_clock: bool) -> InputCell:
    """A cell has no time zone, but `text`, which it shows, may name one."""
    if isinstance(moment, datetime) and moment.time() == time.min and not with_clock:
        return moment.date()
    return moment.replace(tzinfo=UTC) if re.search("(UTC|GMT|Z)$", text) else moment


@lru_cache(maxsize=1000)
def _parsed(number_format: str) -> tuple[bool, str, tuple[str, int] | None]:
    """Whether it is a date's, what it shows beside a number, and an id's prefix and length."""
    positive, *others = _COLOURS_AND_PADDING.sub("", number_format).split(";")
    marks = [
        "".join(map("".join, _LITERAL.findall(section))).strip(" \u00a0()+-−,.'")
        for section in (positive, *others[:1])
    ]
    mark = " ".join(dict.fromkeys(filter(None, marks)))
    if is_date_format(number_format):
        return True, mark, None
    if re.match(r'[\\"]?[-−(]', positive):  # It shows a positive number as a negative one.
        mark = f"-{mark}"
    as_id = re.fullmatch(r'((?:"[^"]*"|\\.)*)(0+)', positive)
    return False, mark, as_id and (re.sub(r'["\\]', "", as_id[1]), len(as_id[2]))
