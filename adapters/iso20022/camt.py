"""Reading a statement (camt.053) or a notification (camt.054), from version 02 on."""

import re
from collections.abc import Iterator
from datetime import date

from tailrace.adapters.iso20022.document import Node
from tailrace.application.bank.files import Reported, Statement
from tailrace.domain.events.bank import BankLine
from tailrace.domain.values.business_days import ONE_DAY
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.parsing import MAX_TEXT
from tailrace.domain.values.times import day

# The bank transaction codes of a return, a recall and a reversal.
_UNDOING = {"RRTN", "ARET", "RPCR", "UPDD", "AREV"}
_UNTIL = "FrToDt/ToDtTm"
_TEXTS = (
    "RmtInf/Strd/CdtrRefInf/Ref",
    "RmtInf/Ustrd",
    "RmtInf/Strd/AddtlRmtInf",
    "RmtInf/Strd/RfrdDocInf/Nb",
    "AddtlTxInf",
    "RtrInf/AddtlInf",
)


def account_of(report: Node) -> tuple[str, str]:
    """With its currency."""
    number = report.text("Acct/Id/IBAN", "Acct/Id/Othr/Id").replace(" ", "").upper()
    if not 0 < len(number) <= 34:
        raise report.fault(f"{report.name} names no account")
    amount = report.first("Bal/Amt", "Ntry/Amt")
    return number, report.text("Acct/Ccy").upper() or (amount.currency if amount else "EUR")


def read_statement(report: Node, created: date | None, notices: list[str]) -> Statement:
    name = report.text("Id")[:100] or "without an id"
    created = report.day("CreDtTm") or created
    opening, closing = _balances(report)
    account, last = account_of(report)[0], (closing and _day(closing)) or report.day(_UNTIL)
    entries = [entry for entry in report.all("Ntry") if _is_booked(entry)]
    if pending := len(report.all("Ntry")) - len(entries):
        notices.append(f"Left out of {name}, as not booked yet: {pending:,} of its entries.")
    lines = [
        line
        for number, entry in enumerate(entries, start=1)
        for line in _lines(entry, number, last or created, account)
    ]
    first = _first_day(report, opening, last, {one.line.day for one in lines})
    days = [one.line.day for one in lines] or [on for on in (last, first, created) if on][:1]
    if not days:
        raise report.fault(f"{name} has no date")
    moved = sum(one.line.amount for one in lines)
    if not (opening or closing):
        if report.name == "Stmt":
            notices.append(f"{name} has no booked balance, so it counts as a notification.")
        first = last = began = ended = None
    else:
        began = _balance(opening) if opening else _balance(closing) - moved
        ended = _balance(closing) if closing else began + moved
        if began + moved != ended:
            raise report.fault(
                f"statement {name} does not add up: it opens with {eur(began)} and its booked "
                f"entries come to {eur(moved)}, but it closes with {eur(ended)}"
            )
        if not (opening and closing):
            notices.append(f"{name} has only one balance, so its sum could not be checked.")
    last = last or max(days)
    first = min(first or min(days), last)
    sequence = report.text("ElctrncSeqNb", "LglSeqNb")
    return Statement(
        account=account,
        bank_id=name,
        sequence=int(sequence) or None if re.fullmatch("[0-9]{1,12}", sequence) else None,
        first_day=first,
        last_day=last,
        opening=began,
        closing=ended,
        lines=[_within(one, first, last) for one in lines],
    )


def _balances(report: Node) -> tuple[Node | None, Node | None]:
    """The pages of a long statement begin and end with interim balances."""
    by_code: dict[str, list[Node]] = {}
    for balance in report.all("Bal"):
        by_code.setdefault(_code(balance), []).append(balance)
    interim = by_code.get("ITBD", [])
    openings, closings = by_code.get("OPBD") or by_code.get("PRCD"), by_code.get("CLBD")
    closing = closings[-1] if closings else interim.pop() if interim else None
    return openings[0] if openings else interim[0] if interim else None, closing


def _code(balance: Node) -> str:
    return balance.text("Tp/CdOrPrtry/Cd", "Tp/CdOrPrtry/Prtry", "Tp/Cd").upper()


def _day(balance: Node) -> date | None:
    return balance.day("Dt/Dt", "Dt/DtTm")


def _first_day(
    report: Node, opening: Node | None, last: date | None, booked: set[date]
) -> date | None:
    """A stated period counts if it ends with the closing balance."""
    since, until = report.day("FrToDt/FrDtTm"), report.day(_UNTIL)
    if since and until and last and abs(until - last) <= 3 * ONE_DAY:
        return since
    on = _day(opening) if opening else None
    is_of_the_day_before = opening is not None and _code(opening) == "PRCD" and on not in booked
    return on + ONE_DAY if on and is_of_the_day_before else on


