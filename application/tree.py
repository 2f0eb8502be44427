"""The Merkle tree over a ledger's events. Leaf n is the hash of the event at position n + 1.

The stored projection has each full node of a block or more. Smaller ones are made from the log.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

from tailrace.application import chain, merkle
from tailrace.application.chain import EventRow
from tailrace.application.store import ProjectionView, Store
from tailrace.domain.values.errors import Damaged

BLOCK = 256  # Events. A proof reads a few blocks, and a million events take under 8,000 rows.


def leaf_of(row: EventRow) -> bytes:
    return merkle.leaf_hash(bytes.fromhex(chain.hash_of(row)))


def root_of(rows: Iterable[EventRow]) -> bytes:
    """Of a log from its first event, without relying on anything that is stored beside it."""
    edge, leaves, size = merkle.Edge(), map(leaf_of, rows), 0
    while block := list(islice(leaves, BLOCK)):
        edge.add(range(size, size := size + len(block)), merkle.root_of(block))
    return edge.root()


class Tree:
    def __init__(self, log: Store, view: ProjectionView | None = None) -> None:
        self._log, self._view = log, view or log.view

    def node(self, span: range) -> bytes:
        """A stored node counts only if its children give it, so no damaged row is ever signed."""
        if len(span) <= BLOCK:
            return merkle.root_of(self._leaves(span))
        children = merkle.halves(span)
        if merkle.is_full(span) and span.stop <= self._projected:
            own, left, right = self._view.nodes([span, *children])
            if left and right and own == merkle.parent(left, right):
                return own
        return merkle.parent(*map(self.node, children))

    def root(self, size: int) -> bytes:
        return self.node(range(size))

    def inclusion(self, position: int, size: int) -> list[bytes]:
        return list(map(self.node, merkle.inclusion_path(position - 1, size)))

    def consistency(self, old: int, size: int) -> list[bytes]:
        return list(map(self.node, merkle.consistency_path(old, size)))

    @cached_property
    def _projected(self) -> int:
        return self._view.head().position

    def _leaves(self, span: range) -> list[bytes]:
        rows = {row[0]: row for row in self._log.read(max(span.start - 1, 0), span.stop)}
        for position in range(max(span.start, 1), span.stop + 1):
            if position not in rows:
                raise Damaged(position, "contiguity", "the event is missing")
        before = chain.head_of(rows.pop(span.start)) if span.start else chain.EMPTY
        return list(map(leaf_of, chain.checked(rows.values(), before)))


class Growth:
    """The rows that the stored tree gains as the log grows from a position."""

    def __init__(self, position: int) -> None:
        self._size = position - position % BLOCK
        self._edge: merkle.Edge | None = None  # Most bookings complete no block, and need none.

    def rows(self, tree: Tree, upto: int) -> Iterator[tuple[int, int, bytes]]:
        """The position of a node's last event, its number of events, and its hash."""
        while self._size + BLOCK <= upto:
            if self._edge is None:
                self._edge = merkle.Edge((s, tree.node(s)) for s in merkle.full_nodes(self._size))
            block = range(self._size, self._size + BLOCK)
            for span, digest in self._edge.add(block, tree.node(block)):
                yield span.stop, len(span), digest
            self._size = block.stop
