"""Reading the bank's answer to a payment file (pain.002)."""

import re
from collections.abc import Iterator

from tailrace.adapters.iso20022.document import Node
from tailrace.application.bank.files import Status

_FAILED = {"RJCT", "CANC"}
# ISO's codes, and the words of banks that give none. In doubt, nothing is paid a second time.
_DUPLICATE = re.compile(
    r"\b(AM05|DU0[1-5]|RF01)\b|dupl|doppel|doubl|already (exist|receiv|process|sub)|not unique",
    re.IGNORECASE,
)


def read_statuses(report: Node) -> Iterator[Status]:
    """Those of single transfers, and then that of the rest of the file."""
    group, batches = report.need("OrgnlGrpInfAndSts"), report.all("OrgnlPmtInfAndSts")
    # Our files have one batch, with the file's own id. So a word on it is one on the file.
    message = report.id("OrgnlGrpInfAndSts/OrgnlMsgId", "OrgnlPmtInfAndSts/OrgnlPmtInfId")
    if message is None:
        raise group.fault("this does not say which payment file it answers")
    whole = [group, *batches]
    said = {node.text("GrpSts", "PmtInfSts").upper() for node in whole}
    failed = [
        one
        for batch in batches
        for one in batch.all("TxInfAndSts")
        if one.text("TxSts").upper() in _FAILED or (not one.text("TxSts") and _codes([one]))
    ]
    for one in failed:
        if transfer := one.id("OrgnlEndToEndId", "OrgnlInstrId"):
            is_copy = _rejection(message, None, whole).is_duplicate
            yield _rejection(
                message, transfer, [one] if _codes([one]) and not is_copy else [one, *whole]
            )
        elif not said & _FAILED:
            raise one.fault("this rejection does not say which transfer it is of")
    if said & _FAILED:
        yield _rejection(message, None, whole if _codes(whole) else [*whole, *failed])
    elif not failed:
        if "PART" in said:
            raise group.fault("the bank rejects a part of the file, and does not say which")
        yield Status(message, None, False, False, "")


def _codes(nodes: list[Node]) -> list[str]:
    return [code for n in nodes for code in n.texts("StsRsnInf/Rsn/Cd", "StsRsnInf/Rsn/Prtry")]


def _rejection(message: str, transfer: str | None, nodes: list[Node]) -> Status:
    words = [text for node in nodes for text in node.texts("StsRsnInf/AddtlInf")]
    reason = " ".join(dict.fromkeys([*_codes(nodes), *words]))[:500] or "none"
    is_duplicate = bool(_DUPLICATE.search(reason))
    return Status(message, transfer, True, is_duplicate, f"The bank's reason: {reason}")
