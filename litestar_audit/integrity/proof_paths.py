"""Checks the inclusion and consistency proofs of RFC 6962, with no access to the tree."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from litestar_audit.sealing.merkle_tree import hash_children


class Tree(NamedTuple):
    size: int
    root: bytes


def is_included(leaf_hash: bytes, position: int, path: Sequence[bytes], tree: Tree) -> bool:
    """Whether `path` leads from the leaf at `position`, counted from 1, to the tree's root."""
    if not 1 <= position <= tree.size:
        return False
    sides = list(_siblings_are_left(position - 1, tree.size - 1))
    if len(sides) != len(path):
        return False
    node = leaf_hash
    for sibling, is_left in zip(path, sides, strict=True):
        node = hash_children(sibling, node) if is_left else hash_children(node, sibling)
    return node == tree.root


def are_consistent(one: Tree, other: Tree, path: Sequence[bytes]) -> bool:
    """Whether `path` shows that the larger of the two trees begins with the leaves of the smaller."""
    old, new = sorted((one, other))
    if old.size == new.size or old.size < 1:
        return old == new and not path
    # The proof starts at the last perfect subtree of the old tree, and omits it if it is that whole tree.
    height = (old.size & -old.size).bit_length() - 1
    nodes = [old.root, *path] if old.size.bit_count() == 1 else path
    sides = list(_siblings_are_left((old.size - 1) >> height, (new.size - 1) >> height))
    if len(nodes) != len(sides) + 1:
        return False
    start, *siblings = nodes
    old_root = new_root = start
    for sibling, is_left in zip(siblings, sides, strict=True):
        if is_left:
            old_root, new_root = hash_children(sibling, old_root), hash_children(sibling, new_root)
        else:
            new_root = hash_children(new_root, sibling)
    return (old_root, new_root) == (old.root, new.root)


def _siblings_are_left(index: int, last_index: int) -> Iterator[bool]:
    """For each sibling on the way from a node up to the root, whether it lies to the left."""
    while last_index:
        if index & 1 or index < last_index:
            yield bool(index & 1)
        index, last_index = index >> 1, last_index >> 1
