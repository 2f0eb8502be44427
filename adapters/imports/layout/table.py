"""A file as checked rows of ids, amounts and times. All bad rows are reported at once."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.cells.grids import (
    Grid,
    InputCell,
    Number,
    Unreadable,
    as_text,
    grids,
)
from tailrace.adapters.imports.layout import amounts, dates, units
from tailrace.adapters.imports.layout.headers import Header, find_header, folded, missing_columns
from tailrace.adapters.imports.layout.lines import Amounts, Sorter, is_total
from tailrace.domain.values.errors import Malformed, Problem, suggestion
from tailrace.domain.values.money import EUR, Cents
from tailrace.domain.values.parsing import parse_id

# An unknown column with figures this large may be a misspelt group, and must not be dropped.
_LOOKS_LIKE_MONEY = 10_000 * EUR

Known = Mapping[str, Collection[str]]  # The ledger's ids, by the column that names them.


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
    eur: bool = False  # The amounts are plain EUR, whatever titles and formats suggest.
    dated: bool = True  # Whether a column of dates is read.


@dataclass(frozen=True)
class InputRow:
    where: str
    ids: dict[str, str]
    amounts: dict[str, Cents]
    at: datetime | None


@dataclass
class InputTable:
    rows: list[InputRow] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def read_table(upload: Upload, layout: Layout, known: Known, options: TableOptions) -> InputTable:
    if options.decimal not in (None, "point", "comma"):
        raise Malformed(f"--decimal is point or comma, not {options.decimal!r}")
    if options.date_order not in (None, "dmy", "mdy"):
        raise Malformed(f"--date-order is dmy or mdy, not {options.date_order!r}")
    candidates, notices = grids(upload, options.encoding)
    reader = _Reader(_header(upload, candidates, layout, known, options), layout, known, options)
    table = reader.read()
    return InputTable(table.rows, notices + table.notices)


def _header(
    upload: Upload, found: list[Grid], layout: Layout, known: Known, options: TableOptions
) -> Header:
    if options.sheet:
        found = [grid for grid in found if folded(grid.sheet) == folded(options.sheet)]
        if not found:
            raise Malformed(f"{upload.name} has no sheet {options.sheet!r}")
    cells = {
        folded(cell) for grid in found if options.ignore for _, row in grid.rows for cell in row
    }
    if unknown := [heading for heading in options.ignore if folded(heading) not in cells]:
        raise Malformed(f"{upload.name} has no column {unknown[0]!r} to ignore")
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
        lacking = missing_columns(found, required)
        near = (
            f". The nearest lacks {', '.join(lacking)}" if 0 < len(lacking) < len(required) else ""
        )
        raise Malformed(f"{upload.name} has no header row with {', '.join(required)}{also}{near}")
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
        self._exact = {kind: set(names) for kind, names in known.items()}
        self._known = {
            kind: {folded(name): name for name in names} for kind, names in known.items()
        }
        self._spellings: dict[str, str] = {}
        self._ids = {name: header.columns[name] for name in layout.ids if name in header.columns}
        wanted = (layout.amount, layout.second_amount)
        self._amounts = header.groups or {n: c for n, c in header.columns.items() if n in wanted}
        ids = {column: self._known.get(kind, {}) for kind, column in self._ids.items()}
        self._sorter = Sorter(header, ids, self._amounts.values())
        self._problems = self._sorter.problems
        self._table = InputTable(notices=self._sorter.notices)
        self._styles: dict[str, set[amounts.Style]] = {}
        self._orders: set[dates.Order] = set()

    def read(self) -> InputTable:
        sorter = self._sorter
        sorter.set_remarks_apart()
        self._decide_styles()
        sorter.drop_totals(self._figures)
        if not self._options.eur:
            self._check_units()
        for where, cells in sorter.lines:
            self._row(where, cells)
        self._check_other_columns()
        self._check_repeats()
        if self._problems or not self._table.rows:
            raise Malformed(self._problems or "the table has a header, but no rows")
        return self._table

    def _column(self, column: int) -> list[InputCell]:
        return [cells[column] for _, cells in self._sorter.lines]

    def _decide_styles(self) -> None:
        options = self._options
        by_column = {
            name: amounts.styles_of(self._column(column)) for name, column in self._amounts.items()
        }
        # A column that leaves it open follows the others, if those agree.
        agreed = set.intersection(*by_column.values())
        if options.decimal:
            agreed = {"point" if options.decimal == "point" else "comma"}
        self._styles = {name: agreed or styles for name, styles in by_column.items()}
        if options.date_order:
            self._orders = {"dmy" if options.date_order == "dmy" else "mdy"}
        elif "at" in self._header.columns:
            self._orders = dates.orders_of(self._column(self._header.columns["at"]))

    def _figures(self, cells: list[InputCell]) -> Amounts:
        figures = {}
        for name, column in self._amounts.items():
            with suppress(ValueError):
                figures[column] = amounts.amount(cells[column], self._styles[name])
        return figures

    def _check_units(self) -> None:
        header, ids = self._header, {name for names in self._known.values() for name in names}
        above = [(header.place(n), cells) for n, cells in header.grid.rows[: header.index]]
        marks = [
            (where, as_text(cell))
            for where, cells in above + self._sorter.remarks
            for cell in cells
            if units.names_other_unit(as_text(cell))
        ]
        for column in self._amounts.values():
            heading = as_text(header.cells[column])
            if folded(heading) not in ids and not units.heading_is_plain(heading):
                marks.append((header.where, heading))
        for where, cells in self._sorter.lines:
            in_row = (cells[column] for column in self._amounts.values())
            marks += [
                (where, cell.unit) for cell in in_row if isinstance(cell, Number) and cell.unit
            ]
        self._problems += [
            Problem(
                f"{mark!r} suggests that the amounts are not plain EUR. Convert them, "
                "or confirm with --eur that they are",
                where,
            )
            for where, mark in marks
        ]

    def _row(self, where: str, cells: list[InputCell]) -> None:
        ids: dict[str, str] = {}
        figures: dict[str, Cents] = {}
        at, faults = None, len(self._problems)
        for name, column in [*self._header.columns.items(), *self._header.groups.items()]:
            cell = cells[column]
            try:
                if self._amounts.get(name) == column:
                    if cell != "" or name == self._layout.amount:
                        figures[name] = self._amount(name, cells, column)
                elif name in self._ids:
                    ids[name] = self._id(name, cell)
                elif name == "at":
                    at = dates.moment(cell, self._orders)
                elif not units.is_euro(as_text(cell)):
                    raise ValueError(f"{as_text(cell)!r} is not EUR. Convert the amount first")
            except ValueError as error:
                self._problems.append(Problem(str(error), where, name))
        if self._header.groups and not figures and len(self._problems) == faults:
            self._problems.append(Problem("has no amount. Write 0 for no requirement", where))
        if len(self._problems) > faults:
            return
        if self._header.groups:
            self._table.rows += [
                InputRow(where, ids | {"group": group}, {"amount": cents}, at)
                for group, cents in figures.items()
            ]
        else:
            self._table.rows.append(InputRow(where, ids, figures, at))

    def _amount(self, name: str, cells: list[InputCell], column: int) -> Cents:
        cell = cells[column]
        if self._header.grid.delimiter == "," and column + 1 in self._header.others:
            joined = f"{cell},{cells[column + 1]}"
            if re.fullmatch(r"-?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?", joined):
                raise ValueError(
                    f"{joined} may be one amount. Put it in quotes, or --ignore the next column"
                )
        cents = amounts.amount(cell, self._styles[name])
        if cents < 0 and not (self._layout.signed and name == self._layout.amount):
            raise ValueError(f"expected zero or more, not {as_text(cell)!r}")
        return cents

    def _id(self, kind: str, cell: InputCell) -> str:
        text = as_text(cell)
        if cell == "" or isinstance(cell, Unreadable):
            raise ValueError(text or "is missing, and the row is not the sum of others")
        if kind not in self._known:  # A name of the table's own, such as a scenario's.
            return self._spellings.setdefault(folded(text), parse_id(" ".join(text.split())))
        if text in self._exact[kind]:
            return text
        # CSV that this program wrote guards a leading = with an apostrophe.
        known = self._known[kind]
        if found := known.get(folded(text)) or known.get(folded(text).removeprefix("'")):
            return found
        hint = suggestion(text, known.values())
        raise ValueError(f"the ledger has no {kind} {text[:80]!r}. {hint}".strip())

    def _check_other_columns(self) -> None:
        header, lines, left_out = self._header, self._sorter.lines, []
        second = self._layout.second_amount
        beyond = dict.fromkeys(range(len(header.cells), len(lines[0][1]) if lines else 0), "")
        for column, heading in (header.others | beyond).items():
            cells = [cell for cell in self._column(column) if cell != ""]
            title = heading or f"column {column + 1}"
            hint = suggestion(heading, self._known["group"].values()) if header.groups else ""
            wanted = (
                "a group of the ledger" if header.groups else second not in self._amounts and second
            )
            if not cells:
                continue
            if (
                wanted
                and not is_total(heading)
                and _largest(cells) >= (1 if hint else _LOOKS_LIKE_MONEY)
            ):
                fault = f"{title!r} holds money, but is not {wanted}. {hint}"
            elif not self._options.eur and any(units.is_currency_code(as_text(c)) for c in cells):
                fault = f"{title!r} names another currency than EUR."
            else:
                left_out.append(title)
                continue
            self._problems.append(
                Problem(f"{fault.strip()} To leave it out: --ignore", header.where)
            )
        if left_out:
            self._table.notices.append(f"These columns were not read: {', '.join(left_out)}.")

    def _check_repeats(self) -> None:
        first: dict[object, InputRow] = {}
        for row in [] if self._layout.repeats else self._table.rows:
            other = first.setdefault((*sorted(row.ids.items()), row.at), row)
            if other is not row:
                message = f"{' in '.join(row.ids.values())} is already given in {other.where}"
                self._problems.append(Problem(message, row.where))


def _largest(cells: list[InputCell]) -> Cents:
    largest = 0
    for cell in cells:
        for style in amounts.styles_of([cell]):
            with suppress(ValueError):
                largest = max(largest, amounts.amount(cell, {style}))
    return largest
