"""The workbooks of Excel 2003 and before, through xlrd."""

import io
from typing import Any

import xlrd
from xlrd.biffh import XLRDError

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.cells.formats import formatted
from tailrace.adapters.imports.cells.package import locked
from tailrace.adapters.imports.cells.sheet import (
    NEVER_CALCULATED,
    Area,
    InputCell,
    Sheet,
    error_cell,
)

# A newer workbook with a password is wrapped in the old container, under this name.
_WRAPPED = "EncryptedPackage".encode("utf-16-le")


def sheets(upload: Upload) -> list[Sheet]:
    try:
        book = xlrd.open_workbook(
            file_contents=upload.content,
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
    except XLRDError as error:
        if _WRAPPED in upload.content or "encrypted" in str(error):
            raise locked(upload.name) from None
        raise
    return [_sheet(book, given) for given in book.sheets()]


def _sheet(book: Any, given: Any) -> Sheet:
    sheet = Sheet(given.name, hidden=given.visibility != 0)
    for row in range(given.nrows):
        cells = given.row(row)
        # Empty text is a formula's. xlrd cannot say whether that is its result or the lack of one,
        # but a whole row of them is a form that waits to be filled in.
        if all(cell.value == "" for cell in cells):
            continue
        for column, cell in enumerate(cells, start=1):
            if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                style = book.xf_list[cell.xf_index]
                shown = _cell(cell, book.format_map[style.format_key].format_str or "", book)
                sheet.put(
                    row + 1, column, shown, struck=book.font_list[style.font_index].struck_out
                )
    sheet.hidden_rows = [range(n + 1, n + 2) for n, i in given.rowinfo_map.items() if i.hidden]
    sheet.hidden_columns = [range(n + 1, n + 2) for n, i in given.colinfo_map.items() if i.hidden]
    sheet.comments = [note.text for note in given.cell_note_map.values()]
    sheet.merge(Area(top + 1, left + 1, end, right) for top, end, left, right in given.merged_cells)
    return sheet


def _cell(cell: Any, number_format: str, book: Any) -> InputCell:
    if cell.ctype == xlrd.XL_CELL_TEXT:
        return str(cell.value).strip() if cell.value else NEVER_CALCULATED
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, ""))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value)).upper()
    return formatted(cell.value, number_format, from_1904=bool(book.datemode))
