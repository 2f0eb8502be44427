"""Reading the bank's answer to a payment file (pain.002)."""

from collections.abc import Iterator

from tailrace.adapters.iso20022.document import Node
from tailrace.application.bank.files import Status

_FAILED = ("RJCT", "CANC")
_DUPLICATE = {"DUPL", "AM05", "DU01", "DU02", "DU03", "DU04", "DU05", "RF01"}


def read_statuses(report: Node) -> Iterator[Status]:
    group = report.need("OrgnlGrpInfAndSts")
    message, batches = group.need("OrgnlMsgId").content, report.all("OrgnlPmtInfAndSts")
    # Our files have one batch, so a word on the batch is one on the file.
    whole = [group, *batches]
    has_failed = any(node.text("GrpSts", "PmtInfSts").upper() in _FAILED for node in whole)
    transfers = [one for batch in batches for one in batch.all("TxInfAndSts")]
    failed = [one for one in transfers if one.text("TxSts").upper() in _FAILED]
    if has_failed:
        yield _rejection(message, None, [*whole, *transfers])
    elif not failed:
        if any(node.text("GrpSts", "PmtInfSts").upper() == "PART" for node in whole):
            raise group.fault("the bank rejects a part of the file, and does not say which")
        yield Status(message, None, False, False, "")
    for one in [] if has_failed else failed:
        if not (transfer := one.id("OrgnlEndToEndId", "OrgnlInstrId")):
            raise one.fault("this rejection does not say which transfer it is of")
        yield _rejection(message, transfer, [one] if one.first("StsRsnInf") else whole)


def _rejection(message: str, transfer: str | None, nodes: list[Node]) -> Status:
    codes = [code for n in nodes for code in n.texts("StsRsnInf/Rsn/Cd", "StsRsnInf/Rsn/Prtry")]
    words = [text for node in nodes for text in node.texts("StsRsnInf/AddtlInf")]
    reason = " ".join(dict.fromkeys([*codes, *words]))[:500] or "none"
    is_duplicate = any(code.upper() in _DUPLICATE for code in codes)
    return Status(message, transfer, True, is_duplicate, f"The bank's reason: {reason}")
