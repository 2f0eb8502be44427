"""Key and checkpoint files. Keys are PEM, so that OpenSSL reads them too."""

import os
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from tailrace.adapters.files.text import decode, read_file
from tailrace.domain.values.errors import Malformed
from tailrace.projections.receipts import Checkpoint


def generate(name: str) -> tuple[Path, Path]:
    key = Ed25519PrivateKey.generate()
    private, public = Path(f"{name}.key"), Path(f"{name}.pub")
    secret = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    shared = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    for path in (private, public):
        if path.exists():
            raise Malformed(f"{path} exists, and a key is never overwritten")
    try:
        for path, content, mode in ((private, secret, 0o600), (public, shared, 0o644)):
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                file.write(content)
    except OSError as error:
        raise Malformed(f"cannot write {error.filename or name}: {error.strerror}") from None
    return private, public


def _text(path: str | Path) -> bytes:
    return decode(read_file(path))[0].encode()


def private_key(path: str | Path) -> Ed25519PrivateKey:
    with suppress(ValueError, TypeError, UnsupportedAlgorithm):
        if isinstance(key := pem.load_pem_private_key(_text(path), None), Ed25519PrivateKey):
            return key
    raise Malformed(f"{path} is not an Ed25519 private key, such as the .key file of `keygen`")


def public_key(path: str | Path) -> Ed25519PublicKey:
    with suppress(ValueError, UnsupportedAlgorithm):
        if isinstance(key := pem.load_pem_public_key(_text(path)), Ed25519PublicKey):
            return key
    raise Malformed(f"{path} is not an Ed25519 public key, such as the .pub file of `keygen`")


def checkpoint(path: str | Path) -> Checkpoint:
    try:
        return Checkpoint.model_validate_json(_text(path))
    except ValueError:
        raise Malformed(f"{path} is not a checkpoint, as `tailrace checkpoint` prints it") from None
