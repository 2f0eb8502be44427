"""The columns that give no value. Each must be shown to leave the rows' meaning as it is.

A column that qualifies a row, such as a status, may hold only values that let the row stand. Any
other must be a label, a note or a figure for comparison, going by its heading or by its cells.
"""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from tailrace.adapters.imports.cells.sheet import InputCell, Unreadable, as_text
from tailrace.adapters.imports.layout import units, vocabulary
from tailrace.adapters.imports.layout.amounts import has_figure
from tailrace.adapters.imports.layout.dates import clock_in, is_date
from tailrace.adapters.imports.layout.findings import flag, quoted
from tailrace.adapters.imports.layout.header import role_of
from tailrace.adapters.imports.layout.remarks import warning_in
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import folded, phrase, words
from tailrace.adapters.imports.layout.zones import zone_mentioned, zone_named

# Whatever else their headings say, these could be the figure that is meant, or a part of it.
_RIVAL_WORDS = frozenset({"new", "corrected", "revised", "paid", "debit", "fee", "fees", "neu"})


class _Qualifier(NamedTuple):
    allows: Callable[[str], bool]  # A cell, folded.
    otherwise: str


def account_for_columns(table: InputTable) -> None:
    header, harmless = table.header, []
    filled = {column for row in table.data for column in row.written}
    for column in sorted(filled - header.used):
        if qualifier := _qualifier(table, header.heading(column)):
            _check_each(table, column, qualifier)
        elif doubt := _doubt(table, column):
            table.findings.refuse(
                header.where(column),
                f"{header.name(column)!r} {doubt}. If it changes nothing: {table.ignoring(column)}",
            )
        else:
            _check_each(table, column, _without_warnings(table, column))
            harmless.append(header.name(column))
    if ignored := [header.name(column) for column in sorted(header.ignored)]:
        table.findings.notices.append(f"Left out, as --ignore says: {', '.join(ignored)}.")
    if harmless:
        table.findings.notices.append(f"These columns were not read: {', '.join(harmless)}.")


def _check_each(table: InputTable, column: int, qualifier: _Qualifier) -> None:
    heading, verdicts = table.header.name(column), {}
    for row in table.data:
        text = as_text(row[column])
        if text not in verdicts:
            verdicts[text] = qualifier.allows(text)
        if not verdicts[text]:
            table.findings.refuse(
                table.sheet.place(row.number, column),
                f"{quoted(text) if text else 'an empty cell'} {qualifier.otherwise}. To leave the "
                f"row out: {flag('skip-rows', row.number)}. If the column changes nothing: "
                f"{table.ignoring(column)}",
                heading,
            )


def _qualifier(table: InputTable, heading: str) -> _Qualifier | None:
    kind, name, said = table.kind, phrase(heading), set(words(heading))
    if role_of(heading) in vocabulary.CURRENCY:
        return _Qualifier(units.is_euro, "is not EUR. Convert the amount first")
    if name in vocabulary.SCALE and not table.options.eur:
        return _Qualifier(_is_no_scale, "suggests that the amount is not plain EUR (see --eur)")
    if name in vocabulary.SIGN or heading.replace("/", "") in ("+-", "-+", "±"):
        plus = {"+", "1", "+1"} if kind.signed else vocabulary.CREDIT
        what = "money that came in" if kind.payments else "the amount as it stands"
        return _one_of(plus, f"is not known to mean {what}: it may be a debit, of the other sign")
    if said & vocabulary.STATUS and not said & {"member", "membership"}:
        return _one_of(vocabulary.STANDS, "is not a status that is known to let the row stand")
    cells = (as_text(cell) for cell in table.column(_column_of(table, heading)))
    if all(folded(text) in {"", *vocabulary.YES, *vocabulary.NO} for text in cells):
        if warning_in(heading, kind):
            return _one_of({"", *vocabulary.NO}, "says that the row does not stand")
        if name in vocabulary.STANDS:
            return _one_of(vocabulary.YES, "does not say that the row stands")
    return None


def _column_of(table: InputTable, heading: str) -> int:
    return next((c for c in table.header.row.cells if table.header.heading(c) == heading), 0)


def _one_of(values: frozenset[str] | set[str], otherwise: str) -> _Qualifier:
    return _Qualifier(lambda text: folded(text) in values, otherwise)


def _is_no_scale(text: str) -> bool:
    """Under `unit` there may also be the name of a department."""
    is_name = len(text) > 3 and not re.search("[0-9]", text) and not units.names_other_unit(text)
    return units.is_euro(text) or text == "1" or is_name


def _without_warnings(table: InputTable, column: int) -> _Qualifier:
    """A label is a name, in which any word may occur. It warns only if it says nothing else."""
    said = set(words(table.header.heading(column)))
    is_label = bool(said & vocabulary.LABEL) and not said & vocabulary.PROSE

    def allows(text: str) -> bool:
        warning = warning_in(text, table.kind)
        if warning and not (is_label and warning != phrase(text)):
            return False
        other_unit = units.is_other_unit if is_label else units.states_other_unit
        return table.options.eur or not other_unit(text)

    return _Qualifier(
        allows, "suggests that the row does not stand, or is in another currency or unit"
    )


