"""A note that sets some payments apart may say anything of them, in any language."""

import re
from collections import defaultdict

from tailrace.adapters.imports.cells.sheet import Unreadable, as_text
from tailrace.adapters.imports.layout.findings import named_rows, quoted, skipping
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import EMPTY, FINAL, YES, folded, phrase


def doubt_of_notes(table: InputTable, column: int, *, is_note: bool) -> str:
    """If only some rows have one, if a few differ from most, or if only some say `paid`."""
    by_words = defaultdict(list)  # `Wire 17` and `Wire 18` say the same.
    for row in table.data if table.kind.payments else ():
        is_empty = isinstance(row[column], Unreadable) or folded(row[column]) in EMPTY
        by_words[None if is_empty else phrase(as_text(row[column]))].append(row)
    if len(by_words) < 2:
        return ""
    usual, texts = max(by_words.values(), key=len), [text for text in by_words if text]
    payers = {folded(row[table.header.ids["member"]]) for row in usual}
    # Under another heading, words that only one payer has may be its name.
    is_prose = is_note or (len(payers) > 1 and any(" " in text for text in texts))
    most_are_alike = is_prose and 2 * len(usual) > len(table.data)
    plain = {text for text in texts if table.is_plain(text) or text in YES}
    paid = {text for text in plain if (FINAL | YES).intersection(text.split())}
    odd = [
        rows for text, rows in by_words.items() if text is not None and text not in (paid or plain)
    ]
    if None not in by_words and not (odd and (most_are_alike or paid)):
        return ""
    if len(odd) != 1:
        odd = [rows for rows in odd or by_words.values() if rows is not usual]
    numbers, first = [row.number for rows in odd for row in rows], as_text(odd[0][0][column])
    return (
        f"sets {named_rows(numbers)} apart, as with {quoted(first) if first else 'an empty cell'}, "
        f"so not all the money may have come. Leave out what has not, as with {skipping(numbers)}"
    )


def check_notes_beside_rows(table: InputTable, comments: list[tuple[int, str]]) -> None:
    """A comment on a row is such a note, and so is a footer that names only some payers."""
    rows = {row.number: row for row in table.data}
    for number, text in comments:
        if number in rows:
            otherwise = "If comments change nothing: --ignore comments. "
            table.refuse_row(rows[number], f"it has the comment {quoted(text)}", otherwise)
    payers = {table.ids.find("member", cell) for cell in table.column(table.header.ids["member"])}
    last = max(rows, default=0)
    for footer in (row for row in table.remarks if row.number > last):
        named = {table.ids.find("member", word) for word in re.split(r"[^\w-]", footer.text)}
        if set() < (named & payers) - {None} < payers - {None}:
            doubt = f"{quoted(footer.text)} may take a payment back. If it does, leave that row out"
            table.refuse_row(footer, doubt)
