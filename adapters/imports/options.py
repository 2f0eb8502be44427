"""What settles a file that can be read in more than one way."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from tailrace.domain.values.errors import Malformed

_CHOICES = {
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy"),
    "overlap": ("skip", "book"),
    "hidden": ("skip", "book"),
}


@dataclass(frozen=True)
class TableOptions:
    """Each is a flag of `tailrace import`, except `dated`."""

    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore: Collection[str] = ()
    eur: bool = False  # The amounts are plain EUR, whatever titles and formats suggest.
    dated: bool = True  # Whether a column of dates is read.
    column: Collection[str] = ()  # Each as `amount=Umsatz`.
    skip_rows: str | None = None  # As `3,7-9`.
    zone: str | None = None
    overlap: str | None = None  # What to do with payments that an earlier import may have booked.
    hidden: str | None = None  # What to do with rows that the sheet hides or filters out.
    whole: bool = False  # Nothing is missing: not a digit at its end, nor a group, which is zero.

    def check(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                flag = name.replace("_", "-")
                raise Malformed(f"--{flag} is {' or '.join(choices)}, not {given!r}")

    def skipped_rows(self) -> list[range]:
        spans = []
        for part in self.skip_rows.split(",") if self.skip_rows else []:
            found = re.fullmatch(r" *([0-9]{1,9})(?:-([0-9]{1,9}))? *", part)
            if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
                raise Malformed(f"--skip-rows takes row numbers such as 3,7-9, not {part!r}")
            spans.append(span)
        return spans
