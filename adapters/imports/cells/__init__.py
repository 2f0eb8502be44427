"""Step 1: from a file to sheets of cells. Its content says what it is, not its name.

Workbook libraries give values, but a table's meaning also lies in number formats, hidden rows,
merged cells and formulas without a result. Only xlrd shows those, so the other formats are read
here.
"""

import re
import zipfile
from collections.abc import Iterable

from tailrace.adapters.files.text import Upload, decode
from tailrace.adapters.imports.cells import delimited
from tailrace.adapters.imports.cells.sheet import Sheet
from tailrace.domain.values.errors import Malformed

FORMATS = "CSV, TSV, .xlsx, .xlsb, .xls or .ods"

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BARE_XLS = re.compile(rb"\x09[\x00\x02\x04\x08][\x04-\x10]\x00")
_BINARY = {b"%PDF": "a PDF", b"\x1f\x8b": "a compressed file", b"PAR1": "a Parquet file"}
_TEXT = {
    "a web page": r"<!doctype html|<(html|table|head|body|meta|style|div)\b|mime-version:",
    "XML": r"<\?xml|<workbook",
    "JSON": r'(\[\s*)?\{\s*"',
}


def read_sheets(upload: Upload, encoding: str | None) -> tuple[Iterable[Sheet], list[str]]:
    """A workbook's sheets, or a text as one sheet for each delimiter that it might have."""
    content = upload.content
    if content.startswith((_ZIP, _COMPOUND_FILE)) or _BARE_XLS.match(content):
        return _workbook(upload), []
    for mark, what in _BINARY.items():
        if content.startswith(mark):
            raise _not_a_table(upload, what)
    text, notices = decode(upload, encoding)
    if not (start := text.lstrip()[:4000]):
        raise Malformed(f"{upload.name} is empty")
    for what, pattern in _TEXT.items():
        if re.match(rf"(<\?xml[^>]*>\s*)?({pattern})", start, re.IGNORECASE):
            raise _not_a_table(upload, what)
    return delimited.sheets(text), notices


def _not_a_table(upload: Upload, what: str) -> Malformed:
    return Malformed(f"{upload.name} is {what}, whatever its name says. Save it as {FORMATS}.")


def _workbook(upload: Upload) -> list[Sheet]:
    from tailrace.adapters.imports.cells import ods, xls, xlsb, xlsx
    from tailrace.adapters.imports.cells.package import Package

    try:
        if not upload.content.startswith(_ZIP):
            return xls.sheets(upload)
        package = Package(upload)
        if ods.is_spreadsheet(package):
            return ods.sheets(package)
        if not (book := package.workbook()):
            raise _not_a_table(upload, "an archive or a document, and no workbook")
        return (xlsb.sheets if book.endswith(".bin") else xlsx.sheets)(package, book)
    except Malformed:
        raise
    except Exception as error:  # Zip, XML and xlrd each let out many kinds, in words of their own.
        fault = "cut off or damaged" if isinstance(error, zipfile.BadZipFile) else "damaged"
        raise Malformed(
            f"{upload.name} is not a readable .xlsx, .xlsb, .xls or .ods workbook: it is {fault}. "
            "Get it again, or open it and save it anew."
        ) from None
