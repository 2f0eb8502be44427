"""The Merkle tree of RFC 6962, section 2.1. A node is named by the range of leaves under it.

                0..7                To prove leaf 2 of these seven, give 3..4, 0..2 and 4..7.
          ┌──────┴──────┐           Joined to the leaf one by one, each on the side where
         0..4          4..7         its range lies, they give the root.
       ┌──┴──┐       ┌──┴──┐
      0..2  2..4    4..6  6..7

The prover and the checker work out the same ranges from the sizes alone, so a proof is only hashes.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from hashlib import sha256

Node = tuple[range, bytes]


def leaf_hash(data: bytes) -> bytes:
    return sha256(b"\0" + data).digest()


def parent(left: bytes, right: bytes) -> bytes:
    return sha256(b"\1" + left + right).digest()


def halves(span: range) -> tuple[range, range]:
    """The left one is the largest power of two that leaves a right one."""
    size = 1 << ((len(span) - 1).bit_length() - 1)
    return span[:size], span[size:]


def is_full(span: range) -> bool:
    """Only a full node stays as it is when the tree grows."""
    return len(span).bit_count() == 1


def root_of(leaves: Sequence[bytes]) -> bytes:
    """Of the hashes of one or more leaves. The odd one of a level moves up as it is."""
    while len(leaves) > 1:
        paired = list(map(parent, leaves[::2], leaves[1::2]))
        leaves = [*paired, *leaves[2 * len(paired) :]]
    return leaves[0]


def full_nodes(size: int) -> list[range]:
    """The fewest that cover a tree, from left to right."""
    found, start = [], 0
    while start < size:
        found.append(span := range(start, start + (1 << ((size - start).bit_length() - 1))))
        start = span.stop
    return found


class Edge:
    """The right edge of a growing tree, which is all that it takes to carry on."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self._nodes = list(nodes)

    def add(self, span: range, digest: bytes) -> list[Node]:
        """It returns this node, and the full ones that it completes."""
        made = [(span, digest)]
        while self._nodes and len(self._nodes[-1][0]) == len(made[-1][0]):
            made.append(_joined(made[-1], self._nodes.pop()))
        self._nodes.append(made[-1])
        return made

    def root(self) -> bytes:
        return reduce(_joined, reversed(self._nodes))[1]


def inclusion_path(index: int, size: int) -> list[range]:
    """Section 2.1.1: the siblings on the way from a leaf up to the root."""
    path, span = [], range(size)
    while len(span) > 1:
        left, right = halves(span)
        span, sibling = (left, right) if index in left else (right, left)
        path.append(sibling)
    return path[::-1]


def consistency_path(old: int, size: int) -> list[range]:
    """Section 2.1.2: the node that ends the old tree, then its siblings up to the new root.

    That node is left out if it is the whole old tree, whose root the checker has.
    """
    path, span = [], range(size)
    while span.stop != old:
        left, right = halves(span)
        span, sibling = (left, right) if old <= left.stop else (right, left)
        path.append(sibling)
    return ([span] if span.start else []) + path[::-1]


def includes(root: bytes, size: int, index: int, data: bytes, hashes: Sequence[bytes]) -> bool:
    if index >= size or len(path := inclusion_path(index, size)) != len(hashes):
        return False
    leaf = range(index, index + 1), leaf_hash(data)
    return reduce(_joined, zip(path, hashes, strict=True), leaf)[1] == root


def extends(root: bytes, size: int, old_root: bytes, old: int, hashes: Sequence[bytes]) -> bool:
    if not 0 < old <= size or len(path := consistency_path(old, size)) != len(hashes):
        return False
    nodes = list(zip(path, hashes, strict=True))
    if not nodes or nodes[0][0].stop != old:
        nodes.insert(0, (range(old), old_root))
    of_the_old = (node for node in nodes if node[0].stop <= old)
    return reduce(_joined, of_the_old)[1] == old_root and reduce(_joined, nodes)[1] == root


def _joined(one: Node, other: Node) -> Node:
    left, right = (one, other) if one[0].start < other[0].start else (other, one)
    return range(left[0].start, right[0].stop), parent(left[1], right[1])
