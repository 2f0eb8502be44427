"""Step 2: from cells to figures. Nothing in the file is passed over in silence.

Each sheet, row and column is used, or shown to be harmless and named in a notice, or refused with
the flag or the change that would settle it. The checks go by the table's shape and by what the
ledger holds, since no list of words covers what people write.
"""

from dataclasses import dataclass

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.cells import read_sheets
from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout.choice import account_for_sheets, choose_sheet
from tailrace.adapters.imports.layout.clients import account_for_clients
from tailrace.adapters.imports.layout.columns import account_for_columns
from tailrace.adapters.imports.layout.figures import Figure, FigureReader
from tailrace.adapters.imports.layout.findings import Findings
from tailrace.adapters.imports.layout.header import check_header
from tailrace.adapters.imports.layout.ids import Ids
from tailrace.adapters.imports.layout.remarks import check_remarks, gather_remarks
from tailrace.adapters.imports.layout.repeats import check_repeats
from tailrace.adapters.imports.layout.rows import (
    account_for_hidden_rows,
    refuse_struck_rows,
    sort_rows,
)
from tailrace.adapters.imports.layout.scale import check_last_amount, check_scale
from tailrace.adapters.imports.layout.shape import check_shape
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.times import RowTimes
from tailrace.adapters.imports.layout.totals import check_total_in_words, drop_totals
from tailrace.adapters.imports.options import TableOptions
from tailrace.domain.aggregates.state import State
from tailrace.domain.values.errors import Malformed


@dataclass(frozen=True)
class Content:
    """What a table says."""

    figures: list[Figure]
    sheet: str
    notices: list[str]


def read_table(upload: Upload, kind: Kind, state: State, options: TableOptions) -> Content:
    options.check()
    sheets, notices = read_sheets(upload, options.encoding)
    ids, findings = Ids(state), Findings(notices=notices)

    header, other_sheets = choose_sheet(upload.name, sheets, kind, ids, options)
    check_header(header, kind, options, findings)
    account_for_sheets(header, other_sheets, ids, options, findings)

    table = InputTable(kind, state, header, ids, options, findings)
    sort_rows(table)
    check_shape(table)
    account_for_hidden_rows(table)
    reader = FigureReader(table)
    drop_totals(table, reader.readable_amounts)
    refuse_struck_rows(table)
    account_for_clients(table)
    remarks = gather_remarks(table, other_sheets)
    check_remarks(table, remarks)
    remarks += account_for_columns(table, reader.readable_amounts)

    times = RowTimes(table, remarks)
    figures = list(reader.figures(times))
    times.report()
    check_repeats(figures, kind, options, findings)
    if figures and not findings.problems:
        check_total_in_words(table, sum(sum(figure.amounts.values()) for figure in figures))
        check_scale(table, figures, remarks)
        check_last_amount(table, figures[-1], reader.readable_amounts)
    findings.raise_problems()
    if not figures:
        raise Malformed("the table has a header, but no rows")
    return Content(figures, header.sheet.name, notices)
