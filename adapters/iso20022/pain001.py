"""Writing a payment file (pain.001.001.09). One instruction always gives the same bytes."""

from datetime import datetime
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from tailrace.domain.events.bank import PaymentsInstructed, Transfer
from tailrace.domain.values.money import euros

_NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"
E: Any = ElementMaker(namespace=_NAMESPACE, nsmap={None: _NAMESPACE})


def payment_file(file: PaymentsInstructed, created: datetime) -> bytes:
    total = str(euros(sum(transfer.amount for transfer in file.transfers)))

    def control() -> list[Any]:
        return [E.NbOfTxs(str(len(file.transfers))), E.CtrlSum(total)]

    document = E.Document(
        E.CstmrCdtTrfInitn(
            E.GrpHdr(
                E.MsgId(file.message),
                E.CreDtTm(created.isoformat(timespec="seconds")),
                *control(),
                E.InitgPty(*_party(file)),
            ),
            E.PmtInf(
                E.PmtInfId(file.message),
                E.PmtMtd("TRF"),
                E.BtchBookg("false"),  # So that the statement shows each transfer.
                *control(),
                E.ReqdExctnDt(E.Dt(file.on.isoformat())),
                E.Dbtr(*_party(file)),
                E.DbtrAcct(E.Id(E.IBAN(file.iban)), E.Ccy("EUR")),
                E.DbtrAgt(E.FinInstnId(E.BICFI(file.bic) if file.bic else _no_bic())),
                *map(_transfer, file.transfers),
            ),
        )
    )
    return etree.tostring(document, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _transfer(transfer: Transfer) -> Any:
    return E.CdtTrfTxInf(
        E.PmtId(E.EndToEndId(transfer.transfer)),
        E.Amt(E.InstdAmt(str(euros(transfer.amount)), Ccy="EUR")),
        *([E.CdtrAgt(E.FinInstnId(E.BICFI(transfer.bic)))] if transfer.bic else []),
        E.Cdtr(*_party(transfer)),
        E.CdtrAcct(E.Id(E.IBAN(transfer.iban))),
        E.RmtInf(E.Ustrd(transfer.text)),
    )


def _party(party: PaymentsInstructed | Transfer) -> list[Any]:
    return [E.Nm(party.holder), *([E.Id(E.OrgId(E.LEI(party.lei)))] if party.lei else [])]


def _no_bic() -> Any:
    return E.Othr(E.Id("NOTPROVIDED"))
