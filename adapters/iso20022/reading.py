"""Which kind of message a bank's file is, and which of it is for the house's account."""

import re
from collections.abc import Mapping

from tailrace.adapters.files.archive import ZIP, unpacked
from tailrace.adapters.files.text import MAX_BYTES, Upload, within_limit
from tailrace.adapters.iso20022.camt import account_of, read_statement
from tailrace.adapters.iso20022.document import Node, parse
from tailrace.adapters.iso20022.pain002 import read_answer
from tailrace.application.bank.files import BankFile
from tailrace.domain.values.errors import Malformed
from tailrace.projections.story.words import joined

MOST_TAGS = 3_000_000  # A statement of the largest size has half as many.

_STATEMENTS = (".//BkToCstmrStmt", ".//BkToCstmrDbtCdtNtfctn", ".//BkToCstmrAcctRpt")
_OTHER_ID = " If that is its number at the bank, state it as `other_id` in `set_account` for CCP"


def read_bank_file(upload: Upload, accounts: Mapping[str, str], encoding: str | None) -> BankFile:
    """`accounts` are the house's, by each id that they have. While it has none, one is taken."""
    file, name, reports = BankFile(), upload.source.name, list[tuple[Node, Node]]()
    for one in _files_in(upload):
        root, notices = parse(one, encoding)
        messages, answers = root.all(*_STATEMENTS), root.all(".//CstmrPmtStsRpt")
        if not (messages or answers):
            raise Malformed(f"{one.source.name} is {_kind(root)}")
        own = [(r, message) for message in messages for r in message.all("Stmt", "Ntfctn", "Rpt")]
        if messages and not own:
            raise Malformed(f"{one.source.name} holds no statement")
        reports += own
        file.answers += map(read_answer, answers)
        file.notices += notices
    found = {report: account_of(report) for report, _ in reports}
    in_euros = {number for number, currency in found.values() if currency == "EUR"}
    if not accounts and len(in_euros) > 1:
        raise Malformed(
            f"{name} is of several accounts, and the house has none. Book `set_account` for CCP"
        )
    ours = {(number, "EUR") for number in accounts or in_euros}
    others = sorted({*found.values()} - ours)
    listed = joined(f"{number} in {currency[:10]}" for number, currency in others[:10])
    if reports and not ours & {*found.values()}:
        house = f"account {joined(sorted({*accounts.values()}))}" if accounts else "account"
        is_no_iban = any(report.first("Acct/Id/IBAN") is None for report in found)
        hint = f".{_OTHER_ID}" if is_no_iban and in_euros else ""
        raise Malformed(f"{name} is for {listed}, and not for the house's {house} in EUR{hint}")
    if others:
        file.notices.append(f"Left out, as not the house's account in EUR: {listed}.")
    if in_euros and not accounts:
        taken = min(in_euros)
        file.notices.append(f"The house has stated no account, so it is taken to be {taken}.")
    for report, message in (one for one in reports if found[one[0]] in ours):
        number, created = found[report][0], message.time("GrpHdr/CreDtTm")
        page = report.text("StmtPgntn/PgNb") or message.text("GrpHdr/MsgPgntn/PgNb")
        account = accounts.get(number, number)
        file.statements.append(read_statement(report, account, page, created, file.notices))
    return file


def _files_in(upload: Upload) -> list[Upload]:
    """EBICS sends a day's statements as one ZIP, to which macOS adds hidden files of its own."""
    name, files = upload.source.name, [within_limit(upload)]
    if upload.content.startswith(b"\x1f\x8b"):
        raise Malformed(f"{name} is a gzip archive. Unpack it, and import the XML file")
    if upload.content.startswith(ZIP):
        parts = (p for p in unpacked(upload, MAX_BYTES) if not re.search(r"(^|/)\.[^/]*$", p.name))
        if not (files := [Upload(f"{name}: {part.name}", part.content) for part in parts]):
            raise Malformed(f"{name} is an empty archive")
    if sum(file.content.count(b"<") for file in files) > MOST_TAGS:
        raise Malformed(f"{name} has more than the limit of {MOST_TAGS:,} tags")
    return files


def _kind(file: Node) -> str:
    root = file.first(".//Document", "*") or file
    named = re.search(r"[a-z]{4}\.[0-9]{3}[.0-9]*", root.namespace)
    what = f"a {named[0]}" if named else f"XML with the root {root.name[:40]}"
    is_return = named and named[0].startswith("pacs.004")
    hint = " A return is booked from the statement that has its credit." if is_return else ""
    return f"{what}. Expected a camt.052, .053 or .054 from version 02 on, or a pain.002.{hint}"
