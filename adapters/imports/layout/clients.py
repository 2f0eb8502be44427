"""Whose account a row of losses is about: the defaulter's own, or a client's.

A client's row that is read as the defaulter's lets the client's money lower the claim, so what is
in doubt is refused.
"""

from collections import defaultdict

from tailrace.adapters.imports.cells.sheet import InputCell, SheetRow, as_text
from tailrace.adapters.imports.layout import vocabulary
from tailrace.adapters.imports.layout.findings import flag
from tailrace.adapters.imports.layout.table import InputTable, Read
from tailrace.adapters.imports.layout.vocabulary import CLIENT_WORDS, folded, phrase, words

_YES_OR_NO = (vocabulary.YES | vocabulary.NO) - {"0", "1", "x"}
_OF_NO_ACCOUNT = {"desk", "source", "group name", "note", "notes", "comment", "comments", "remarks"}


def is_own_account(table: InputTable, cell: InputCell) -> bool:
    """Also as in `ALDER (own)` or `House EQ`."""
    if cell == "" or folded(cell) in vocabulary.OWN_ACCOUNT or table.ids.find("defaulter", cell):
        return True
    said = set(words(as_text(cell)))
    others = said - {"own", "house", "account"}
    return bool(said & {"own", "house"}) and all(
        table.ids.has(("defaulter", "group"), w) for w in others
    )


def are_said_to_be_clients(table: InputTable) -> bool:
    return any(given.partition("=")[0].strip() == "client" for given in table.options.column)


def _by_default(table: InputTable, rows: list[SheetRow]) -> list[list[SheetRow]]:
    found = defaultdict(list)
    for row in rows:
        found[folded(row[table.header.ids["default"]])].append(row)
    return list(found.values())


def account_for_clients(table: InputTable) -> None:
    header = table.header
    if (column := header.client) is None:
        return
    named = [row for row in table.data if not is_own_account(table, row[column])]
    is_said = are_said_to_be_clients(table)
    for rows in () if is_said else _by_default(table, table.data):
        accounts = {folded(row[column]) for row in rows}
        if len(accounts) > 1 and not any(is_own_account(table, name) for name in accounts):
            table.findings.refuse(
                header.where(column),
                "no account is marked as the defaulter's own. Mark its rows with `own` or an empty "
                f"cell. If all are its own: {table.ignoring(column)}. If all are clients': "
                + flag("column", f"client={header.name(column)}"),
            )
            return
    is_a_label = not is_said and CLIENT_WORDS.isdisjoint(words(header.heading(column)))
    if is_a_label and len(named) == len(table.data):  # One account for all is the defaulter's.
        header.client = None
        return
    for row in (row for row in named if folded(row[column]) in _YES_OR_NO):
        table.refuse_row(row, f"{as_text(row[column])!r} does not say which account it is")
    _refuse_rows_that_run_on(table, column)
    if names := sorted({as_text(row[column]) for row in named}):
        listed = ", ".join(names[:10]) + " and more" * (len(names) > 10)
        table.findings.notices.append(f"Read as clients' accounts: {listed}.")


def _refuse_rows_that_run_on(table: InputTable, column: int) -> None:
    """A pivot table names an account on its first row only, and has a name for the own one too."""
    if any(row[column] != "" and is_own_account(table, row[column]) for row in table.data):
        above = ""
        for row in table.data:
            if row[column] == "" and not is_own_account(table, above):
                cause = f"it names no account, so it may be the defaulter's or {above}'s"
                table.refuse_row(row, cause, "Name the account in every row. ")
            above = as_text(row[column]) or above


def _has_surplus(table: InputTable, row: SheetRow, read: Read) -> bool:
    loss, margin = (read(row).get(table.header.amounts.get(n, 0), 0) for n in ("loss", "margin"))
    return margin > loss


def may_name_clients(table: InputTable, column: int, read: Read) -> bool:
    """Whether a column that is not read tells rows apart, of which one has money to spare."""
    header = table.header
    if table.kind.name != "losses" or phrase(header.heading(column)) in _OF_NO_ACCOUNT:
        return False
    own = [row for row in table.data if is_own_account(table, row[header.client or 0])]
    for rows in _by_default(table, own):
        texts = {folded(row[column]) for row in rows}
        differ = len(texts) > 1 and not all(is_own_account(table, text) for text in texts)
        has_surplus = any(_has_surplus(table, row, read) for row in rows)
        if texts & CLIENT_WORDS or (differ and has_surplus):
            return True
    return False
