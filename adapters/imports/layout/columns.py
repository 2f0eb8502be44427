"""The columns that give no value. Each must be shown to leave the rows' meaning as it is."""

import re
from collections.abc import Callable

from tailrace.adapters.imports.cells.sheet import InputCell, Unreadable, as_text
from tailrace.adapters.imports.layout import units, vocabulary
from tailrace.adapters.imports.layout.amounts import has_figure, possible_amounts
from tailrace.adapters.imports.layout.clients import may_name_clients
from tailrace.adapters.imports.layout.dates import clock_in, is_date
from tailrace.adapters.imports.layout.findings import flag, quoted
from tailrace.adapters.imports.layout.header import role_of
from tailrace.adapters.imports.layout.notes import doubt_of_notes
from tailrace.adapters.imports.layout.remarks import Remark
from tailrace.adapters.imports.layout.table import InputTable, Read
from tailrace.adapters.imports.layout.vocabulary import EMPTY, TAKES_BACK, folded, phrase, words
from tailrace.adapters.imports.layout.zones import zone_mentioned

_CODE = 3  # So few letters may be a sign or a status, such as D, even if every row has them.


def account_for_columns(table: InputTable, read: Read) -> list[Remark]:
    """It returns what a column says of all rows alike, which counts as a title does."""
    header, harmless, remarks = table.header, [], []
    for number in header.references:
        _Column(table, number).lets_each_row_stand()
    for number in sorted({column for row in table.data for column in row.written} - header.used):
        column = _Column(table, number)
        if not column.lets_each_row_stand() or column.qualifier:
            continue
        if doubt := column.doubt(read):
            way_on = f"If it changes nothing: {table.ignoring(number)}"
            table.findings.refuse(header.where(number), f"{column.name!r} {doubt}. {way_on}")
        harmless.append(column.name)
        if len(column.texts) == 1 and not (
            column.is_label or (column.is_note and table.kind.payments)
        ):
            remarks.append(Remark(header.where(number), next(iter(column.texts))))
    if ignored := [header.name(column) for column in sorted(header.ignored)]:
        table.findings.notices.append(f"Left out, as --ignore says: {', '.join(ignored)}.")
    if harmless:
        table.findings.notices.append(f"These columns were not read: {', '.join(harmless)}.")
    return remarks


