"""Whether each cell stands under its heading, and whether the file is whole."""

import re

from tailrace.adapters.imports.cells.sheet import SheetRow, as_text
from tailrace.adapters.imports.layout.amounts import has_figure
from tailrace.adapters.imports.layout.findings import quoted
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import NOTE, folded, words

_PAGE = re.compile(r"\b(?:page|seite) ([0-9]{1,4}) ?(?:of|von|/) ?([0-9]{1,4})\b", re.IGNORECASE)


def check_shape(table: InputTable) -> None:
    """A row that fails is taken out of the data, since its cells cannot be trusted."""
    sheet, findings = table.sheet, table.findings
    if sheet.broken:
        findings.refuse("", sheet.broken)
        findings.raise_problems()
    if table.data and (cause := _cut_off(table)):
        findings.refuse(sheet.place(sheet.rows[-1].number), f"the file looks cut off: {cause}")
    width = max(table.header.row.width, *table.header.row.cells, *table.header.used)
    evenly_wide = len({row.width for row in table.data}) == 1
    sound = []
    for row in table.data:
        if fault := _too_wide(table, row, width, evenly_wide) or _split_or_joined(table, row):
            findings.refuse(sheet.place(row.number), fault)
        else:
            sound.append(row)
    table.data = sound


def _too_wide(table: InputTable, row: SheetRow, width: int, evenly_wide: bool) -> str:
    header, mark = table.header, table.sheet.delimiter
    beyond = [column for column in row.written if column > width]
    if not beyond and row.width <= max([width, *header.ignored]):
        return ""
    fault = "has more cells than the header"
    in_quotes = f"Put each cell that holds a {mark!r} in quotes" if mark else ""
    unread = [column for column in range(1, width + 1) if column not in header.used]
    # A delimiter within an amount, or within a text before it, pushes later cells along.
    can_shift = mark == "," or (bool(mark) and any(c < max(header.used) for c in unread))
    if beyond:
        fault += f", up to {quoted(as_text(row[beyond[-1]]))}"
        if can_shift and any(has_figure(row[column]) for column in beyond):
            return f"{fault}. {in_quotes}, or give each column a heading"
        mend = in_quotes if can_shift else "Give it a heading"
        return f"{fault}. {mend}, or leave that column out with {table.ignoring(beyond[-1])}"
    pushed = any(has_figure(row[c]) for c in unread if c > min(header.amounts.values()))
    return f"{fault}. {in_quotes}" if can_shift and (pushed or not evenly_wide) else ""


def _split_or_joined(table: InputTable, row: SheetRow) -> str:
    header, mark = table.header, table.sheet.delimiter
    for column in header.amounts.values() if mark == "," else ():
        joined = f"{row[column]},{row[column + 1]}"
        free = column + 1 in header.references or column + 1 not in header.used
        # Any text may stand under a note, but two digits there are more likely cents.
        cents = "[0-9]{2}" if NOTE.intersection(words(header.heading(column + 1))) else "00"
        if free and re.fullmatch(
            rf"-?[0-9]{{1,3}},[0-9]{{3}}(\.[0-9]+)?|-?[0-9.]+,{cents}", joined
        ):
            return (
                f"{joined} may be one amount. Put it in quotes, "
                f"or leave the next column out with {table.ignoring(column + 1)}"
            )
    for cell in row.cells.values() if mark else ():
        if isinstance(cell, str) and mark in cell:
            # An empty first line was stripped, as after a lone ditto mark.
            lines = cell.split("\n")[0 if cell.endswith(mark) else 1 :]
            pieces = (piece for line in lines if mark in line for piece in line.split(mark))
            if any(table.ids.has(header.ids, piece) for piece in pieces):
                return "a quotation mark opens here and takes in the rows after it"
    return ""


def _cut_off(table: InputTable) -> str:
    """A cut between two lines leaves no trace, unless the file says how long it is."""
    sheet, header, (*others, last) = table.sheet, table.header, table.data
    below = [row for row in table.remarks if row.number > last.number]
    if below and (page := _PAGE.search(below[-1].text)) and int(page[1]) < int(page[2]):
        return f"it ends on {page[0]!r}. If it is whole: --skip-rows {below[-1].number}"
    if not sheet.delimiter or (below and not sheet.ends_in_mid_line):
        return ""
    whole = "If it is whole, end its last line with a line break"
    if below:  # What is left of a row may look like a remark.
        column, stub = next(iter(below[-1].cells.items()))
        known = (name for role in header.ids for name in table.ids.known.get(role, ()))
        starts = (folded(cell) for cell in (*known, *table.column(column)))
        begun = any(text.startswith(folded(stub)) for text in starts) or below[-1].text[0].isdigit()
        return f"it ends in {quoted(below[-1].text)}. {whole}" if begun else ""
    if last.number != sheet.rows[-1].number:
        return ""
    full = min((row.width for row in others), default=header.row.width)
    if 1 < last.width < min(full, max(header.amounts.values())):
        return "its last row has fewer cells than the others. If it is whole, add the empty ones"
    if not sheet.ends_in_mid_line:
        return ""
    if last.width < min(full, header.row.width):
        return f"its last row has fewer cells than the others. {whole}"
    if last.width in header.used and _is_a_stump(table, last, others):
        return f"it ends in {quoted(as_text(last[last.width]))}, unlike the other rows. {whole}"
    return ""


def _is_a_stump(table: InputTable, last: SheetRow, others: list[SheetRow]) -> bool:
    """The last cell lacks what all the others of its column have: decimals, or their length."""
    column = last.width
    text, above = as_text(last[column]), [as_text(row[column]) for row in others]
    if column not in table.header.amounts.values():
        return len(lengths := set(map(len, above))) == 1 and len(text) < min(lengths)
    cents = re.compile(r"[.,][0-9]{2}(?![0-9])")
    if text.endswith((".", ",")):
        return True
    with_cents = all(map(cents.search, above))
    return bool(above) and (not cents.search(text) if with_cents else not text and all(above))