def _balance(balance: Node | None) -> Cents:
    return balance.need("Amt").cents() * balance.sign() if balance else 0


def _within(reported: Reported, first: date, last: date) -> Reported:
    """A back-dated entry moves the balance of the statement that has it."""
    on = min(max(reported.line.day, first), last)
    return reported._replace(line=reported.line.model_copy(update={"day": on}))


def _is_booked(entry: Node) -> bool:
    status = entry.text("Sts/Cd", "Sts/Prtry", "Sts").upper()
    if not status:
        raise entry.fault("Ntry has no Sts, so it is not known whether it is booked")
    return status in ("BOOK", "BOOKED")


def _lines(entry: Node, number: int, usual_day: date | None, own: str) -> Iterator[Reported]:
    sign = entry.sign()
    amount = entry.need("Amt").cents() * sign
    on, at = entry.when("BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm") or (usual_day, None)
    if on is None:
        raise entry.fault("Ntry has no date")
    details, counts = entry.all("NtryDtls/TxDtls"), entry.texts("NtryDtls/Btch/NbOfTxs")
    amounts = [_amount(one, sign) for one in details]
    is_batch = len(details) > 1 or any(count != "1" for count in counts)
    if not is_batch:  # What the account got may be less than what was sent.
        parts = [(details[0] if details else None, amount)]
    elif len(amounts) > 1 and None not in amounts and sum(filter(None, amounts)) == amount:
        parts = [(one, n or 0) for one, n in zip(details, amounts, strict=True)]
    else:
        parts = [(None, amount)]
    said = entry.texts("AddtlNtryInf")
    for detail, part in (part for part in parts if part[1]):
        is_lump = detail is None and (is_batch or entry.first("AddtlInfInd") is not None)
        fields = _details(detail, part, own) if detail else {"text": ""}
        # A batch's own text could quote the reference of just one of its payers.
        text = " ".join(filter(None, [fields["text"], *([] if is_batch else said)]))
        line = BankLine.model_validate(
            {"line": "", "day": on, "amount": part, "entry": number, "is_lump": is_lump}
            | fields
            | {
                "text": text[:MAX_TEXT],
                "entry_ref": entry.id("AcctSvcrRef"),
                "is_undoing": any(map(_is_undoing, filter(None, [entry, detail]))),
            }
        )
        message = entry.id("NtryDtls/Btch/MsgId", "NtryDtls/Btch/PmtInfId")
        if detail and not line.end_to_end:
            message = message or detail.id("Refs/MsgId", "Refs/PmtInfId")
        yield Reported(line, at if at and day(at) == on else on, message)


def _amount(detail: Node, sign: int) -> Cents | None:
    """Of one transaction in a batch. Until version 03 it had no Amt of its own."""
    given = detail.all("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")
    in_euros = next((amount for amount in given if amount.currency == "EUR"), None)
    return in_euros.cents() * detail.sign(sign) if in_euros else None


def _is_undoing(node: Node) -> bool:
    return (
        node.text("RvslInd").lower() in ("true", "1")
        or node.text("BkTxCd/Domn/Fmly/SubFmlyCd") in _UNDOING
        or bool(node.text("RtrInf/Rsn/Cd", "RtrInf/Rsn/Prtry", "RtrInf/AddtlInf"))
    )


def _details(detail: Node, amount: Cents, own: str) -> dict[str, str | None]:
    # A return may keep the parties of its original. The other is whichever is not the house.
    ibans = {
        side: detail.text(f"RltdPties/{side}Acct/Id/IBAN").upper() for side in ("Dbtr", "Cdtr")
    }
    other, house = ("Dbtr", "Cdtr") if amount > 0 else ("Cdtr", "Dbtr")
    if ibans[other] == own or (_is_undoing(detail) and not ibans[other] and ibans[house] != own):
        other = house
    reason = [f"Return reason {code}." for code in detail.texts("RtrInf/Rsn/Cd")]
    return {
        "transaction_ref": detail.id("Refs/AcctSvcrRef"),
        "uetr": detail.id("Refs/UETR"),
        "end_to_end": detail.id("Refs/EndToEndId"),
        "name": detail.id(f"RltdPties/{other}/Pty/Nm", f"RltdPties/{other}/Nm"),
        "iban": ibans[other].replace(" ", "")[:34] or None,
        "text": " ".join([*detail.texts(*_TEXTS), *reason]),
    }