def _doubt(table: InputTable, column: int) -> str:
    """Why the column as a whole cannot be passed over, if it cannot."""
    header, kind = table.header, table.kind
    heading = header.heading(column)
    said = set(words(heading))
    cells: list[InputCell] = [
        c for c in table.column(column) if c != "" and not isinstance(c, Unreadable)
    ]
    if not cells:
        return ""
    if role_of(heading) == "member" and "default" not in kind.ids:
        return f"names members, which a table of {kind.name} does not"
    is_label = bool(said & vocabulary.LABEL) or heading == "#"
    if _most(cells, lambda cell: bool(clock_in(cell)) or _is_plainly_a_date(cell, said)):
        has_its_day = header.times and not _most(cells, lambda cell: bool(clock_in(cell)))
        if not table.options.dated and table.kind.command:
            table.findings.notices.append(f"--at gives the time, and not {header.name(column)!r}.")
        if has_its_day or not table.options.dated:
            return ""
        use = flag("column", f"at={header.name(column)}")
        return f"holds dates or times, which may be the rows' own. If so: {use}, or else give --at"
    if _most(cells, has_figure) if said & vocabulary.PROSE else any(map(has_figure, cells)):
        return _doubt_of_figures(table, column, cells)
    if not table.options.zone and header.times and all(map(_is_zone, cells)):
        return f"holds time zones. To read them: {flag('column', f'zone={header.name(column)}')}"
    if is_label or said & (vocabulary.PROSE | vocabulary.COMPARISON):
        return ""
    values = dict.fromkeys(map(as_text, cells))
    if any(warning_in(text, kind) or units.is_other_unit(text) for text in values):
        if not table.options.eur:
            return ""  # Each such row is refused by itself.
        values = {text: None for text in values if not units.is_other_unit(text)}
    odd = [text for text in values if not _is_plain(table, text)]
    # The same word in every row cannot set one row apart, though a letter may turn them all round.
    if not odd or (len(values) == 1 and len(cells) == len(table.data) and len(odd[0]) > 3):
        return ""
    return f"holds {', '.join(map(quoted, odd[:3]))}, which could be a sign, a status or a unit"


def _doubt_of_figures(table: InputTable, column: int, cells: list[InputCell]) -> str:
    header, kind, name = table.header, table.kind, table.header.name(column)
    heading = header.heading(column)
    said = set(words(heading))
    if not said & _RIVAL_WORDS and not warning_in(heading.replace("hange", ""), kind):
        texts = [as_text(cell) for cell in cells]
        whole = all(text.isascii() and text.isdigit() and len(text) < 40 for text in texts)
        counts = whole and int(texts[0]) < 3 and all(int(b) > int(a) for a, b in pairwise(texts))
        is_money = said & {*kind.amounts, "amount", "betrag", "eur", "value"}
        lacks_one = header.per_group or len(header.amounts) < len(kind.amounts)
        if said & vocabulary.COMPARISON or "%" in heading:
            if not (lacks_one and "margin" in said and not said & vocabulary.EARLIER):
                return ""
        elif not is_money and (said & vocabulary.LABEL or heading == "#"):
            # A group that the ledger lacks may well be called Market or Product.
            if not (lacks_one and _most(cells, lambda cell: as_text(cell).endswith("000"))):
                return ""
        elif (counts and not header.per_group) or (said & vocabulary.PROSE and _small(texts)):
            return ""
    if header.per_group:
        hint = table.findings.suggestion(heading, table.ids.known["group"])
        use = flag("column", f"GROUP={name}")
        return f"holds money, but is not a group of the ledger. {hint} If it is one: {use}".replace(
            "  ", " "
        )
    role = next((r for r in kind.amounts if r not in header.amounts), None)
    if role:
        return f"holds money, but is not {role}. If it is: {flag('column', f'{role}={name}')}"
    use = flag("column", f"{kind.amounts[0]}={name}")
    return f"holds figures, which could change the {kind.amounts[0]}. If they are it: {use}"


def _small(texts: list[str]) -> bool:
    return all(re.fullmatch("[0-9]{1,4}", text) for text in texts)


def _most(cells: list[InputCell], test: Callable[[InputCell], bool]) -> bool:
    return sum(map(test, cells)) * 2 >= len(cells)


def _is_plainly_a_date(cell: InputCell, said: set[str]) -> bool:
    """Eight digits may as well be an amount or an account."""
    return is_date(cell) and (not has_figure(cell) or not said.isdisjoint({"date", "datum", "dt"}))


def _is_zone(cell: InputCell) -> bool:
    text = as_text(cell)
    return zone_mentioned(text) == text or (text[:1] in "+-" and bool(zone_named(text)))


def _is_plain(table: InputTable, text: str) -> bool:
    """An id of the ledger, a code with digits, a sentence, or words that are known."""
    said = words(text)
    return (
        table.ids.has(table.ids.known, text)
        or bool(re.search("[0-9@]", text))
        or len(said) > 2
        or (bool(said) and vocabulary.PLAIN.issuperset(said))
        or text in ("n/a", "N/A")
    )
