"""Checkpoints as signed notes, by c2sp.org/tlog-checkpoint and c2sp.org/signed-note.

tailrace/5f0c…            the origin: this ledger, and the name of the key
412                       how many events
CsUYapGG…=                the root of their Merkle tree

— tailrace/5f0c… Az3g…=   the key's id, and its Ed25519 signature of the three lines
"""

import re
from base64 import b64decode, b64encode
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from tailrace.domain.values.errors import Refused

NUMBER = "0|[1-9][0-9]{0,17}"
_ORIGIN = re.compile(r"tailrace/(drill/)?([0-9a-f-]+)")
_SIGNATURE = re.compile(r"— ([^\s+]+) (\S+)")
_ED25519 = b"\x01"


class Unproven(Refused):
    """A checkpoint or a proof that does not hold."""

    def __init__(self, reason: str, hint: str = "") -> None:
        super().__init__("proof", reason, hint)


def to_base64(data: bytes) -> str:
    return b64encode(data).decode()


def from_base64(text: str, what: str) -> bytes:
    """Only its one right spelling, so that no character can be changed unnoticed."""
    with suppress(ValueError):
        if to_base64(data := b64decode(text)) == text:
            return data
    raise Unproven(f"{what} is cut or altered: it is not base64")


def hash_in(text: str, what: str) -> bytes:
    if len(digest := from_base64(text, what)) != sha256().digest_size:
        raise Unproven(f"{what} is cut or altered: it is not a SHA-256 hash")
    return digest


@dataclass(frozen=True)
class Note:
    """`position` is the size of the tree. Nothing in it counts before `require_signed`."""

    ledger: str
    drill: bool
    position: int
    root: bytes
    signatures: tuple[tuple[str, bytes], ...] = ()  # Each with its key's name. Witnesses add some.

    @classmethod
    def read(cls, text: str) -> Self:
        body, _, signed = text.rstrip("\n").partition("\n\n")
        lines, signatures = body.split("\n"), []
        if not (origin := _ORIGIN.fullmatch(lines[0])):
            raise Unproven("there is no checkpoint of a Tailrace ledger in it, or that is cut")
        if len(lines) != 3 or not re.fullmatch(NUMBER, lines[1]) or lines[1] == "0":
            raise Unproven("the checkpoint is cut or altered: it needs a size and a root")
        for line in signed.split("\n"):
            if not (found := _SIGNATURE.fullmatch(line)):
                raise Unproven("the checkpoint is cut or altered: a signature's line is missing")
            signatures.append((found[1], from_base64(found[2], "the checkpoint's signature")))
        root = hash_in(lines[2], "the checkpoint's root")
        return cls(origin[2], bool(origin[1]), int(lines[1]), root, tuple(signatures))

    @property
    def origin(self) -> str:
        return f"tailrace/{'drill/' * self.drill}{self.ledger}"

    def __str__(self) -> str:
        lines = (f"— {name} {to_base64(signature)}\n" for name, signature in self.signatures)
        return f"{self._body}\n{''.join(lines)}"

    def signed(self, key: Ed25519PrivateKey) -> "Note":
        signature = self._key_id(key.public_key()) + key.sign(self._body.encode())
        return Note(self.ledger, self.drill, self.position, self.root, ((self.origin, signature),))

    def require_signed(self, key: Ed25519PublicKey) -> None:
        """Signatures by other keys are ignored, as the standard asks."""
        known = self.origin, self._key_id(key)
        own = [data[4:] for name, data in self.signatures if (name, data[:4]) == known]
        if not own:
            raise Unproven("the checkpoint was signed with another key, or its name was altered")
        try:
            for signature in own:
                key.verify(signature, self._body.encode())
        except InvalidSignature:
            raise Unproven(
                "the checkpoint was altered or cut: its signature does not fit"
            ) from None

    def verifier_key(self, key: Ed25519PublicKey) -> str:
        """The public key as other tools for signed notes take it."""
        encoded = to_base64(_ED25519 + key.public_bytes_raw())
        return f"{self.origin}+{self._key_id(key).hex()}+{encoded}"

    @property
    def _body(self) -> str:
        return f"{self.origin}\n{self.position}\n{to_base64(self.root)}\n"

    def _key_id(self, key: Ed25519PublicKey) -> bytes:
        return sha256(
            b"%b\n%b%b" % (self.origin.encode(), _ED25519, key.public_bytes_raw())
        ).digest()[:4]
