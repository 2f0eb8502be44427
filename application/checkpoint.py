"""A signed statement of where a ledger stood. Held elsewhere, it shows a cut tail or a rewrite."""

from contextlib import suppress
from datetime import datetime

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from tailrace.application.notes import Note, Unproven
from tailrace.projections.receipts import Checkpoint, LedgerHead


def _message(checkpoint: Checkpoint) -> bytes:
    kind = "drill" if checkpoint.drill else "live"
    fields = [checkpoint.ledger, kind, checkpoint.position, checkpoint.hash, checkpoint.signed_at]
    return "\n".join(map(str, ["tailrace checkpoint 1", *fields])).encode(errors="replace")


def sign(head: LedgerHead, key: Ed25519PrivateKey, now: datetime) -> Checkpoint:
    unsigned = Checkpoint(**dict(head), signed_at=now.isoformat(timespec="seconds"), signature="")
    return unsigned.model_copy(update={"signature": key.sign(_message(unsigned)).hex()})


def is_signed(checkpoint: Checkpoint | Note, key: Ed25519PublicKey) -> bool:
    with suppress(InvalidSignature, Unproven, ValueError):
        if isinstance(checkpoint, Note):
            checkpoint.require_signed(key)
        else:
            key.verify(bytes.fromhex(checkpoint.signature), _message(checkpoint))
        return True
    return False
