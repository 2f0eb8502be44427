"""Checking a proof with the house's public key alone, and saying what it proves."""

import json

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from tailrace.application import chain
from tailrace.application.chain import EventRow, NewerFormat
from tailrace.application.notes import Note, Unproven, to_base64
from tailrace.application.proofs import Consistency, Inclusion, note_in, read_proof
from tailrace.domain.values.errors import Damaged, Malformed
from tailrace.projections.proofs import CheckedProof, ProvenEvent, in_words


def check(
    text: str,
    key: Ed25519PublicKey,
    earlier: tuple[str, Ed25519PublicKey] | None,
    expected: str | None,
) -> CheckedProof:
    """`earlier` is a checkpoint that this one must extend, or a proof with one, and its key."""
    proof = read_proof(text)
    (note := proof if isinstance(proof, Note) else proof.note).require_signed(key)
    if expected is not None and note.ledger != expected:
        raise Unproven(f"it is of ledger {note.ledger}, and not of {expected}")
    rows, since = [], None
    if isinstance(proof, Inclusion):
        proof.require_right()
        rows = proof.rows
    if earlier is not None:
        since = _signed_note(*earlier)
        path = proof if isinstance(proof, Consistency) else Consistency(note.position, [], note)
        path.require_extends(since)
    elif isinstance(proof, Consistency):
        raise Malformed(
            f"this proof leads from a checkpoint of {proof.old:,} events: give that with --since"
        )
    return CheckedProof(
        ok=True,
        ledger=note.ledger,
        drill=note.drill,
        position=note.position,
        root=to_base64(note.root),
        verifier_key=note.verifier_key(key),
        since=since.position if since else None,
        events=list(map(_proven, rows)),
    )


def _signed_note(text: str, key: Ed25519PublicKey) -> Note:
    try:
        (note := note_in(read_proof(text))).require_signed(key)
    except Unproven as error:
        hint = "If the house has changed its key since, give the old one with --since-key."
        raise Unproven(f"in the earlier file, {error.reason}", hint) from None
    return note


def _proven(row: EventRow) -> ProvenEvent:
    """A later version's event is proven all the same, and is shown as it is stored."""
    try:
        stored = json.loads(chain.body_of(row))
        says = in_words(chain.decode(row))
    except NewerFormat:
        says = []
    except (Damaged, ValueError, RecursionError):
        raise Unproven(f"the house has signed a {row[1]} that cannot be read") from None
    return ProvenEvent(position=row[0], topic=row[1], says=says, stored=stored)
