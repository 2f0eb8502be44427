"""Step 1: from a file to sheets of cells. Its content says what it is, not its name."""

import re
from collections.abc import Iterable

from tailrace.adapters.files.archive import ZIP
from tailrace.adapters.files.text import Upload, decode
from tailrace.adapters.imports.cells import delimited
from tailrace.adapters.imports.cells.limits import workbook_parts
from tailrace.adapters.imports.cells.sheet import Sheet
from tailrace.domain.values.errors import Malformed

FORMATS = "CSV, TSV, .xlsx, .xlsb, .xls or .ods"

_XLS = re.compile(rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x10]\x00")
# What portals deliver under a spreadsheet's name.
_NO_TABLE = {
    "a web page": r"<!doctype html|<(html|table|head|body|meta|style|div)\b|mime-version:",
    "XML": r"<\?xml|<workbook",
    "JSON": r'(\[\s*)?\{\s*"',
}


def read_sheets(upload: Upload, encoding: str | None) -> tuple[Iterable[Sheet], list[str]]:
    """A workbook's sheets, or a text as one sheet for each delimiter that it might have."""
    if upload.content.startswith(ZIP) or _XLS.match(upload.content):
        return _workbook(upload), []
    if upload.content.startswith(b"%PDF"):
        raise _not_a_table(upload, "a PDF")
    text, notices = decode(upload, encoding)
    if not (start := text.lstrip()[:4000]):
        raise Malformed(f"{upload.name} is empty")
    for what, pattern in _NO_TABLE.items():
        if re.match(rf"(<\?xml[^>]*>\s*)?({pattern})", start, re.IGNORECASE):
            raise _not_a_table(upload, what)
    return delimited.sheets(text), notices


def _not_a_table(upload: Upload, what: str) -> Malformed:
    return Malformed(f"{upload.name} is {what}, whatever its name says. Save it as {FORMATS}.")


def _workbook(upload: Upload) -> list[Sheet]:
    parts = workbook_parts(upload) if upload.content.startswith(ZIP) else None
    from tailrace.adapters.imports.cells import ods, xls, xlsb, xlsx  # Slow to import.

    try:
        if parts is None:
            return xls.sheets(upload)
        if b"opendocument.spreadsheet" in parts.get("mimetype", b""):
            return ods.sheets(upload.name, parts)
        if not re.search(rb"spreadsheetml|ms-excel", parts.get("[Content_Types].xml", b"")):
            raise _not_a_table(upload, "an archive or a document, and no workbook")
        return xlsb.sheets(parts) if xlsb.WORKBOOK in parts else xlsx.sheets(parts)
    except Malformed:
        raise
    except Exception:  # The libraries let out many kinds, in words of their own.
        raise Malformed(
            f"{upload.name} is not a readable .xlsx, .xlsb, .xls or .ods workbook: it is damaged. "
            "Get it again, or open it and save it anew."
        ) from None
