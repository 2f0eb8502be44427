"""OpenDocument spreadsheets. A cell holds its value, and also the text that it shows.

No library gives hidden rows, currencies and uncalculated formulas with the values, so this picks
them from the XML.
"""

import re
from datetime import datetime, time
from decimal import Decimal
from io import BytesIO

from lxml import etree
from lxml.etree import _Element as Element

from tailrace.adapters.files.archive import locked
from tailrace.adapters.imports.cells.formats import as_shown
from tailrace.adapters.imports.cells.limits import Parts, Room
from tailrace.adapters.imports.cells.sheet import (
    NEVER_CALCULATED,
    Area,
    InputCell,
    Number,
    Sheet,
    error_cell,
)

_OFFICE, _STYLE, _TABLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table")
)
_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_PARTS = [f"{_STYLE}style", *(f"{_TABLE}table{part}" for part in ("", "-column", "-row"))]
_HIDES_OR_STRIKES = etree.XPath(
    "*/@*[local-name()='display' and .='false' or local-name()='text-line-through-style' "
    "and .!='none']"
)
_PRINTED = etree.XPath(
    "//*[local-name()='header' or local-name()='footer'][not(@*[local-name()='display']='false')]"
    "//*[local-name()='p' or local-name()='span']/text()"
)


def sheets(name: str, parts: Parts) -> list[Sheet]:
    if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise locked(name)
    styles = etree.XML(parts.get("styles.xml", b"<none/>"), etree.XMLParser(resolve_entities=False))
    printed = " ".join(_PRINTED(styles))
    found, room = list[Sheet](), Room()
    marked = set[str | None]()  # The styles that hide a sheet, or strike a cell through.
    sheet, merged, struck = Sheet("", room=room), list[Area](), list[range]()
    rows = columns = range(1)
    for _, node in etree.iterparse(
        BytesIO(parts["content.xml"]), tag=_PARTS, resolve_entities=False
    ):
        if node.tag == f"{_STYLE}style" and _HIDES_OR_STRIKES(node):
            marked.add(node.get(f"{_STYLE}name"))
        elif node.tag == f"{_TABLE}table-column":
            columns = _run(columns[-1], node, "columns-repeated")
            if node.get(f"{_TABLE}default-cell-style-name") in marked:
                struck.append(columns)
        elif node.tag == f"{_TABLE}table-row":
            rows = _run(rows[-1], node, "rows-repeated")
            merged += _fill(sheet, rows, node, marked, struck)
        elif node.tag == f"{_TABLE}table":
            sheet.name = node.get(f"{_TABLE}name") or f"Sheet{len(found) + 1}"
            sheet.hidden = node.get(f"{_TABLE}style-name") in marked
            sheet.comments += [(0, printed), (0, _text(node, ".//{*}p"))]  # Text boxes are left.
            sheet.merge(merged)
            found.append(sheet)
            sheet, merged, struck, rows, columns = Sheet("", room=room), [], [], range(1), range(1)
        node.clear()
    return found


def _run(after: int, node: Element, what: str) -> range:
    """Rows, columns or cells that are alike are written once, with their count."""
    return range(after + 1, after + 1 + max(1, int(node.get(f"{_TABLE}number-{what}", 1))))


def _text(node: Element, paragraphs: str) -> str:
    for space in node.iter("{*}s", "{*}tab", "{*}line-break"):
        space.text = " "
    return "\n".join("".join(map(str, p.itertext())) for p in node.iterfind(paragraphs)).strip()


def _fill(
    sheet: Sheet, rows: range, row: Element, marked: set[str | None], struck: list[range]
) -> list[Area]:
    """It returns the merged areas that begin in these rows."""
    if row.get(f"{_TABLE}visibility", "visible") != "visible":
        sheet.hidden_rows.append(rows)
    runs, merged, columns = [], [], range(1)
    for node in row.iterchildren(f"{_TABLE}*"):
        columns = _run(columns[-1], node, "columns-repeated")
        down, across = (len(_run(0, node, f"{what}-spanned")) for what in ("rows", "columns"))
        if down * across > 1:
            merged.append(Area(rows[0], columns[0], rows[0] + down - 1, columns[0] + across - 1))
        if comment := _text(node, "*//{*}p"):
            sheet.comments.append((rows[0], comment))
        if (cell := _cell(node, _text(node, "{*}p"))) != "":
            style = node.get(f"{_TABLE}style-name")
            is_struck = style in marked if style else any(columns[0] in span for span in struck)
            runs.append((columns, cell, is_struck))
    for number in rows if runs else ():
        for columns, cell, is_struck in runs:
            for column in columns:
                sheet.put(number, column, cell, struck=is_struck)
    return merged


def _cell(node: Element, shown: str) -> InputCell:
    if node.get(_ERROR) == "error":
        return error_cell(shown)
    match kind := node.get(f"{_OFFICE}value-type"):
        case None if node.get(f"{_TABLE}formula") and node.find("{*}p") is None:
            return NEVER_CALCULATED
        case "float" | "currency" | "percentage":
            value = Decimal(repr(float(node.attrib[f"{_OFFICE}value"])))
            mark = re.sub(r"[0-9][Ee](?=[+-]?[0-9])|[0-9\s#()+−,.'’-]", "", shown)
            if value > 0 and re.match("[-−(]", shown):  # It is shown as a negative one.
                mark = f"-{mark}"
            if (currency := node.get(f"{_OFFICE}currency", "EUR")) != "EUR":
                mark = currency
            is_id = value == int(value) > 0 and re.fullmatch(r"[A-Za-z-]*[0-9]+", shown)
            return Number(value, "%" if kind == "percentage" else mark, shown if is_id else "")
        case "date":
            moment = datetime.fromisoformat(node.get(f"{_OFFICE}date-value", ""))
            return as_shown(moment, shown, with_clock=":" in shown)
        case "time":
            span = node.get(f"{_OFFICE}time-value", "")
            if (clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", span)) and int(clock[1]) < 24:
                spelt = f"{int(clock[1]):02}:{int(clock[2]):02}:{float(clock[3]):06.3f}"
                return as_shown(time.fromisoformat(spelt), shown, with_clock=True)
        case "boolean":
            return node.get(f"{_OFFICE}boolean-value", "").upper()
    return node.get(f"{_OFFICE}string-value", shown).strip()
