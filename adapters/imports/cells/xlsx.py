"""Excel's usual workbooks, and the Strict kind, through openpyxl."""

import html
import re
import warnings
from datetime import date, time, timedelta
from io import BytesIO
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, to_excel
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
# These hold no figures. openpyxl fails on many an odd one, and fills empty cells with links.
_UNREAD_PART = re.compile("docProps/|xl/(media|drawings|embeddings)/")
_UNREAD = re.compile(
    rb"<(hyperlink|family|alignment|cellStyle) [^<]*/>|<definedName [^<]*</definedName>"
    rb'|<Relationship [^<]*/drawing"[^<]*/>'
)
_OUTSIDE_CELLS = re.compile(rb"<(?:a:t|(?:odd|even|first)(?:Header|Footer))>([^<]*)|</a:p>")


def sheets(parts: Parts) -> list[Sheet]:
    file, room, outside = _repacked(parts), Room(), words_outside_cells(parts)
    results = load_workbook(_ReadOnce(file), data_only=True, keep_links=False)
    listed = re.findall(rb"<(?:\w+:)?sheet ", parts.get("xl/workbook.xml", b""))
    if len(listed) > len(results.sheetnames):
        raise ValueError("openpyxl passes over a sheet whose part it cannot find")
    # One reading shows a formula's result, and only another that the cell has a formula.
    has_formulas = any(map(_FORMULA.search, parts.values()))
    typed = load_workbook(_ReadOnce(file), keep_links=False) if has_formulas else results
    is_stale = any(map(_WANTS_CALCULATING.search, parts.values()))
    no_result = (None, 0, time.min, timedelta()) if is_stale else (None,)
    found = []
    for given, with_formulas in zip(results.worksheets, typed.worksheets, strict=True):
        found.append(Sheet(given.title, given.sheet_state != "visible", room, comments=[outside]))
        _fill(found[-1], given, with_formulas, no_result)
    return found


def words_outside_cells(parts: Parts) -> tuple[int, str]:
    """openpyxl drops text boxes, and parts of printed headers. They count for every sheet."""
    runs = (run[1] or b"\n" for part in parts.values() for run in _OUTSIDE_CELLS.finditer(part))
    text = html.unescape(b"".join(runs).decode(errors="replace"))
    return 0, re.sub(r'&("[^"]*"|K\w{6}|[0-9]+|[A-Z])', " ", text)


def _fill(sheet: Sheet, given: Any, typed: Any, no_result: tuple[object, ...]) -> None:
    # `iter_rows` would make each empty cell too, and one stray format can mean billions of those.
    for (row, column), cell in sorted(given._cells.items()):
        is_formula = typed.cell(row, column).data_type == "f"
        if is_formula and cell.data_type in ("n", "d") and cell.value in no_result:
            sheet.put(row, column, NEVER_CALCULATED)
        elif cell.value is not None:
            sheet.put(row, column, _cell(cell), struck=bool(cell.font.strike))
        if cell.comment:
            sheet.comments.append((row, cell.comment.text))
    rows = given.row_dimensions.items()
    sheet.hidden_rows = [range(n, n + 1) for n, row in rows if row.hidden or row.height == 0]
    merged = given.merged_cells.ranges
    sheet.merge(Area(m.min_row, m.min_col, m.max_row, m.max_col) for m in merged)


def _cell(cell: Any) -> InputCell:
    value, shown = cell.value, cell.number_format
    if cell.data_type == "e":
        return error_cell(value)
    if isinstance(value, str | bool):
        return unescape(str(value)).strip()
    if isinstance(value, date | time | timedelta):  # Its format says whether it shows a clock.
        value = to_excel(value, cell.base_date)  # type: ignore[no-untyped-call]
        shown = "yyyy-mm-dd" if shown == "General" else shown
    return formatted(value, shown, from_1904=cell.base_date == MAC_EPOCH)


def _repacked(parts: Parts) -> bytes:
    """As openpyxl can safely read it: without pictures, and with the usual namespaces."""
    file, spanned = BytesIO(), 0
    with ZipFile(file, "w") as archive:
        for name, content in {"xl/sharedStrings.xml": b"<sst/>", **parts}.items():
            if _UNREAD_PART.match(name) or b"\0" in content:
                continue
            xml = _UNREAD.sub(b"", content)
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
