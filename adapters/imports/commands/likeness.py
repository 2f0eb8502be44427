"""Whether a row is an earlier payment of the same member and amount, or another like it."""

import re
from datetime import datetime, time, timedelta
from enum import IntEnum

from tailrace.adapters.imports.commands.earlier import Earlier
from tailrace.adapters.imports.commands.making import RowCommand
from tailrace.application.index import by_reference
from tailrace.domain.values.times import BERLIN, day

_SPREADSHEET_DIGITS = 15


class Likeness(IntEnum):
    OTHER = 0  # A reference or a time tells them apart.
    AMOUNT_ONLY = 1  # Nothing does, but members do pay the same amount again.
    DOUBTFUL = 2
    SAME = 3


def likeness(row: RowCommand, earlier: Earlier, times_as_first_release: bool) -> Likeness:
    ours = [by_reference(reference) for reference in row.figure.references]
    theirs = [by_reference(reference) for reference in earlier.references]
    by_time = _by_time(row, earlier, times_as_first_release)
    if not (ours and theirs):
        # The side without a reference may have been a second wire like the first.
        return min(by_time, Likeness.DOUBTFUL) if ours or theirs else by_time
    if ours[0] != theirs[0]:
        column_came_or_went = {*ours} < {*theirs} or {*theirs} < {*ours}
        rounded = _rounded(ours[0]) == theirs[0] or _rounded(theirs[0]) == ours[0]
        return Likeness.DOUBTFUL if column_came_or_went or rounded else Likeness.OTHER
    if by_time is Likeness.SAME:
        return by_time
    if not names_one_payment(row):
        return by_time if row.figure.at else Likeness.DOUBTFUL
    # A standing order quotes the same reference every time, so its own other date counts.
    return Likeness.SAME if by_time or not row.figure.at else Likeness.DOUBTFUL


def names_one_payment(row: RowCommand) -> bool:
    """A reference without a digit, such as `Default fund`, may be quoted again and again."""
    return any(map(str.isdigit, "".join(row.figure.references[:1])))


def _by_time(row: RowCommand, earlier: Earlier, times_as_first_release: bool) -> Likeness:
    header, own = earlier.entry.header, row.figure.at
    if row.at == earlier.at:
        return Likeness.SAME
    if own is None:
        return Likeness.AMOUNT_ONLY
    misread = header.rules == 1 and not times_as_first_release
    if day(earlier.at) in row.figure.days:
        # Saving a table again can drop its seconds, or its times of day.
        coarser = abs(own - earlier.at) < timedelta(minutes=1) or any(
            map(_is_midnight, (own, earlier.at))
        )
        if misread or coarser:
            return Likeness.DOUBTFUL
    # Else it is this row only if its time was not the row's own, but --at or the time of booking.
    if own - timedelta(days=1) > header.recorded_at:
        return Likeness.OTHER
    if "at" not in earlier.first.header.command or (misread and own <= earlier.at):
        return Likeness.DOUBTFUL
    return Likeness.AMOUNT_ONLY if misread or day(own) <= day(earlier.at) else Likeness.OTHER


def _is_midnight(at: datetime) -> bool:
    return at.astimezone(BERLIN).time() == time.min


def _rounded(key: str) -> str:
    """A long number as a spreadsheet leaves it."""
    pattern = rf"(?<=:[0-9]{{{_SPREADSHEET_DIGITS}}})[0-9]+$"
    return re.sub(pattern, lambda rest: "0" * len(rest[0]), key)
