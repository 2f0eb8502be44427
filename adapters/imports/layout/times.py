"""Each row's time: from a column of dates, perhaps another of times of day, and a zone."""

import re
from contextlib import suppress
from datetime import date, datetime, time, tzinfo

from tailrace.adapters.imports.cells.sheet import InputCell, SheetRow, as_text
from tailrace.adapters.imports.layout import dates
from tailrace.adapters.imports.layout.findings import flag, quoted
from tailrace.adapters.imports.layout.header import NAMED_BY_USER
from tailrace.adapters.imports.layout.remarks import Remark
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.zones import zone_mentioned, zone_named
from tailrace.domain.values.errors import Malformed
from tailrace.domain.values.times import BERLIN, day, parse_time

_SETTLE_ZONE = "Settle it with --zone, such as --zone UTC or --zone Europe/Berlin"
_LAYOUT = re.compile(r"(?:[dmyhstj]+|[^a-z]|iso|am|pm|optional|booking|value)*")


class RowTimes:
    def __init__(self, table: InputTable, remarks: list[Remark]) -> None:
        self._table, self._remarks = table, remarks
        header, options = table.header, table.options
        if options.zone and not zone_named(options.zone):
            raise Malformed(f"--zone is a zone such as UTC or Europe/London, not {options.zone!r}")
        filled = [c for c in header.times if any(cell != "" for cell in table.column(c))]
        clocks = [c for c in filled if any(map(dates.clock_in, table.column(c)))]
        days = [c for c in filled if c not in clocks] or [
            c for c in header.times if c not in clocks
        ]
        self._clocks, self._days = self._best(clocks), self._best(days)
        # A booking time is better than none, if it falls on the day that counts.
        self._finer = [
            column
            for column in days
            if column not in self._days and header.times[self._days[0]] != NAMED_BY_USER
        ]
        self._stated = {column: self._stated_order(column) for column in days}
        self._orders = {column: self._order(column) for column in days}
        self._zones: dict[int, tzinfo] = {}
        self._used: set[int] = set()
        for column in self._days:
            if dates.half_converted(table.column(column)):
                table.findings.refuse(
                    header.where(column),
                    "date cells stand beside dates in text. A spreadsheet that converts only some "
                    "has swapped their day and month. Write them all as 2025-03-10, or give --at",
                    header.name(column),
                )
        if clocks and not days:
            table.findings.refuse(
                header.where(clocks[0]),
                "there are times of day, but no dates. Add a column of dates, or give --at",
                header.name(clocks[0]),
            )

    def of(self, row: SheetRow) -> datetime | None:
        """Raises ValueError with the value and what would settle it."""
        if not self._days:
            return None
        found = {column: self._date(row, column) for column in self._days}
        on = next(iter(found.values()))
        moments = {c: self._placed(row, c, d) for c, d in found.items() if isinstance(d, datetime)}
        for column in self._clocks:
            if row[column] == "" and self._table.kind.name != "bids":  # A bid has a deadline.
                continue
            if (clock := dates.clock_in(row[column])) is None:
                text = quoted(as_text(row[column]))
                raise ValueError(
                    f"expected a time of day such as 14:30, not {text}. --at overrules it"
                )
            # Beside a time of day, a date cell's own midnight says nothing.
            moments = {c: m for c, m in moments.items() if not _is_midnight(found.get(c))}
            moments[column] = self._placed(row, column, datetime.combine(on, clock))
        if len({d.toordinal() for d in found.values()}) > 1 or len(set(moments.values())) > 1:
            names = [self._table.header.name(column) for column in [*found, *self._clocks]]
            raise ValueError(
                f"{' and '.join(map(repr, names))} do not agree. Leave out the one that does not "
                f"count, as with {flag('ignore', names[-1])}"
            )
        moments = moments or self._finer_on(row, on)
        self._used.update(found, moments)
        return next(iter(moments.values()), None) or parse_time(on)

    def days_of(self, row: SheetRow, at: datetime | None) -> frozenset[date]:
        found = {day(at)} if at else set()
        for column in self._orders if len(self._orders) > 1 else ():
            with suppress(ValueError):
                found.add(date.fromordinal(self._date(row, column).toordinal()))
        return frozenset(found)

    def report(self) -> None:
        header, notices = self._table.header, self._table.findings.notices
        if unread := [header.name(column) for column in header.times if column not in self._used]:
            notices.append(f"These columns of dates were not read: {', '.join(unread)}.")
        if zones := sorted(set(map(str, self._zones.values())) - {BERLIN.key}):
            notices.append(f"The times are read as those of {' and '.join(zones)}.")

    def _best(self, columns: list[int]) -> list[int]:
        ranks = self._table.header.times
        return [c for c in columns if ranks[c] == min(ranks[other] for other in columns)]

    def _stated_order(self, column: int) -> str | None:
        """By --date-order, or by a heading such as `Date (MM/DD/YYYY)`."""
        heading = self._table.header.heading(column).casefold()
        layout = re.search(r"\b([dtmyj])\1*\W([dtm])\2?\W([dtyj])", heading)
        in_heading = layout and "".join(layout.groups()).translate(str.maketrans("tj", "dy"))
        return self._table.options.date_order or in_heading

    def _order(self, column: int) -> frozenset[dates.Order]:
        if (stated := self._stated[column]) in ("dmy", "mdy"):
            return frozenset({"dmy" if stated == "dmy" else "mdy"})
        return dates.orders_of(self._cell(row, column) for row in self._table.data)

    def _cell(self, row: SheetRow, column: int) -> InputCell:
        """Dots put the day first and two digits the year last, unless another order is stated."""
        cell, stated = row[column], self._stated[column]
        if isinstance(cell, str) and stated == "mdy":
            return re.sub(r"^([0-9]{1,2})\. ?([0-9]{1,2})\. ?", r"\1/\2/", cell)
        if isinstance(cell, str) and stated == "ymd" and re.match("[0-9]{2}[./-]", cell):
            return f"20{cell}"
        return cell

    def _date(self, row: SheetRow, column: int) -> date:
        return dates.date_in(self._cell(row, column), self._orders[column])

    def _finer_on(self, row: SheetRow, on: date) -> dict[int, datetime]:
        for column in self._finer:
            if dates.is_date(row[column]) and ":" in as_text(row[column]):
                given = self._date(row, column)
                if (
                    isinstance(given, datetime)
                    and day(at := self._placed(row, column, given)) == on
                ):
                    return {column: at}
        return {}

    def _placed(self, row: SheetRow, column: int, moment: datetime) -> datetime:
        zone = moment.tzinfo or self._zone(row, column)
        if zone is BERLIN:
            return parse_time(moment.replace(tzinfo=None))
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError(
                f"the clocks change in {zone} at {moment:%Y-%m-%d %H:%M}: add the offset"
            )
        return parse_time(moment)

    def _zone(self, row: SheetRow, column: int) -> tzinfo:
        table = self._table
        if table.header.zone and not table.options.zone:
            name = as_text(row[table.header.zone])
            if not (zone := zone_named(name)):
                raise ValueError(f"{quoted(name)} is not one known time zone. {_SETTLE_ZONE}")
            return zone
        if column not in self._zones:
            self._zones[column] = (
                zone_named(table.options.zone or self._zone_name(column)) or BERLIN
            )
        return self._zones[column]

    def _zone_name(self, column: int) -> str:
        """As the headings of the time say, or else the remarks."""
        header, findings = self._table.header, self._table.findings
        for heading in map(header.heading, [column, *self._days, *self._clocks]):
            asides = re.findall(r"[(\[](.*?)[)\]]", heading[:200])
            unclear = (aside for aside in asides if not _LAYOUT.fullmatch(aside.casefold()[:24]))
            if name := zone_mentioned(heading.replace("_", " ")) or next(unclear, ""):
                if not zone_named(name):
                    message = f"{name!r} is not one known time zone. {_SETTLE_ZONE}"
                    findings.refuse(header.where(column), message)
                return name
        named = {r: name for r in self._remarks if (name := zone_mentioned(r.text))}
        zones = {zone_named(name) for name in named.values()}
        # `Printed at 09:00 UTC` need not be true of the rows, as `All times in UTC` is.
        of_all = any(
            self._table.is_plain(remark.text) and not re.search(r"(?<![-+\d])\d+:\d", remark.text)
            for remark in named
        )
        if zones <= {BERLIN} or (of_all and len(zones) == 1 and None not in zones):
            return next(iter(named.values()), BERLIN.key)
        for remark in named:
            message = f"{quoted(remark.text)} names a time zone, which may be the rows'"
            findings.refuse(remark.where, f"{message}. {_SETTLE_ZONE}")
        return BERLIN.key


def _is_midnight(given: date | None) -> bool:
    return isinstance(given, datetime) and given.time() == time.min
