"""Excel's binary workbooks ([MS-XLSB]). Each part is a run of records: a type, a size, a body.

No library gives hidden rows, number formats and uncalculated formulas with the values, so this
picks them from the records.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from struct import pack, unpack, unpack_from

from lxml import etree
from openpyxl.styles.numbers import BUILTIN_FORMATS
from xlrd.biffh import error_text_from_code

from tailrace.adapters.imports.cells.formats import formatted
from tailrace.adapters.imports.cells.limits import MAX_ITEMS, Parts, Room, count_cells, require_few
from tailrace.adapters.imports.cells.sheet import (
    NEVER_CALCULATED,
    Area,
    InputCell,
    Sheet,
    error_cell,
)
from tailrace.adapters.imports.cells.xlsx import words_outside_cells

WORKBOOK = "xl/workbook.bin"

_OF_RECORDS = re.compile(r"xl/(work|shared|styles|comments).*\.bin")
_ROW, _SHARED_STRING, _FONT, _FORMAT, _STYLE = 0, 19, 43, 44, 47
_END_OF_SHEET, _PROPERTIES, _SHEET, _CALCULATION, _MERGE = 130, 153, 156, 157, 176
_CELL_STYLES, _COMMENT_PLACE, _COMMENT = 617, 635, 637
# The types of cell: plain, short (in the next column, so without its number), and formula.
_BLANK, _PACKED, _ERROR, _FLAG, _DOUBLE, _TEXT, _SHARED = range(1, 8)
_SHORT = range(12, 19)
_FORMULAS = {8: _TEXT, 9: _DOUBLE, 10: _FLAG, 11: _ERROR}
_RICH_TEXT = 62
_CELLS = {n: n for n in range(1, 8)} | {n: n - 11 for n in _SHORT} | _FORMULAS | {_RICH_TEXT: _TEXT}


@dataclass
class _Book:
    """What a workbook says once, for the cells of all its sheets."""

    strings: list[str]
    styles: list[tuple[str, bool]]  # A number format, and whether the font is struck through.
    room: Room = field(default_factory=Room)
    from_1904: bool = False
    wants_calculating: bool = False  # Then a formula's 0 is no result.


def sheets(parts: Parts) -> list[Sheet]:
    binary = [content for name, content in parts.items() if _OF_RECORDS.fullmatch(name)]
    require_few(0, count_cells(chain(*map(_records, binary)), MAX_ITEMS))
    shared = _records(parts.get("xl/sharedStrings.bin", b""))
    strings = [_text(body, 1).strip() for kind, body in shared if kind == _SHARED_STRING]
    book, links = _Book(strings, _styles(parts.get("xl/styles.bin", b""))), _links(parts, WORKBOOK)
    listed, outside = [], words_outside_cells(parts)
    for kind, body in _records(parts[WORKBOOK]):
        if kind == _PROPERTIES:
            book.from_1904 = bool(body[0] & 1)
        elif kind == _CALCULATION:
            book.wants_calculating = bool(body[24] & 1)
        elif kind == _SHEET and "/worksheets/" in links.get(link := _text(body, 8), ""):
            name = _text(body, 12 + 2 * len(link))
            listed.append((Sheet(name, body[0] != 0, book.room, comments=[outside]), links[link]))
    for sheet, part in listed:  # The limits count each part once, so each is used up.
        comments = [parts.pop(name) for name in _links(parts, part).values() if "xl/comm" in name]
        _fill(sheet, b"".join([*comments, parts.pop(part)]), book)
    return [sheet for sheet, _ in listed]


def _links(parts: Parts, part: str) -> dict[str, str]:
    """The parts that this one refers to, by the id that it uses for each."""
    folder, name = posixpath.split(part)
    listing = parts.get(f"{folder}/_rels/{name}.rels", b"<none/>")
    return {
        link.get("Id", ""): posixpath.normpath(
            posixpath.join(folder, link.get("Target", ""))
        ).lstrip("/")
        for link in etree.XML(listing, etree.XMLParser(resolve_entities=False))
    }


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at, end = 0, len(content)
    while at < end:
        kind, size = content[at], content[at + 1]
        at += 2
        if kind > 127 or size > 127:
            kind, at = _varying(content, at - 2)
            size, at = _varying(content, at)
        yield kind, content[at : at + size]
        at += size


def _varying(content: bytes, at: int) -> tuple[int, int]:
    """A number in seven bits a byte, lowest first, and where it ends. The eighth says "more"."""
    number = 0
    for count, byte in enumerate(content[at : at + 4]):
        number |= (byte & 127) << 7 * count
        if byte < 128:
            return number, at + count + 1
    raise ValueError("a record's head does not end")


def _text(body: bytes, at: int) -> str:
    [length] = unpack_from("<I", body, at)
    return body[at + 4 : at + 4 + 2 * length].decode("utf-16-le", "replace")


def _styles(content: bytes) -> list[tuple[str, bool]]:
    formats = dict(BUILTIN_FORMATS)
    struck: list[bool] = []  # By font.
    styles: list[tuple[str, bool]] = []
    for kind, body in _records(content):
        if kind == _FORMAT:
            formats[unpack_from("<H", body)[0]] = _text(body, 2)
        elif kind == _FONT:
            struck.append(bool(body[2] & 8))
        elif kind == _CELL_STYLES:  # Those before it are the named styles, which no cell points to.
            styles = []
        elif kind == _STYLE:
            number, font = unpack_from("<2H", body, 2)
            styles.append((formats.get(number, ""), any(struck[font : font + 1])))
    return styles


def _fill(sheet: Sheet, content: bytes, book: _Book) -> None:
    row = column = kind = 0
    merged: list[Area] = []
    for kind, body in _records(content):
        if kind in _CELLS:
            column = column + 1 if kind in _SHORT else unpack_from("<I", body)[0] + 1
            at = 0 if kind in _SHORT else 4
            index = int.from_bytes(body[at : at + 3], "little")
            number_format, struck = book.styles[index] if book.styles else ("", False)
            cell = _cell(kind, body[at + 4 + (kind == _RICH_TEXT) :], number_format, book)
            sheet.put(row, column, cell, struck=struck)
        elif kind == _ROW:
            row, column = unpack_from("<I", body)[0] + 1, 0
            if body[11] & 16:
                sheet.hidden_rows.append(range(row, row + 1))
        elif kind == _COMMENT_PLACE:
            row = unpack_from("<I", body, 4)[0] + 1
        elif kind == _COMMENT:
            sheet.comments.append((row, _text(body, 1)))
        elif kind == _MERGE:
            top, bottom, left, right = (n + 1 for n in unpack_from("<4I", body))
            merged.append(Area(top, left, bottom, right))
    if kind != _END_OF_SHEET:
        raise ValueError("the sheet is cut off")
    sheet.merge(merged)


def _cell(kind: int, value: bytes, number_format: str, book: _Book) -> InputCell:
    plain = _CELLS[kind]
    if plain in (_PACKED, _DOUBLE):
        number = _unpacked(value) if plain == _PACKED else unpack_from("<d", value)[0]
        if kind in _FORMULAS and book.wants_calculating and not number:
            return NEVER_CALCULATED
        return formatted(number, number_format, from_1904=book.from_1904)
    if plain == _TEXT:
        return _text(value, 0).strip()
    if plain == _SHARED:
        index: int = unpack_from("<I", value)[0]
        return book.strings[index]
    if plain == _ERROR:
        return error_cell(error_text_from_code.get(value[0], ""))
    return str(bool(value[0])).upper() if plain == _FLAG else ""


def _unpacked(value: bytes) -> float:
    """30 bits of an integer or of a double's top. One more says which, and one means 100ths."""
    [bits] = unpack_from("<i", value)
    number: float = bits >> 2 if bits & 2 else unpack("<d", pack("<2i", 0, bits & ~3))[0]
    return number / 100 if bits & 1 else number
