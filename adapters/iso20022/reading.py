"""Which kind of message a bank's file is, and which of it is for the house's account."""

import re
from collections.abc import Collection

from tailrace.adapters.files.text import Upload
from tailrace.adapters.iso20022.camt import account_of, read_statement
from tailrace.adapters.iso20022.document import Node, parse
from tailrace.adapters.iso20022.pain002 import read_statuses
from tailrace.application.bank.files import BankFile
from tailrace.domain.values.errors import Malformed
from tailrace.projections.story.words import joined

_STATEMENTS, _ANSWERS = (".//BkToCstmrStmt", ".//BkToCstmrDbtCdtNtfctn"), ".//CstmrPmtStsRpt"
_INSTEAD = {
    "camt.052": " An intraday report is provisional.",
    "pacs.004": " A return is booked from the camt.053 or camt.054 that has its credit.",
}


def read_bank_file(upload: Upload, accounts: Collection[str], encoding: str | None) -> BankFile:
    """`accounts` are the house's. While it has none, the file must be of just one."""
    root, notices = parse(upload, encoding)
    file, name = BankFile(notices=notices), upload.source.name
    messages, answers = root.all(*_STATEMENTS), root.all(_ANSWERS)
    if not (messages or answers):
        raise Malformed(f"{name} is {_kind(root)}")
    file.statuses = [status for answer in answers for status in read_statuses(answer)]
    reports = [(one, message) for message in messages for one in message.all("Stmt", "Ntfctn")]
    if messages and not reports:
        raise Malformed(f"{name} holds no statement")
    found = {report: account_of(report) for report, _ in reports}
    in_euros = {number for number, currency in found.values() if currency == "EUR"}
    if not accounts and len(in_euros) > 1:
        raise Malformed(
            f"{name} is of several accounts, and the house has none. Book `set_account` for CCP"
        )
    ours = {(number, "EUR") for number in accounts or in_euros}
    others = joined(f"{n} in {c[:10]}" for n, c in sorted({*found.values()} - ours)[:10])
    if reports and not ours & {*found.values()}:
        own = f"account {joined(sorted(accounts))}" if accounts else "account"
        raise Malformed(f"{name} is for {others}, and not for the house's {own} in EUR")
    if {*found.values()} - ours:
        notices.append(f"Left out, as not the house's account in EUR: {others}.")
    if in_euros and not accounts:
        notices.append(f"The house has stated no account, so it is taken to be {min(in_euros)}.")
    for report, message in reports:
        if found[report] in ours:
            file.statements.append(read_statement(report, message.day("GrpHdr/CreDtTm"), notices))
    return file


def _kind(root: Node) -> str:
    named = re.search(r"[a-z]{4}\.[0-9]{3}[.0-9]*", (root.first(".//Document") or root).namespace)
    what = f"a {named[0]}" if named else f"XML with the root {root.name[:40]}"
    hint = _INSTEAD.get(named[0][:8], "") if named else ""
    return f"{what}. Expected a camt.053 or camt.054 from version 02 on, or a pain.002.{hint}"
