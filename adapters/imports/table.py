"""A file as checked rows of ids, amounts and times. All bad rows are reported at once."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports import amounts, dates
from tailrace.adapters.imports.grids import Cell, Grid, Unreadable, as_text, grids
from tailrace.adapters.imports.headers import Header, find_header, folded, foreign_units
from tailrace.domain.errors import Malformed, Problem, suggestion
from tailrace.domain.fields import parse_id
from tailrace.domain.money import EUR, Cents, eur

_TOTAL = re.compile(
    r"(.* )?(sub|grand |zwischen|gesamt)?(totals?|sum|summe|gesamt|ergebnis)\b.{0,12}"
)
# An unknown column with figures this large may be a misspelt group, and must not be dropped.
_LOOKS_LIKE_MONEY = 10_000 * EUR

Known = Mapping[str, Collection[str]]  # The ledger's ids, by the column that names them.
Line = tuple[str, list[Cell]]


@dataclass(frozen=True)
class Layout:
    name: str
    ids: tuple[str, ...]
    amount: str
    second_amount: str | None = None
    signed: bool = False
    repeats: bool = False  # Whether two rows may have the same ids.
    column_per_group: bool = False


@dataclass(frozen=True)
class TableOptions:
    """What settles a file that can be read in two ways."""

    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore: Collection[str] = ()
    dated: bool = True  # Whether a column of dates is read.


@dataclass(frozen=True)
class Row:
    where: str
    ids: dict[str, str]
    amounts: dict[str, Cents]
    at: datetime | None


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def read_table(upload: Upload, layout: Layout, known: Known, options: TableOptions) -> Table:
    if options.decimal not in (None, "point", "comma"):
        raise Malformed(f"--decimal is point or comma, not {options.decimal!r}")
    if options.date_order not in (None, "dmy", "mdy"):
        raise Malformed(f"--date-order is dmy or mdy, not {options.date_order!r}")
    candidates, notices = grids(upload, options.encoding)
    reader = _Reader(_header(upload, candidates, layout, known, options), layout, known, options)
    table = reader.read()
    return Table(table.rows, notices + table.notices)


def _header(
    upload: Upload, found: list[Grid], layout: Layout, known: Known, options: TableOptions
) -> Header:
    if options.sheet:
        found = [grid for grid in found if folded(grid.sheet) == folded(options.sheet)]
        if not found:
            raise Malformed(f"{upload.name} has no sheet {options.sheet!r}")
    required = [*layout.ids, layout.amount]
    optional = ["currency", *["at"] * options.dated, *filter(None, [layout.second_amount])]
    groups = known["group"] if layout.column_per_group else ()
    headers = [
        header
        for grid in found
        if (header := find_header(_ignoring(grid, options.ignore), required, optional, groups))
    ]
    if not headers:
        also = f", or member and a column per group ({', '.join(groups)})" if groups else ""
        raise Malformed(f"{upload.name} has no header row with {', '.join(required)}{also}")
    named = [header for header in headers if folded(header.grid.sheet) == layout.name]
    if len(headers) > 1 and headers[0].grid.sheet and not named:
        sheets = ", ".join(header.grid.sheet for header in headers)
        raise Malformed(f"several sheets could be meant: {sheets}. Choose one with --sheet")
    header = (named or headers)[0]
    if header.grid.broken:
        raise Malformed(header.grid.broken)
    return header


def _ignoring(grid: Grid, headings: Collection[str]) -> Grid:
    names = {folded(heading) for heading in headings}
    for _, cells in grid.rows if names else []:
        if dropped := {column for column, cell in enumerate(cells) if folded(cell) in names}:
            rows = [(n, [c for i, c in enumerate(row) if i not in dropped]) for n, row in grid.rows]
            return replace(grid, rows=rows)
    return grid


class _Reader:
    def __init__(self, header: Header, layout: Layout, known: Known, options: TableOptions) -> None:
        self._header, self._layout, self._options = header, layout, options
        self._known = {
            kind: {folded(name): name for name in names} for kind, names in known.items()
        }
        self._ids = {name: header.columns[name] for name in layout.ids if name in header.columns}
        own = (layout.amount, layout.second_amount)
        self._amounts = header.groups or {n: c for n, c in header.columns.items() if n in own}
        self._problems = foreign_units(header, self._amounts.values(), header.groups)
        self._table = Table()

    def read(self) -> Table:
        lines, totals = self._lines()
        styles = self._styles(lines)
        when = self._header.columns.get("at")
        orders = dates.orders_of(cells[when] for _, cells in lines) if when is not None else set()
        if self._options.date_order:
            orders = {"dmy" if self._options.date_order == "dmy" else "mdy"}
        for where, cells in lines:
            self._row(where, cells, styles, orders)
        self._check_other_columns(lines)
        self._check_repeats()
        if not self._problems:
            self._check_totals(totals, styles)
        if self._problems or not self._table.rows:
            raise Malformed(self._problems or "the table has a header, but no rows")
        return self._table

    def _lines(self) -> tuple[list[Line], list[Line]]:
        """The rows of data, and those of totals at the end."""
        header, width = self._header, len(self._header.cells)
        body = header.grid.rows[header.index + 1 :]
        usual = Counter(len(cells) for _, cells in body).most_common(1)
        lines: list[Line] = []
        totals: list[Line] = []
        for number, given in body:
            where, cells = header.place(number), given + [""] * (width - len(given))
            texts = [cell for cell in cells if isinstance(cell, str) and cell]
            names = [folded(cells[column]) for column in self._ids.values()]
            is_known = any(
                n in self._known.get(k, ()) for k, n in zip(self._ids, names, strict=True)
            )
            spills = len(given) > width and (any(given[width:]) or len(given) != usual[0][0])
            if list(map(folded, cells)) == list(map(folded, header.cells)):
                continue
            if not is_known and any(_TOTAL.fullmatch(folded(t)) for t in names + texts[:1]):
                totals.append((where, cells))
            elif (
                not is_known
                and sum(map(bool, cells)) == 1
                and cells[0]
                and len(names[0].split()) > 1
            ):
                self._table.notices.append(
                    f"{where} is a remark, and was left out: {texts[0][:60]!r}"
                )
            elif spills and not header.grid.sheet:
                message = "has more cells than the header. Put amounts with commas in quotes"
                self._problems.append(Problem(message, where))
            elif not any(names) and number == body[-1][0]:
                totals.append((where, cells))
            else:
                lines.append((where, cells))
                totals = []  # Those were subtotals.
        return lines, totals

    def _styles(self, lines: list[Line]) -> dict[str, set[amounts.Style]]:
        if self._options.decimal:
            return {
                name: {"point" if self._options.decimal == "point" else "comma"}
                for name in self._amounts
            }
        own = {
            name: amounts.styles_of(cells[column] for _, cells in lines)
            for name, column in self._amounts.items()
        }
        # A column that leaves it open follows the others, if those agree.
        agreed = set.intersection(*own.values())
        return {name: agreed or styles for name, styles in own.items()}

    def _row(
        self,
        where: str,
        cells: list[Cell],
        styles: dict[str, set[amounts.Style]],
        orders: set[dates.Order],
    ) -> None:
        ids: dict[str, str] = {}
        figures: dict[str, Cents] = {}
        at, faults = None, len(self._problems)
        for name, column in (self._header.columns | self._amounts).items():
            cell = cells[column]
            try:
                if name in self._amounts:
                    if cell != "" or name == self._layout.amount:
                        figures[name] = self._amount(name, cell, styles[name])
                elif name in self._ids:
                    ids[name] = self._id(name, cell)
                elif name == "at":
                    at = dates.moment(cell, orders)
                elif as_text(cell).upper() not in amounts.EURO:
                    raise ValueError(f"{as_text(cell)!r} is not EUR. Convert the amount first")
            except ValueError as error:
                self._problems.append(Problem(str(error), where, name))
        if self._header.groups and not figures and len(self._problems) == faults:
            self._problems.append(Problem("has no amount. Write 0 for no requirement", where))
        if len(self._problems) > faults:
            return
        if not self._header.groups:
            self._table.rows.append(Row(where, ids, figures, at))
        for group in self._header.groups.keys() & figures.keys():
            self._table.rows.append(
                Row(where, ids | {"group": group}, {"amount": figures[group]}, at)
            )

    def _amount(self, name: str, cell: Cell, styles: set[amounts.Style]) -> Cents:
        cents = amounts.amount(cell, styles)
        if cents < 0 and not (self._layout.signed and name == self._layout.amount):
            raise ValueError(f"expected zero or more, not {as_text(cell)!r}")
        return cents

    def _id(self, kind: str, cell: Cell) -> str:
        if cell == "" or isinstance(cell, Unreadable):
            raise ValueError(as_text(cell) or "is missing")
        name, known = folded(cell), self._known.get(kind)
        if known is None:  # A name of the table's own, such as a scenario's.
            spellings = self._known.setdefault(f"own {kind}", {})
            return spellings.setdefault(name, parse_id(" ".join(as_text(cell).split())))
        # CSV that this program wrote guards a leading = with an apostrophe.
        if found := known.get(name) or known.get(name.removeprefix("'")):
            return found
        hint = suggestion(as_text(cell), known.values())
        raise ValueError(f"the ledger has no {kind} {as_text(cell)[:80]!r}. {hint}".strip())

    def _check_other_columns(self, lines: list[Line]) -> None:
        header, left_out = self._header, []
        for column, heading in header.others.items():
            cells = [row[column] for _, row in lines if row[column] != ""]
            hint = suggestion(heading, self._known["group"].values()) if header.groups else ""
            risky = header.groups and not _TOTAL.fullmatch(folded(heading))
            if cells and risky and _largest(cells) >= (1 if hint else _LOOKS_LIKE_MONEY):
                message = f"the ledger has no group {heading!r}. {hint} To leave it out: --ignore"
                self._problems.append(
                    Problem(message, header.place(header.grid.rows[header.index][0]))
                )
            elif cells:
                left_out.append(heading or f"column {column + 1}")
        if left_out:
            self._table.notices.append(f"These columns were not read: {', '.join(left_out)}.")

    def _check_repeats(self) -> None:
        first: dict[object, Row] = {}
        for row in [] if self._layout.repeats else self._table.rows:
            other = first.setdefault((*sorted(row.ids.items()), row.at), row)
            if other is not row:
                message = f"{' in '.join(row.ids.values())} is already given in {other.where}"
                self._problems.append(Problem(message, row.where))

    def _check_totals(self, totals: list[Line], styles: dict[str, set[amounts.Style]]) -> None:
        """A row without ids is a total only if it adds up. Else it is a row that lost its id."""
        for where, cells in totals[-1:]:
            for name, column in self._amounts.items():
                rows = self._table.rows
                if self._header.groups:
                    added = sum(row.amounts["amount"] for row in rows if row.ids["group"] == name)
                else:
                    added = sum(row.amounts.get(name, 0) for row in rows)
                if cells[column] == "" or _means(cells[column], styles[name], added):
                    continue
                differs = f"{as_text(cells[column])!r} is not the sum of the rows, {eur(added)}"
                if any(_TOTAL.fullmatch(folded(cell)) for cell in cells):
                    self._table.notices.append(f"{where}: the total {differs}.")
                else:
                    self._problems.append(Problem(f"has no id, and {differs}", where))


def _means(cell: Cell, styles: Iterable[amounts.Style], cents: Cents) -> bool:
    for style in styles:
        with suppress(ValueError):
            if amounts.amount(cell, {style}) == cents:
                return True
    return False


def _largest(cells: list[Cell]) -> Cents:
    largest = 0
    for cell in cells:
        for style in amounts.styles_of([cell]):
            with suppress(ValueError):
                largest = max(largest, amounts.amount(cell, {style}))
    return largest
