"""The Merkle tree of RFC 6962, grown one leaf at a time."""

from hashlib import sha256
from typing import NamedTuple, Self

HASH_BYTES = 32


def hash_leaf(leaf: bytes) -> bytes:
    return sha256(b"\0" + leaf).digest()


def hash_children(left: bytes, right: bytes) -> bytes:
    return sha256(b"\1" + left + right).digest()


class Subtree(NamedTuple):
    """The leaves after position `start`, up to and with position `end`."""

    start: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.start

    def children(self) -> tuple["Subtree", "Subtree"]:
        middle = self.start + (1 << (self.size - 1).bit_length() - 1)
        return Subtree(self.start, middle), Subtree(middle, self.end)

    def siblings(self, inner: "Subtree") -> list["Subtree"]:
        """The subtrees beside the way from `inner` up to this one, nearest first."""
        found, around = [], self
        while around != inner:
            left, right = around.children()
            around, sibling = (left, right) if inner.start < left.end else (right, left)
            found.append(sibling)
        return found[::-1]

    def perfect_parts(self) -> list["Subtree"]:
        """The subtrees, each with a power of two of leaves, that make up this one, largest first."""
        if self.size.bit_count() <= 1:
            return [self] if self.size else []
        left, right = self.children()
        return [left, *right.perfect_parts()]


class Frontier:
    """The roots of the tree's perfect subtrees, largest first: all that is needed to extend it."""

    def __init__(self) -> None:
        self.size = 0
        self._roots: list[bytes] = []

    @classmethod
    def restore(cls, size: int, data: object, root: bytes) -> Self | None:
        """The frontier that `data` holds, or None if it is not that of the tree with this size and root."""
        if not isinstance(data, bytes) or len(data) != HASH_BYTES * size.bit_count():
            return None
        frontier = cls()
        frontier.size = size
        frontier._roots = [data[n : n + HASH_BYTES] for n in range(0, len(data), HASH_BYTES)]
        return frontier if frontier.root() == root else None

    def append(self, leaf_hash: bytes) -> None:
        roots, size = self._roots, self.size
        while size & 1:
            leaf_hash = sha256(b"\1" + roots.pop() + leaf_hash).digest()
            size >>= 1
        roots.append(leaf_hash)
        self.size += 1

    def root(self) -> bytes:
        if not self._roots:
            return sha256().digest()
        root = self._roots[-1]
        for left in reversed(self._roots[:-1]):
            root = sha256(b"\1" + left + root).digest()
        return root

    def __bytes__(self) -> bytes:
        return b"".join(self._roots)
