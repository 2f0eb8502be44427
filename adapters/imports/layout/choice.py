"""Which sheet is meant, and whether the others can be passed over."""

from collections.abc import Iterable

from tailrace.adapters.imports.cells.sheet import Sheet
from tailrace.adapters.imports.kinds import KINDS, Kind
from tailrace.adapters.imports.layout.findings import Findings, flag
from tailrace.adapters.imports.layout.header import ROWS_SEARCHED, Header, find_header, role_of
from tailrace.adapters.imports.layout.ids import Ids, shown
from tailrace.adapters.imports.layout.vocabulary import EARLIER, folded, words
from tailrace.adapters.imports.options import TableOptions
from tailrace.domain.values.errors import Malformed


def choose_sheet(
    file: str, sheets: Iterable[Sheet], kind: Kind, ids: Ids, options: TableOptions
) -> tuple[Header, list[Sheet]]:
    """The header of the sheet to read, and the workbook's other sheets."""
    seen, tried, headers = [], [], []
    for sheet in sheets:
        seen.append(sheet)
        if options.sheet and folded(sheet.name) != folded(options.sheet):
            continue
        tried.append(sheet)
        if header := find_header(sheet, kind, ids, options):
            headers.append(header)
            if sheet.delimiter:
                return header, []
    if options.sheet and not tried:
        names = ", ".join(sheet.name for sheet in seen if sheet.name) or "none, as it is text"
        raise Malformed(f"{file} has no sheet {options.sheet!r}. It has {names}")
    if not headers:
        raise _no_header(file, tried, kind, ids)
    header = headers[0] if options.sheet else _the_one_meant(headers, kind)
    return header, [sheet for sheet in seen if sheet is not header.sheet]


def _the_one_meant(headers: list[Header], kind: Kind) -> Header:
    visible = [header for header in headers if not header.sheet.hidden]
    if not visible:
        name = headers[0].sheet.name
        raise Malformed(
            f"only the hidden sheet {name} has such a table. To read it: {flag('sheet', name)}"
        )
    named = [header for header in visible if folded(header.sheet.name) == kind.name]
    others = [header.sheet for header in visible if not named or header is not named[0]]
    if len(visible) == 1 or (named and all(map(_is_for_something_else, others))):
        return (named or visible)[0]
    names = ", ".join(header.sheet.name for header in visible)
    raise Malformed(f"several sheets could be meant: {names}. Choose one with --sheet")


def _is_for_something_else(sheet: Sheet) -> bool:
    return folded(sheet.name) in (*KINDS, "stress") or not EARLIER.isdisjoint(words(sheet.name))


def _no_header(file: str, sheets: list[Sheet], kind: Kind, ids: Ids) -> Malformed:
    message = f"{file} has no header row with {', '.join(kind.required)}"
    if kind.column_per_group:
        message += f", or member and a column per group ({', '.join(ids.known['group'])})"
    rows = (row for sheet in sheets for row in sheet.rows[:ROWS_SEARCHED])
    roles = ({role_of(shown(cell)) for cell in row.cells.values()} for row in rows)
    lacking = ([role for role in kind.required if role not in row] for row in roles)
    if 0 < len(nearest := min(lacking, key=len, default=[])) < len(kind.required):
        message += (
            f". The nearest lacks {', '.join(nearest)}. "
            f"If it has another heading, give --column {nearest[0]}=HEADING"
        )
    return Malformed(message)


def account_for_sheets(
    header: Header, others: list[Sheet], ids: Ids, options: TableOptions, findings: Findings
) -> None:
    name = header.sheet.name
    for sheet in others:
        if sheet.rows and not (options.sheet or sheet.hidden) and header.fits(sheet.rows[0], ids):
            findings.refuse(
                sheet.place(sheet.rows[0].number),
                f"this looks like more rows of sheet {name}. Move them there, "
                f"or leave them out with {flag('sheet', name)}",
            )
    if unread := [s.name + " (hidden)" * s.hidden for s in others if s.rows]:
        findings.notices.append(f"These sheets were not read: {', '.join(unread)}.")
