"""Columns that qualify a row, such as a sign or a status. Each cell must let its row stand."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from tailrace.adapters.imports.cells.sheet import as_text
from tailrace.adapters.imports.layout import units, vocabulary
from tailrace.adapters.imports.layout.amounts import possible_amounts
from tailrace.adapters.imports.layout.findings import flag, quoted
from tailrace.adapters.imports.layout.header import role_of
from tailrace.adapters.imports.layout.remarks import warning_in
from tailrace.adapters.imports.layout.table import InputTable
from tailrace.adapters.imports.layout.vocabulary import folded, phrase, words


class Qualifier(NamedTuple):
    allows: Callable[[str], bool]
    otherwise: str

    def check(self, table: InputTable, column: int) -> None:
        heading, texts = table.header.name(column), [*map(as_text, table.column(column))]
        refused = {text for text in set(texts) if not self.allows(text)}
        for row, text in zip(table.data, texts, strict=True):
            if text in refused:
                table.findings.refuse(
                    table.sheet.place(row.number, column),
                    f"{quoted(text) if text else 'an empty cell'} {self.otherwise}. To leave the "
                    f"row out: {flag('skip-rows', row.number)}. If the column changes nothing: "
                    f"{flag('ignore', heading)}",
                    heading,
                )


def qualifier_of(table: InputTable, column: int) -> Qualifier | None:
    kind, heading = table.kind, table.header.heading(column)
    name, said = phrase(heading), set(words(heading))
    if role_of(heading) in vocabulary.CURRENCY:
        return Qualifier(units.is_euro, "is not EUR. Convert the amount first")
    if name in vocabulary.SCALE and not table.options.eur:
        return Qualifier(_is_no_scale, "suggests that the amount is not plain EUR (see --eur)")
    if re.sub(" ?(code|flag|type|key)$", "", name) in vocabulary.SIGN or heading.replace(
        "/", ""
    ) in ("+-", "-+", "±"):
        plus = {"+", "1", "+1", kind.command} if kind.signed else vocabulary.CREDIT
        what = "money that came in" if kind.payments else "the amount as it stands"
        return _one_of(plus, f"is not known to mean {what}: it may be a debit, of the other sign")
    if said & vocabulary.STATUS and not said & {"member", "membership"}:
        return Qualifier(_stands, "is not a status that is known to let the row stand")
    yes_or_no = {"", *vocabulary.YES, *vocabulary.NO}.issuperset(map(folded, table.column(column)))
    if vocabulary.UNDOING.search(name) or (yes_or_no and warning_in(heading, kind)):
        return Qualifier(_is_nothing, "suggests that the row does not stand")
    if yes_or_no and name in vocabulary.STANDS - vocabulary.CHECKS:
        return _one_of(vocabulary.YES, "does not say that the row stands")
    return None


def without_warnings(table: InputTable, column: int, *, is_label: bool) -> Qualifier:
    """For any other column. A label is a name, in which any word may occur among others."""
    is_account = bool({"account", "konto"}.intersection(words(table.header.heading(column))))

    def allows(text: str) -> bool:
        warning = warning_in(text, table.kind)
        if warning and not (is_label and warning != phrase(text)):
            return False
        if is_account and table.kind.payments and not table.options.eur:
            return not (units.is_other_unit(text) or units.has_currency_code(text))
        other_unit = units.is_other_unit if is_label else units.states_other_unit
        return table.options.eur or not other_unit(text)

    return Qualifier(
        allows, "suggests that the row does not stand, or is in another currency or unit"
    )


def _one_of(values: Collection[str], otherwise: str) -> Qualifier:
    return Qualifier(lambda text: folded(text) in values, otherwise)


def _stands(text: str) -> bool:
    said = set(words(text)) - {"in", "full", "fully", "and", "on", "time", "late"}
    return bool(said) and said <= vocabulary.STANDS


def _is_nothing(text: str) -> bool:
    return folded(text) in {"", *vocabulary.NO} or set(possible_amounts(text)) == {0}


def _is_no_scale(text: str) -> bool:
    """Under `unit` there may also be the name of a department."""
    is_name = len(text) > 3 and not re.search("[0-9]", text) and not units.names_other_unit(text)
    return units.is_euro(text) or text == "1" or is_name
