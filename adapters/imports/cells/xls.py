"""The workbooks of Excel 2003 and before, through xlrd."""

import io
from struct import unpack_from
from typing import Any

import xlrd
from xlrd.biffh import XLRDError
from xlrd.compdoc import SIGNATURE, CompDoc

from tailrace.adapters.files.archive import locked
from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.cells.formats import formatted
from tailrace.adapters.imports.cells.limits import MAX_CELLS, MAX_ITEMS, Room, require_few
from tailrace.adapters.imports.cells.sheet import (
    NEVER_CALCULATED,
    Area,
    InputCell,
    Sheet,
    error_cell,
)

# A newer workbook with a password is wrapped in the old container, under this name.
_WRAPPED = "EncryptedPackage".encode("utf-16-le")
_PASSWORD, _SHEET, _NUMBERS, _BLANKS = 0x2F, 0x85, 0xBD, 0xBE
_BLANK = {0x01, 0x201}
_FILLED = {0x02, 0x03, 0x04, 0x05, 0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x206, 0x27E, 0x406}
_CELLS = {*_FILLED, *_BLANK, _NUMBERS, _BLANKS}


def sheets(upload: Upload) -> list[Sheet]:
    _count(_stream(upload.content))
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
    room = Room()
    return [_sheet(book, given, room) for given in book.sheets()]


def _stream(content: bytes) -> bytes:
    if not content.startswith(SIGNATURE):
        return content
    container = CompDoc(content, logfile=io.StringIO())
    return container.get_named_stream("Workbook") or container.get_named_stream("Book") or b""


def _count(stream: bytes) -> None:
    """xlrd has no limits. It reads a sheet each time it is listed, and pads up to each cell."""
    at = cells = items = last_row = last_end = 0
    listed = set()
    while at + 8 <= len(stream) and cells <= MAX_CELLS and items <= MAX_ITEMS:
        kind, size, row, column = unpack_from("<4H", stream, at)
        at += 4 + size
        if kind in _CELLS:
            width = size // 6 - 1 if kind == _NUMBERS else size // 2 - 3 if kind == _BLANKS else 1
            cells += max(width, 0) if kind == _NUMBERS else kind in _FILLED
            end = column + width
            items += max(1, width, end - last_end if row == last_row else end + abs(row - last_row))
            last_row, last_end = row, end
            continue
        items += 1
        if kind == _PASSWORD:  # The rest is encrypted.
            break
        if kind == _SHEET:  # Its first four bytes say where the sheet is.
            if (row, column) in listed:
                raise ValueError("a sheet is listed twice")
            listed.add((row, column))
    require_few(cells, items)


def _sheet(book: Any, given: Any, room: Room) -> Sheet:
    sheet = Sheet(given.name, given.visibility != 0, room)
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
    sheet.comments = [(row + 1, note.text) for (row, _), note in given.cell_note_map.items()]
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