class _Column:
    def __init__(self, table: InputTable, number: int) -> None:
        self._table, self._number, self._heading = table, number, table.header.heading(number)
        self._said, self.name = set(words(self._heading)), table.header.name(number)
        self._cells = {
            row.number: cell
            for row in table.data
            if not isinstance(cell := row[number], Unreadable) and folded(cell) not in EMPTY
        }
        self.texts = dict.fromkeys(map(as_text, self._cells.values()))
        last = phrase(self._heading).rpartition(" ")[2]
        self.is_note = bool(self._said & vocabulary.NOTE)
        self.is_label = not self.is_note and (
            last in vocabulary.LABEL or phrase(self._heading).endswith(vocabulary.LABEL_ENDINGS)
        )
        self.qualifier = self._qualifier()

    def _qualifier(self) -> tuple[Callable[[str], bool], str] | None:
        """If the heading says that it qualifies the rows: what a cell must hold, and why."""
        kind, name = self._table.kind, phrase(self._heading)
        if role_of(self._heading) in vocabulary.CURRENCY:
            return units.is_euro, "is not EUR. Convert the amount first"
        if vocabulary.SIGN.fullmatch(name) or self._heading in ("+/-", "±"):
            plus = {"+", "1", "+1", kind.command} if kind.signed else vocabulary.CREDIT
            return plus.__contains__, "may mean a debit, or an amount of the other sign"
        if self._said & vocabulary.STATUS and not self._said & {"member", "membership"}:
            return vocabulary.FINAL.__contains__, "is not a status that is known to be final"
        if TAKES_BACK.search(name):
            no = EMPTY | vocabulary.NO | {"0.00", "0,00"}
            return no.__contains__, "suggests that the row does not stand"
        if name in vocabulary.FINAL and not any(re.search("[0-9].", text) for text in self.texts):
            return vocabulary.YES.__contains__, "does not say that the row stands"
        return None

    def lets_each_row_stand(self) -> bool:
        table, texts = self._table, [*map(as_text, self._table.column(self._number))]
        if self.qualifier:
            allows, why = self.qualifier
            faults = {text: why for text in set(texts) if not allows(folded(text))}
        else:
            faults = {text: why for text in self.texts if (why := self._warning(text))}
        for row, text in zip(table.data, texts, strict=True) if faults else ():
            if text in faults:
                table.findings.refuse(
                    table.sheet.place(row.number, self._number),
                    f"{quoted(text) if text else 'an empty cell'} {faults[text]}. To leave the row "
                    f"out: {flag('skip-rows', row.number)}. If the column changes nothing: "
                    f"{table.ignoring(self._number)}",
                    self.name,
                )
        return not faults

    def _warning(self, text: str) -> str:
        """A label is a name, in which any word may occur among others."""
        table, is_unread = self._table, self._number not in self._table.header.references
        is_a_name = self.is_label and is_unread and len(words(text)) > 1
        if not is_a_name and TAKES_BACK.search(phrase(text) if is_unread else text.casefold()):
            return "suggests that the row does not stand"
        if not is_unread or table.options.eur or table.ids.has(table.ids.known, text):
            return ""
        if units.states_other_unit(text) or (table.kind.payments and units.has_currency_code(text)):
            return "suggests another currency or unit than EUR (see --eur)"
        return ""

    def doubt(self, read: Read) -> str:
        """Why the column as a whole cannot be passed over, if it cannot."""
        table = self._table
        is_a_flag = self._heading and self.texts.keys() == {"0", "1"}
        if not self._cells or (table.counts_rows(self._number) and not is_a_flag):
            return ""
        if role_of(self._heading) == "member" and "default" not in table.kind.ids:
            return f"names members, which a table of {table.kind.name} does not"
        if self._most(self._is_a_time):
            return self._doubt_of_times() or doubt_of_notes(
                table, self._number, is_note=self.is_note
            )
        has_figures = self._most(has_figure) if self.is_note else any(map(has_figure, self.texts))
        if has_figures and not self.is_label:
            return self._doubt_of_figures()
        if may_name_clients(table, self._number, read):
            return f"may set clients' rows apart. If it names accounts: {self._as('client')}"
        if table.header.times and not table.options.zone and self._most(_is_a_zone):
            return f"holds time zones. To read them: {self._as('zone')}"
        return (
            ""
            if self.is_label
            else doubt_of_notes(table, self._number, is_note=self.is_note) or self._doubt_of_words()
        )

    def _doubt_of_times(self) -> str:
        table = self._table
        has_a_clock = any(":" in as_text(table.data[0][c]) for c in table.header.times)
        # A bid has a deadline, so a date alone must not stand in for a time that the table gives.
        is_bid = table.kind.name == "bids"
        is_finer = self._most(lambda c: bool(clock_in(c)) or (is_bid and ":" in as_text(c)))
        if not table.options.dated or (table.header.times and (has_a_clock or not is_finer)):
            return ""
        return f"holds dates or times. If they are the rows' own: {self._as('at')}, or give --at"

    def _doubt_of_figures(self) -> str:
        table, said = self._table, self._said
        header, kind = table.header, table.kind
        lacking = [role for role in kind.amounts if role not in header.amounts]
        compares = (
            "%" in self._heading
            or said & vocabulary.COMPARISON
            or (kind.payments and said & vocabulary.OWED)
        )
        may_be_margin = (
            "margin" in lacking and said & vocabulary.MARGIN and not said & vocabulary.EARLIER
        )
        if compares and not may_be_margin:
            return ""
        if header.per_group:
            hint = table.findings.suggestion(self._heading, table.ids.known["group"])
            doubt = f"holds money, but is not a group of the ledger. {hint}".strip()
            return f"{doubt} If it is one: {self._as('GROUP')}"
        if lacking:
            return f"holds money, but is not {lacking[0]}. If it is: {self._as(lacking[0])}"
        if all(set(possible_amounts(text)) == {0} for text in self.texts):  # As for no fee.
            return ""
        amount = kind.amounts[0]
        return f"holds figures, which could change the {amount}. If they are it: {self._as(amount)}"

    def _doubt_of_words(self) -> str:
        """Under an unknown heading. Payments can be of opposite kinds by any word or two."""
        table = self._table

        def is_plain(text: str) -> bool:
            return bool(words(text)) and table.is_plain(text)

        odd = [text for text in self.texts if not (re.search("[0-9@€]", text) or is_plain(text))]
        differ = table.kind.payments and len(self.texts) > 1
        odd = [text for text in odd if len(text) <= _CODE or (differ and len(words(text)) <= 2)]
        if self.is_note or not odd:
            return ""
        return f"holds {', '.join(map(quoted, odd[:3]))}, which could be a sign, a status or a unit"

    def _is_a_time(self, cell: InputCell) -> bool:
        """Also one that cannot be read. But eight digits may as well be an amount or an account."""
        if self._said & vocabulary.DATE and len(re.findall("[0-9]", as_text(cell))) >= 4:
            return not self._said & vocabulary.COMPARISON
        return bool(clock_in(cell)) or (is_date(cell) and not has_figure(cell))

    def _most(self, test: Callable[[InputCell], bool]) -> bool:
        return sum(map(test, self._cells.values())) * 2 >= len(self._cells)

    def _as(self, role: str) -> str:
        return flag("column", f"{role}={self.name}")


def _is_a_zone(cell: InputCell) -> bool:
    return zone_mentioned(as_text(cell)) == cell
