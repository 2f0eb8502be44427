"""Excel's usual workbooks, and the Strict kind, through openpyxl."""

import re
import warnings
from datetime import date, time, timedelta
from io import BytesIO
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel
from openpyxl.utils.escape import unescape

from tailrace.adapters.imports.cells.formats import formatted
from tailrace.adapters.imports.cells.limits import Parts, Room, require_few
from tailrace.adapters.imports.cells.sheet import (
    NEVER_CALCULATED,
    Area,
    InputCell,
    Sheet,
    error_cell,
)

warnings.filterwarnings("ignore", module="openpyxl")  # They are about what saving would lose.

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
# Programs that write formulas but cannot calculate them store 0, and ask Excel to do it.
_WANTS_CALCULATING = re.compile(rb'fullCalcOnLoad="(1|true)"|calc(OnSave|Completed)="(0|false)"')
_FORMULA = re.compile(rb"<(\w++:)?f[ >/]")
_AREA = re.compile(rb"""(?:mergeCell|hyperlink|comment)\s[^<]*?\bref\s*=\s*["']([^"']*)""")
_ENDLESS = re.compile(rb'<!DOCTYPE|formatCode="[^"]{1000}')


def sheets(parts: Parts) -> list[Sheet]:
    file, room = _repacked(parts), Room()
    results = load_workbook(_ReadOnce(file), data_only=True, keep_links=False)
    # One reading shows a formula's result, and only another that the cell has a formula.
    has_formulas = any(map(_FORMULA.search, parts.values()))
    typed = load_workbook(_ReadOnce(file), keep_links=False) if has_formulas else results
    no_result = (None, 0) if any(map(_WANTS_CALCULATING.search, parts.values())) else (None,)
    return [
        _sheet(*pair, no_result, room, text_boxes(parts))
        for pair in zip(results.worksheets, typed.worksheets, strict=True)
    ]


def text_boxes(parts: Parts) -> list[tuple[int, str]]:
    """openpyxl drops them. They count as comments on every sheet."""
    drawings = b"".join(part for name, part in parts.items() if name.startswith("xl/drawings/"))
    text = b" ".join(re.findall(rb"<a:t>([^<]*)", drawings)).decode(errors="replace")
    return [(0, text)]


def _sheet(
    given: Any, typed: Any, no_result: tuple[object, ...], room: Room, boxes: list[tuple[int, str]]
) -> Sheet:
    sheet = Sheet(given.title, given.sheet_state != "visible", room, comments=[*boxes])
    # `iter_rows` would make each empty cell too, and one stray format can mean billions of those.
    for (row, column), cell in sorted(given._cells.items()):
        is_formula = typed.cell(row, column).data_type == "f"
        if is_formula and cell.data_type == "n" and cell.value in no_result:
            sheet.put(row, column, NEVER_CALCULATED)
        elif cell.value is not None:
            sheet.put(row, column, _cell(cell), struck=bool(cell.font.strike))
        if cell.comment:
            sheet.comments.append((row, cell.comment.text))
    for printed in (given.oddHeader, given.oddFooter):
        texts = (part.text or "" for part in (printed.left, printed.center, printed.right))
        sheet.comments.append((0, re.sub("&.", " ", " ".join(texts))))
    rows = given.row_dimensions.items()
    sheet.hidden_rows = [range(n, n + 1) for n, row in rows if row.hidden or row.height == 0]
    merged = given.merged_cells.ranges
    sheet.merge(Area(m.min_row, m.min_col, m.max_row, m.max_col) for m in merged)
    return sheet


def _cell(cell: Any) -> InputCell:
    value = cell.value
    if cell.data_type == "e":
        return error_cell(value)
    if isinstance(value, str | bool):
        return unescape(str(value)).strip()
    if isinstance(value, date | time | timedelta):
        shown = cell.number_format if cell.number_format != "General" else "yyyy-mm-dd"
        serial = to_excel(value)  # type: ignore[no-untyped-call]
        return formatted(serial, shown, from_1904=False)
    return formatted(value, cell.number_format, from_1904=False)


def _repacked(parts: Parts) -> bytes:
    """As openpyxl can safely read it: without pictures, and with the usual namespaces."""
    file, spanned = BytesIO(), 0
    with ZipFile(file, "w") as archive:
        for name, content in parts.items():
            xml = b"" if b"\0" in content else content
            if _ENDLESS.search(xml):
                raise ValueError("an entity or a number format would take without end")
            for area in _AREA.findall(xml):  # openpyxl makes each cell of these.
                left, top, right, bottom = map(int, range_boundaries(area.decode()))  # type: ignore[arg-type]
                require_few(spanned := spanned + (abs(right - left) + 1) * (abs(bottom - top) + 1))
            archive.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", xml))
    return file.getvalue()


class _ReadOnce(BytesIO):
    """The limits count each part once, but a workbook could name one part as a thousand sheets."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._left = 2 * len(content) + 2**20

    def read(self, size: int | None = -1) -> bytes:
        self._left -= len(content := super().read(size))
        if self._left < 0:
            raise ValueError("a part is read again and again")
        return content
