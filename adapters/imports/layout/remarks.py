"""The words around the figures: titles, sub-headings, footers, comments and the sheet's name."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from tailrace.adapters.imports.cells.sheet import Sheet, SheetRow, as_text
from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout import units, vocabulary
from tailrace.adapters.imports.layout.dates import is_date
from tailrace.adapters.imports.layout.findings import flag, quoted
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import folded, phrase, words
from tailrace.adapters.imports.layout.zones import zone_mentioned

_QUOTED = 10
_COVER_ROWS = 50
_ASIDE = re.compile(r"#|//|\*|(notes?|source|hinweis|quelle):", re.IGNORECASE)


class Remark(NamedTuple):
    where: str
    text: str
    way_on: str  # The flag that leaves it out.
    elsewhere: bool = False  # On another sheet, it may well be about something else.


def warning_in(text: str, kind: Kind) -> str:
    """The words, if any, which say that figures are not what this kind of table books."""
    patterns = [vocabulary.VOID, vocabulary.NOT_PAID_IN if kind.payments else vocabulary.CHANGE]
    for clause in map(phrase, re.split("[,;.]", text)):
        for pattern in patterns + [vocabulary.OTHER_SIGN] * kind.signed:
            if found := pattern.search(clause):
                return found[0]
    for name, names in vocabulary.PAYMENT_WORDS.items() if kind.payments else ():
        if name != kind.name and names.intersection(words(text)[:1]):
            return words(text)[0]
    return ""


def gather_remarks(table: InputTable, other_sheets: list[Sheet]) -> list[Remark]:
    sheet, options = table.sheet, table.options
    only_this = flag("sheet", sheet.name)
    remarks = [
        Remark(sheet.place(row.number), row.text, flag("skip-rows", row.number))
        for row in sorted(table.remarks + table.sub_headings, key=lambda row: row.number)
    ]
    for remark in remarks[:_QUOTED]:
        table.findings.notices.append(
            f"{remark.where} is a remark, and was left out: {quoted(remark.text)}"
        )
    later = sorted(row.number for row in table.remarks + table.sub_headings)[_QUOTED:]
    table.findings.name_rows("Also left out, as remarks", later)
    comments = [" ".join(text.split()) for text in sheet.comments if text.strip()]
    if comments and "comments" not in map(folded, options.ignore):
        where = f"a comment on sheet {sheet.name}"
        remarks += [Remark(where, text, flag("ignore", "comments")) for text in comments]
        named = ", ".join(map(quoted, comments[:_QUOTED]))
        table.findings.notices.append(f"{len(comments)} comment(s) changed nothing: {named}")
    if sheet.name:
        remarks.append(Remark("the sheet's name", sheet.name, "" if options.sheet else only_this))
    return remarks + [
        Remark(cover.place(row.number), row.text, "", elsewhere=True)
        for cover in other_sheets
        if not cover.hidden
        for row in cover.rows[:_COVER_ROWS]
        if len(row.written) <= 2
    ]


def check_remarks(table: InputTable, remarks: list[Remark]) -> None:
    for remark in remarks:
        if remark.way_on and (warning := warning_in(remark.text, table.kind)):
            table.findings.refuse(
                remark.where,
                f"{quoted(remark.text)} speaks of {warning!r}, so the figures may not be "
                f"{table.kind.name} to book. If they are: {remark.way_on}",
            )
    _check_sub_headings(table)
    for where, mark in () if table.options.eur else _other_units(table, remarks):
        table.findings.refuse(
            where,
            f"{quoted(mark)} suggests that the amounts are not plain EUR. Convert them, "
            "or confirm with --eur that they are",
        )


def _other_units(table: InputTable, remarks: list[Remark]) -> Iterator[tuple[str, str]]:
    for where, text, _, elsewhere in remarks:
        # An auction's unit is often called after a currency.
        if "unit" in table.header.ids:
            text = " ".join(word for word in text.split() if not table.ids.find("unit", word))
        if units.states_other_unit(text) if elsewhere else units.names_other_unit(text):
            yield where, text
    for column in table.header.amounts.values():
        heading = table.header.heading(column)
        if not table.ids.find("group", heading) and not units.heading_is_plain(heading):
            yield table.header.where(column), heading
        for row in table.data:
            if not units.is_euro(mark := getattr(row[column], "mark", "")):
                yield table.sheet.place(row.number, column), mark


def _check_sub_headings(table: InputTable) -> None:
    """Words between rows may say anything of the rows under them, so they must be understood."""
    titles = {row.text for row in table.remarks if row.number < table.header.row.number}
    numbers = [row.number for row in table.data]
    starts = [bisect_left(numbers, row.number) for row in table.sub_headings]
    ends = dict(zip(starts, [*starts[1:], len(numbers)], strict=False))
    for row, start in zip(table.sub_headings, starts, strict=True):
        block = table.data[start : ends[start]]
        if not block or row.text in titles or _ASIDE.match(row.text):
            continue
        if not warning_in(row.text, table.kind) and not _adds_nothing(table, row, block):
            table.refuse_row(
                row,
                f"{quoted(row.text)} stands over other rows, and could change what they mean",
                "If it does, give them a column or a file of their own. ",
            )


def _adds_nothing(table: InputTable, row: SheetRow, block: list[SheetRow]) -> bool:
    """It has only plain words, and what each row under it says for itself."""
    cells = list(row.written.values())
    if table.header.times or not table.options.dated:
        cells = [cell for cell in cells if not is_date(cell)]
    text = folded(" ".join(map(as_text, cells)))
    for shared in block[0].cells.items():
        if all(other[shared[0]] == shared[1] for other in block):
            text = re.sub(rf"(?<!\w){re.escape(folded(shared[1]))}(?!\w)", " ", text)
    text = re.sub(r"(page|seite) [0-9]+( ?(of|von|/) ?[0-9]+)?", " ", text)
    if table.options.eur:
        text = units.without_units(text)
    if table.options.zone:
        text = text.replace(folded(zone_mentioned(row.text)), "")
    return not re.search("[0-9]", text) and vocabulary.PLAIN.issuperset(words(text))
