"""A Ledger's proofs, which can be checked without it. Each is text, to be kept as a UTF-8 file."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from tailrace.adapters.files.text import Upload
from tailrace.adapters.ledger.base import Address, At, Base, as_upload, expected_ledger
from tailrace.domain.values.errors import Malformed, Refused

if TYPE_CHECKING:
    from tailrace.application.notes import Note
    from tailrace.application.proving import Prover
    from tailrace.application.replay import Progress
    from tailrace.projections.proofs import CheckedProof, Published
    from tailrace.projections.seen.proofs import SeenProofs

File = Address | Upload


class Proving(Base):
    def checkpoint_note(self, key: Address, *, progress: Progress | None = None) -> str:
        """Sign the Merkle tree's size and root as a C2SP note, after checking the whole chain."""
        from tailrace.adapters.files import keys
        from tailrace.application import chain, tree
        from tailrace.application.journal import counted
        from tailrace.application.proving import Prover

        private, last = keys.private_key(key), self._last_note()
        with self._reader.reading() as journal:
            prover, rows = Prover(journal), self._store.read(0, journal.head.position)
            root = tree.root_of(counted(chain.checked(rows, chain.EMPTY), progress))
            return str(prover.sign(private, last, root))

    def prove(
        self,
        position: int,
        key: Address | None = None,
        *,
        checkpoint: File | None = None,
        whole: bool = False,
        seen_by: str | None = None,
    ) -> str:
        """The entry at a position, and its path to a checkpoint. A bid or a notice is shown alone.

        The checkpoint is signed now with the private `key`, or is given, or is the last published.
        `whole` shows all of the entry in any case. `seen_by` allows only what that member may see.
        """
        from tailrace.application.proving import Prover

        last = self._last_note() if checkpoint is None else None
        with self._reader.reading() as journal:
            prover = Prover(journal)
            if seen_by is None:
                shown = prover.shown(position, whole=whole)
            else:
                shown = prover.shown_to(seen_by, position)
            return str(prover.inclusion(shown, _target(prover, key, checkpoint, last)))

    def prove_consistency(
        self, since: File | int, key: Address | None = None, *, checkpoint: File | None = None
    ) -> str:
        """That a checkpoint, chosen as for `prove`, extends the one of this file or size."""
        from tailrace.adapters.files import keys
        from tailrace.application.proving import Prover

        last = self._last_note() if checkpoint is None else None
        with self._reader.reading() as journal:
            prover = Prover(journal)
            if not isinstance(since, int):
                earlier = keys.note(as_upload(since))
                prover.require_begins_with(earlier, "the earlier checkpoint")
                since = earlier.position
            if since < 1:
                raise Malformed("a checkpoint covers at least one event")
            return str(prover.consistency(since, _target(prover, key, checkpoint, last)))

    @staticmethod
    def check_proof(
        proof: File,
        key: File,
        *,
        since: File | None = None,
        since_key: File | None = None,
        expect_ledger: str | None = None,
    ) -> CheckedProof:
        """Check a proof or a checkpoint with the public key. It needs no ledger.

        With `since`, a checkpoint or a proof that has one, it must also be shown to extend that.
        `since_key` is the key of that one, if the house has changed its key.
        """
        from tailrace.adapters.files import keys
        from tailrace.application.checking import check
        from tailrace.application.notes import Unproven
        from tailrace.projections.proofs import CheckedProof

        public, given = keys.public_key(as_upload(key)), as_upload(proof)
        if since is None and since_key is not None:
            raise Malformed("--since-key is the key of the checkpoint in --since: give that too")
        old_key = public if since_key is None else keys.public_key(as_upload(since_key))
        try:
            earlier = None if since is None else (keys.proof_text(as_upload(since)), old_key)
            return check(keys.proof_text(given), public, earlier, expected_ledger(expect_ledger))
        except Unproven as error:
            return CheckedProof(ok=False, reason=f"{error.reason}. {error.hint}".strip())

    def publish(
        self, checkpoint: File, key: File, *, new_key: bool = False, actor: str | None = None
    ) -> Published:
        """Hand a signed note to the servers, with the public key that it is checked against."""
        from tailrace.adapters.files import keys
        from tailrace.application.publishing import publish

        public, note = keys.public_key(as_upload(key)), keys.note(as_upload(checkpoint))
        with self._reader.reading() as journal:
            return publish(
                journal, note, public, self._named(actor), self._clock(), new_key=new_key
            )

    def published(self) -> Published | None:
        """The last checkpoint that was handed to the servers."""
        from tailrace.application.publishing import last_published

        self._identity.require_of(self._store)
        return last_published(self._store)

    def proofs(self, member: str, **moment: Unpack[At]) -> SeenProofs:
        """A member's bids and notices, and for which of them it can download a proof."""
        from tailrace.projections.seen.proofs import proofs

        last = self._last_note()
        with self._view(**moment) as view:
            return proofs(view, member, last.position if last else None)

    def _last_note(self) -> Note | None:
        """It is read before the log, which then has all that it covers."""
        from tailrace.application.notes import Note

        return Note.read(last.note) if (last := self.published()) else None


def _target(prover: Prover, key: Address | None, given: File | None, last: Note | None) -> Note:
    from tailrace.adapters.files import keys

    if key is not None and given is not None:
        raise Malformed("give a private key or a checkpoint, and not both")
    if key is not None:
        return prover.sign(keys.private_key(key), last)
    if (note := last if given is None else keys.note(as_upload(given))) is None:
        hint = "`tailrace publish` does that. `tailrace prove` also takes --key or --checkpoint."
        raise Refused("proof", "the house has not published a checkpoint yet", hint)
    prover.require_begins_with(note)
    return note
