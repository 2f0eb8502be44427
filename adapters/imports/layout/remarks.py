"""The words around the figures: titles, sub-headings, footers, comments and the sheet's name."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from tailrace.adapters.imports.cells.sheet import Sheet, SheetRow, as_text
from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout import units, vocabulary
from tailrace.adapters.imports.layout.dates import is_date, mentions_date
from tailrace.adapters.imports.layout.findings import flag, quoted
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import folded, phrase, words
from tailrace.adapters.imports.layout.zones import zone_mentioned

_QUOTED = 10
_COVER_ROWS = 50
_OF_THE_FIGURES = re.compile("value date|valuta|effective|valid from|gültig ab|stichtag", re.I)
_OF_THE_FILE = re.compile("print|creat|generat|export|run |prepared|erstellt|druck|stand", re.I)
_OF_ALL_AMOUNTS = re.compile(
    r"\b(all|amounts|figures|values|beträge|angaben|currency|währung|units?|einheit)\b|^in ", re.I
)
_ASIDE = re.compile(r"#|//|\*|(notes?|source|hinweis|quelle):", re.IGNORECASE)


class Remark(NamedTuple):
    where: str
    text: str
    way_on: str  # The flag that leaves it out.
    elsewhere: bool = False  # On another sheet, it may well be about something else.


def warning_in(text: str, kind: Kind) -> str:
    """The words, if any, which say that figures are not what this kind of table books."""
    patterns = [vocabulary.VOID, vocabulary.NOT_PAID_IN if kind.payments else vocabulary.CHANGE]
    for clause in map(phrase, re.split(r"[,;:()]|(?<!Dr)\.| - ", text)):
        if kind.signed and (found := vocabulary.OTHER_SIGN.search(clause)):
            return found[0]
        for found in filter(None, (pattern.search(clause) for pattern in patterns)):
            rest = clause.replace(found[0], " ")
            if not vocabulary.NOT_ABOUT_THE_ROWS.search(rest) or found[0].startswith("do"):
                return found[0]
    for name, names in vocabulary.PAYMENT_WORDS.items() if kind.payments else ():
        if name != kind.name and names.intersection(words(text)[:1]):
            return words(text)[0]
    return ""


def gather_remarks(table: InputTable, other_sheets: list[Sheet]) -> list[Remark]:
    sheet, options = table.sheet, table.options
    only_this = flag("sheet", sheet.name)
    rows = sorted(table.remarks + table.sub_headings, key=lambda row: row.number)
    remarks = [Remark(sheet.place(r.number), r.text, flag("skip-rows", r.number)) for r in rows]
    for remark in remarks[:_QUOTED]:
        table.findings.notices.append(
            f"{remark.where} is a remark, and was left out: {quoted(remark.text)}"
        )
    table.findings.name_rows("Also left out, as remarks", [row.number for row in rows[_QUOTED:]])
    comments = [" ".join(text.split()) for _, text in sheet.comments if text.strip()]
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
    under = _check_sub_headings(table)
    for remark in remarks:
        if remark.way_on and (warning := warning_in(remark.text, table.kind)):
            table.findings.refuse(
                remark.where,
                f"{quoted(remark.text)} speaks of {warning!r}, so the figures may not be "
                f"{table.kind.name} to book. {under.get(remark.where, '')}"
                f"If they are: {remark.way_on}",
            )
    for column in table.header.amounts.values():
        if warning := warning_in(heading := table.header.heading(column), table.kind):
            table.findings.refuse(
                table.header.where(column),
                f"{quoted(heading)} speaks of {warning!r}, so the figures may not be "
                f"{table.kind.name} to book. If they are, take that word out of the heading",
            )
    _check_dates(table, remarks)
    for where, mark in () if table.options.eur else _other_units(table, remarks):
        table.findings.refuse(
            where,
            f"{quoted(mark)} suggests that the amounts are not plain EUR, or have another sign. "
            "Convert them, or confirm with --eur that they are to be booked as they stand",
        )


def _check_dates(table: InputTable, remarks: list[Remark]) -> None:
    """Rows without a time are booked now, which must not overrule a date that stands over them."""
    if table.header.times or not table.options.dated:
        return
    titles = {
        table.sheet.place(r.number) for r in table.remarks if r.number < table.header.row.number
    }
    for where, text, way_on, _ in remarks:
        is_title = where in titles or text == table.sheet.name
        says_so = _OF_THE_FIGURES.search(text) or (is_title and not _OF_THE_FILE.search(text))
        if way_on and says_so and mentions_date(text):
            table.findings.refuse(
                where,
                f"{quoted(text)} has a date, and the rows have none. Give their time with --at. "
                f"To book them now: {way_on}",
            )


def _other_units(table: InputTable, remarks: list[Remark]) -> Iterator[tuple[str, str]]:
    for where, text, _, elsewhere in remarks:
        # An auction's unit is often called after a currency.
        if "unit" in table.header.ids:
            text = " ".join(word for word in text.split() if not table.ids.find("unit", word))
        if units.names_other_unit(text) and (not elsewhere or _OF_ALL_AMOUNTS.search(text)):
            yield where, text
    for column in table.header.amounts.values():
        heading = table.header.heading(column)
        if not table.ids.find("group", heading) and not units.heading_is_plain(heading):
            yield table.header.where(column), heading
        for row in table.data:
            if not units.is_euro(mark := getattr(row[column], "mark", "")):
                yield table.sheet.place(row.number, column), mark


def _check_sub_headings(table: InputTable) -> dict[str, str]:
    """Words between rows may say anything of the rows under them, so they must be understood.

    By the place of each, it returns how to leave those rows out.
    """
    titles = {row.text for row in table.remarks if row.number < table.header.row.number}
    numbers, ways_on = [row.number for row in table.data], {}
    starts = [bisect_left(numbers, row.number) for row in table.sub_headings]
    ends = dict(zip(starts, [*starts[1:], len(numbers)], strict=False))
    for row, start in zip(table.sub_headings, starts, strict=True):
        if not (block := table.data[start : ends[start]]):
            continue
        where = table.sheet.place(row.number)
        ways_on[where] = f"To leave them out: --skip-rows {row.number}-{block[-1].number}. "
        if row.text in titles or _ASIDE.match(row.text) or warning_in(row.text, table.kind):
            continue
        if not _adds_nothing(table, row, block):
            table.findings.refuse(
                where,
                f"{quoted(row.text)} stands over other rows, and could change what they mean. "
                f"{ways_on[where]}If it changes nothing: --skip-rows {row.number}",
            )
    return ways_on


def _adds_nothing(table: InputTable, row: SheetRow, block: list[SheetRow]) -> bool:
    """It has only plain words, and what each row under it says for itself."""
    cells = list(row.written.values())
    if table.header.times or not table.options.dated:
        cells = [cell for cell in cells if not is_date(cell)]
    text = folded(" ".join(map(as_text, cells)))
    for shared in block[0].cells.items():
        if all(other[shared[0]] == shared[1] for other in block):
            text = re.sub(rf"(?<!\w){re.escape(folded(shared[1]))}(?!\w)", " ", text)
    text = re.sub(r"(page|seite|tier|week) [0-9]+( ?(of|von|/) ?[0-9]+)?", " ", text)
    if table.options.eur:
        text = units.without_units(text)
    if table.options.zone:
        text = text.replace(folded(zone_mentioned(row.text)), "")
    said = words(text)
    if re.search("[0-9]", text) or any(table.ids.has(table.header.ids, word) for word in said):
        return False
    return vocabulary.PLAIN.issuperset(said) or said[-1] in (*vocabulary.MEMBERS, "scenarios")
