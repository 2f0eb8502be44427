"""The checkpoints that the house has handed to its servers, which hold no private key.

They are kept beside the log and not in it, since a checkpoint in the log could not cover itself.
"""

from contextlib import suppress
from datetime import datetime

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from tailrace.application.journal import Journal
from tailrace.application.notes import Note
from tailrace.application.proving import Prover
from tailrace.application.store import Conflict, Store
from tailrace.domain.values.errors import Refused, StoreUnavailable
from tailrace.projections.proofs import Published

_STREAM = "checkpoints"
_MOST_TRIES = 100


def last_published(store: Store) -> Published | None:
    return _last(store)[1]


def publish(
    journal: Journal, note: Note, key: Ed25519PublicKey, actor: str, now: datetime, *, new_key: bool
) -> Published:
    """It is safe to repeat. Members' proofs lead to the last one, so they never cover less."""
    store, prover = journal.store, Prover(journal)
    store.require_writable()
    note.require_signed(key)
    prover.require_begins_with(note)
    new = Published(
        position=note.position,
        drill=note.drill,
        note=str(note),
        verifier_key=note.verifier_key(key),
        published_at=now,
        published_by=actor,
    )
    for _ in range(_MOST_TRIES):
        count, last = _last(store)
        if last and last.note == new.note:
            return last
        if last and last.position > note.position:
            reason = f"a later checkpoint, of {last.position:,} events, is already published"
            raise Refused("proof", reason)
        if last and last.verifier_key != new.verifier_key and not new_key:
            hint = "If the house has changed its key, give --new-key, or `new_key` over HTTP."
            raise Refused("proof", "the last published checkpoint has another key", hint)
        if last:
            prover.require_begins_with(Note.read(last.note), "the last published checkpoint")
        with suppress(Conflict):
            row = _STREAM, count + 1, "checkpoint.v1", new.model_dump_json().encode()
            store.insert("access", [row])
            return new
    raise StoreUnavailable("other processes kept publishing checkpoints; try again")


def _last(store: Store) -> tuple[int, Published | None]:
    row = store.last("access", _STREAM)
    return (row[0], Published.model_validate_json(row[2])) if row else (0, None)
