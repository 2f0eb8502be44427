"""Signing checkpoints of a ledger's Merkle tree, and making proofs that lead to them."""

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from tailrace.application import chain
from tailrace.application.journal import Journal
from tailrace.application.notes import Note, Unproven
from tailrace.application.proofs import Consistency, Inclusion
from tailrace.application.tree import Tree
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.errors import Damaged, Refused, Unknown
from tailrace.projections.proofs import Bid


class Prover:
    def __init__(self, journal: Journal) -> None:
        if journal.ledger is None:
            raise Refused("evidence", "the ledger has no events yet")
        self._journal, self._ledger, self._tree = journal, journal.ledger, Tree(journal.store)

    def sign(self, key: Ed25519PrivateKey, last: Note | None, root: bytes | None = None) -> Note:
        """The log must still begin as `last` says, or this would sign a second history.

        Without a `root` from the whole log, that of the stored tree is signed.
        """
        if last:
            self.require_begins_with(last, "the last published checkpoint")
        size = self._journal.head.position
        note = Note(self._ledger, self._journal.is_drill, size, root or self._tree.root(size))
        return note.signed(key)

    def require_begins_with(self, note: Note, called: str = "the checkpoint") -> None:
        journal = self._journal
        if (note.ledger, note.drill) != (self._ledger, journal.is_drill):
            raise Unproven(f"{called} is of another ledger, {note.ledger}")
        if note.position > journal.head.position:
            raise Unproven(
                f"{called} covers {note.position:,} events, and the log has only "
                f"{journal.head.position:,}"
            )
        if self._tree.root(note.position) != note.root:
            raise Unproven(
                f"the history is forked: the log's first {note.position:,} events are not those "
                f"of {called}",
                "`tailrace verify` with that checkpoint and the public key checks both.",
            )

    def consistency(self, earlier: int, note: Note) -> Consistency:
        if earlier > note.position:
            reason = f"the checkpoint of {note.position:,} events cannot extend one of {earlier:,}"
            raise Refused("proof", reason, "A proof leads from the smaller to the larger.")
        return Consistency(earlier, self._tree.consistency(earlier, note.position), note)

    def inclusion(self, shown: range, note: Note) -> Inclusion:
        """Of the events at these positions."""
        store, last = self._journal.store, shown[-1]
        if last > note.position:
            reason = f"no checkpoint covers position {last} yet: this one ends at {note.position}"
            raise Refused("proof", reason)
        head = store.head_at(shown.start - 1)
        rows = list(chain.checked(store.read(head.position, last), head))
        proof = Inclusion(head.hash.encode(), rows, self._tree.inclusion(last, note.position), note)
        try:
            proof.require_right()
        except Unproven:
            detail = "the stored Merkle tree differs from the log. `rebuild` cures that"
            raise Damaged(last, "projection", detail) from None
        return proof

    def shown(self, position: int, *, whole: bool = False) -> range:
        """The entry that has this position, or only its bid or the notice there.

        Those two are handed to members. The rest of their entry would show others' notices, or
        the batch id, with which the hash of the next member's bid could be tested against guesses.
        """
        if position == 1:
            return range(1, 2)
        if (entry := self._journal.entry(position)) is None:
            raise Unknown("entry at position", str(position), [])
        alone = None if whole else _members_event(entry, position)
        return range(alone, alone + 1) if alone else range(entry.position, entry.end + 1)

    def shown_to(self, member: str, position: int) -> range:
        """The same answer for all that is not its own, so that it learns nothing by asking."""
        entry = self._journal.entry(position)
        if entry and (own := _members_event(entry, position)):
            party = vars(entry.events[own - entry.position - 1])["member"]
            known = self._journal.state().members.get(party)
            # An agent gets its ISA Direct members' notices, and their bids are their own.
            if member == party or (known and member == known.agent and own in entry.issued):
                return range(own, own + 1)
        raise Unknown(f"bid or notice of {member} at position", str(position), [])


def _members_event(entry: Entry, position: int) -> int | None:
    if position in entry.issued:
        return position
    placed = enumerate(entry.events, start=entry.position + 1)
    return next((own for own, event in placed if isinstance(event, Bid)), None)
