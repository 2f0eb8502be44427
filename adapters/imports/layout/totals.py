"""Totals are left out, and they check the rows that are read."""

import re
from collections import Counter, defaultdict

from tailrace.adapters.imports.cells.sheet import SheetRow, as_text
from tailrace.adapters.imports.layout.amounts import possible_amounts
from tailrace.adapters.imports.layout.clients import are_said_to_be_clients, is_own_account
from tailrace.adapters.imports.layout.findings import flag
from tailrace.adapters.imports.layout.table import InputTable, Read
from tailrace.adapters.imports.layout.vocabulary import CLIENT_WORDS, folded
from tailrace.domain.values.money import EUR, Cents, eur

_TOTAL = (
    r"(?:sub-?|grand |zwischen|gesamt|ins)?"
    r"(?:total[es]?|totaal|sum|summe|somme|gesamt|ergebnis|all accounts|^net$)(?:betrag)?"
)
_IS_TOTAL, _HAS_TOTAL = re.compile(rf"{_TOTAL}:?|\*+"), re.compile(rf"\b{_TOTAL}\b|^\*+$")
# A sheet may show its rows rounded, and add them up unrounded.
ROUNDING = EUR


def says_total(text: str) -> bool:
    return _IS_TOTAL.fullmatch(folded(text)) is not None


def drop_totals(table: InputTable, read: Read) -> None:
    """A row is a total if it looks like one and adds up. If it says so and does not, rows lack."""
    ids, is_faulty = table.header.ids.values(), bool(table.findings.problems)
    labels = {row.number: label for row in table.data if (label := _label(table, row))}
    # A bare label says nothing else, but perhaps whose total it is.
    bare = {number for number, label in labels.items() if says_total(_without_ids(table, label))}
    unbookable = {
        row.number
        for row in table.data
        if (row.number in labels and not _has_ids(table, row)) or all(row[c] == "" for c in ids)
    }
    totals = _subtotals(
        table, [r for r in table.data if r.number not in unbookable], labels, bare, read
    )
    rows = [row for row in table.data if row.number not in totals]
    # A total may or may not count the rows that a flag leaves out.
    for some in (rows, sorted(rows + table.left_out, key=lambda row: row.number)):
        totals |= _sums_of_others(some, unbookable, bare, read)
    for row in (row for row in table.data if row.number in bare and row.number not in totals):
        if read(row) and not is_faulty:  # Beside rows that cannot be read, it proves nothing.
            stated = ", ".join(map(eur, read(row).values()))
            cause = f"it says total, but {stated} is not the sum of other rows"
            table.refuse_row(row, f"{cause}. Rows may be missing, or hidden from the total")
    totals |= bare
    table.totals = [row for row in table.data if row.number in totals]
    table.data = [row for row in table.data if row.number not in totals]
    table.findings.name_rows("Left out, as totals", totals)


def _label(table: InputTable, row: SheetRow) -> str:
    texts = (
        cell for cell in row.cells.values() if isinstance(cell, str) and not cell[:1].isdigit()
    )
    labels = (text for text in texts if _HAS_TOTAL.search(text.casefold()))
    return next((text for text in labels if not table.ids.has(table.header.ids, text)), "")


def _without_ids(table: InputTable, label: str) -> str:
    said = (word for word in label.split() if folded(word) not in CLIENT_WORDS)
    return " ".join(word for word in said if not table.ids.has(table.header.ids, word))


def _has_ids(table: InputTable, row: SheetRow) -> bool:
    """A scenario may have any name, but that of a total."""
    return all(
        table.ids.find(role, row[c]) if role in table.ids.known else not says_total(folded(row[c]))
        for role, c in table.header.ids.items()
    )


def _subtotals(
    table: InputTable, rows: list[SheetRow], labels: dict[int, str], bare: set[int], read: Read
) -> set[int]:
    """Rows that are the sum of the others with their ids. Those that do not say so are in doubt."""
    by_ids, found, client = defaultdict(list), set[int](), table.header.client
    unread = table.header.row.cells.keys() - table.header.used - table.header.ignored
    for row in rows if labels or client or (unread and table.kind.payments) else ():
        ids = tuple(folded(row[column]) for column in table.header.ids.values())
        by_ids[ids].append(row)
        if client and not is_own_account(table, row[client]):
            by_ids[*ids, "clients"].append(row)
    for alike in ([row for row in some if row.number not in found] for some in by_ids.values()):
        whole = Counter[int]()
        for row in alike:
            whole.update(read(row))
        sums = [
            r
            for r in alike
            if any(whole.values()) and whole == Counter({c: 2 * n for c, n in read(r).items()})
        ]
        found |= (said := {row.number for row in sums} & bare)
        for row in () if said else sums:
            if way_on := _if_no_sum(table, row, alike, row.number in labels):
                cause = "it is the sum of the other rows with its ids, so it may be their total"
                table.refuse_row(row, cause, f"If it is one more row: {way_on}. ")
    return found


def _if_no_sum(table: InputTable, row: SheetRow, alike: list[SheetRow], has_label: bool) -> str:
    """The flag that lets it stand, if a name or words such as `Closing balance` set it apart."""
    if client := table.header.client:
        is_in_doubt = len(alike) > 2 and not are_said_to_be_clients(table)
        return flag("column", f"client={table.header.name(client)}") if is_in_doubt else ""
    for column in row.cells.keys() - table.header.used if has_label or len(alike) > 2 else ():
        is_alone = sum(other[column] == row[column] for other in alike) == 1
        if is_alone and (has_label or not re.search("[0-9]", as_text(row[column]))):
            return table.ignoring(column)
    return ""


def _sums_of_others(
    rows: list[SheetRow], suspects: set[int], bare: set[int], read: Read
) -> set[int]:
    """Of the rows up to another total or an end, above or below, or of those that share a value."""
    amounts = {row.number: read(row) for row in rows} if suspects else {}
    # One row's amounts again may as well be a second payment whose member was forgotten.
    single = {tuple(cents.items()) for number, cents in amounts.items() if number not in suspects}
    found = {
        n for n in suspects if amounts[n] and (n in bare or tuple(amounts[n].items()) not in single)
    }
    for column in {column for number in suspects for column in amounts[number]}:
        running, above, by_value = 0, {}, Counter[object]()
        for row in rows:
            if row.number in suspects:
                above[row.number] = running
            elif cents := amounts[row.number].get(column, 0):
                running += cents
                by_value.update({cell: cents for cell in row.cells.items() if cell[0] != column})
        stops, shared, before = {0, running, *above.values()}, set(by_value.values()), 0
        for number, here in above.items():
            stated, rounding = amounts[number].get(column, 0), ROUNDING * (number in bare)
            is_near = any(abs(stated - cents) <= rounding for cents in (here - before, running))
            if not (is_near or stated in shared or {here - stated, here + stated} & stops):
                found.discard(number)
            before = here
    return found


def check_total_in_words(table: InputTable, figures: Cents) -> None:
    """A footer may give it in one cell, as `Total: EUR 9,000.00`."""
    for row in () if table.options.skip_rows or len(table.header.amounts) > 1 else table.remarks:
        if found := re.fullmatch(rf"{_TOTAL}:? (.*)", row.text, re.IGNORECASE):
            stated = possible_amounts(found[1])
            if stated and all(abs(total - figures) > ROUNDING for total in stated):
                cause = f"{row.text!r} is not the sum of the rows, which come to {eur(figures)}"
                table.refuse_row(row, f"{cause}. Rows may be missing")
