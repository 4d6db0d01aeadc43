"""The inclusion and consistency proofs of RFC 6962, each checked against a checkpoint before it is given."""

from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from typing import NamedTuple

from litestar_audit.core.errors import AuditIntegrityError
from litestar_audit.db.database import Database, Session
from litestar_audit.derived.subtree_hashes import (
    BLOCK,
    LEAVES_A_READ,
    TO_REBUILD,
    level_above,
    read_leaves,
    read_reached,
    read_subtrees,
    root_of,
)
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.merkle_tree import HASH_BYTES, Frontier, Subtree, hash_children

# Stands for the hash of a subtree with a damaged seal, and leads to no checkpoint's root.
_DAMAGED = bytes(HASH_BYTES)


class Inclusion(NamedTuple):
    """A leaf hash, and the hashes that lead from it to the root, nearest first."""

    leaf_hash: bytes
    path: list[bytes]


class _Block(NamedTuple):
    """Neighbouring leaves that are proved together, and the path from their subtree to the root."""

    subtree: Subtree
    leaves: list[bytes]
    path: list[bytes]


class TreeProver:
    """Proves positions in the tree of `checkpoint`, whose signature is the caller's to check.

    It may be used in one session after another, and keeps only the hashes of its last few proofs.
    """

    def __init__(self, database: Database, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        self._database = database
        self._tree = Subtree(0, checkpoint.size)
        self._hashes: dict[Subtree, bytes] = {}
        # The position up to which stored hashes are used.
        self._reached: int | None = None
        self._leaves_give_root: bool | None = None

    async def leaf_hashes(self, session: Session, positions: Iterable[int]) -> dict[int, bytes]:
        """The leaf hash that the checkpoint covers at each position. Those not proved are left out."""
        wanted = set(positions)
        return {
            position: leaf
            async for block in self._blocks(session, wanted)
            for position, leaf in enumerate(block.leaves, block.subtree.start + 1)
            if position in wanted
        }

    async def inclusions(self, session: Session, positions: Iterable[int]) -> dict[int, Inclusion]:
        """The proof of each position. Raises AuditIntegrityError if any has none."""
        wanted, proofs = set(positions), {}
        async for block in self._blocks(session, wanted):
            levels = [block.leaves]
            while len(levels[-1]) > 2:
                levels.append(level_above(levels[-1]))
            for index, leaf in enumerate(block.leaves):
                if (position := block.subtree.start + index + 1) in wanted:
                    beside = ((level, index >> height ^ 1) for height, level in enumerate(levels))
                    path = [level[n] for level, n in beside if n < len(level)]
                    proofs[position] = Inclusion(leaf, path + block.path)
        if unproved := wanted - proofs.keys():
            raise AuditIntegrityError(
                f"Position {min(unproved):,} cannot be proved: the seals do not match the checkpoint of size "
                f"{self._tree.size:,}. `litestar audit verify` tells more."
            )
        return proofs

    async def consistency(self, session: Session, size: int, root: bytes) -> list[bytes]:
        """The proof that this tree extends an older one. Raises AuditIntegrityError if it does not."""
        if (size, root) == (self._tree.size, self.checkpoint.root):
            return []
        if 0 < size < self._tree.size:
            # The path of the older tree's last leaf holds both trees: its left siblings make up the older.
            last = Subtree(size - 1, size)
            leaf, path = (await self.inclusions(session, [size]))[size]
            climbed = [leaf]
            for sibling, hashed in zip(self._tree.siblings(last), path, strict=True):
                if sibling.start < last.start:
                    climbed.append(hash_children(hashed, climbed[-1]))
            if climbed[-1] == root:
                height = (size & -size).bit_length() - 1
                return path[height:] if size.bit_count() == 1 else [climbed[height], *path[height:]]
        raise AuditIntegrityError(
            f"The checkpoint of size {size:,} is not part of this log's history up to position "
            f"{self._tree.size:,}. `litestar audit verify --checkpoint` tells more."
        )

    async def _blocks(self, session: Session, positions: Collection[int]) -> AsyncIterator[_Block]:
        """Those of the blocks around `positions` that lead to the root."""
        size = self._tree.size
        starts = sorted({(position - 1) // BLOCK * BLOCK for position in positions if 0 < position <= size})
        at_once = LEAVES_A_READ // BLOCK
        for n in range(0, len(starts), at_once):
            subtrees = [Subtree(start, min(start + BLOCK, size)) for start in starts[n : n + at_once]]
            proved, is_unexplained = await self._prove(session, subtrees)
            if is_unexplained and await self._give_up_stored_hashes(session):
                proved, _ = await self._prove(session, subtrees)
            for block in proved:
                yield block

    async def _prove(self, session: Session, subtrees: Sequence[Subtree]) -> tuple[list[_Block], bool]:
        """The blocks that lead to the root, and whether a stored hash may be why another does not."""
        if self._reached is None:
            self._reached = await read_reached(self._database, session) or 0
        siblings = {subtree: self._tree.siblings(subtree) for subtree in subtrees}
        needed = {*subtrees, *(sibling for own in siblings.values() for sibling in own)}
        parts = {part for subtree in needed for part in subtree.perfect_parts()}
        self._hashes = {key: hashed for key, hashed in self._hashes.items() if key in needed or key in parts}
        stored = [p for p in parts if p.size >= BLOCK and p.end <= self._reached and p not in self._hashes]
        self._hashes |= await read_subtrees(self._database, session, stored)
        if any(part not in self._hashes for part in stored):
            TO_REBUILD.add(self.checkpoint.origin)
        leaves = await read_leaves(self._database, session, subtrees)
        proved, is_unexplained = [], False
        for subtree, beside in siblings.items():
            path = [await self._hash(session, sibling, subtrees) for sibling in beside]
            if subtree in leaves and self._leads_to_root(subtree, root_of(leaves[subtree]), beside, path):
                proved.append(_Block(subtree, leaves[subtree], path))
            # Where the block's stored hash does lead to the root, its seals are what was changed.
            elif not self._leads_to_root(subtree, self._hashes.get(subtree, _DAMAGED), beside, path):
                is_unexplained = True
        return proved, is_unexplained

    def _leads_to_root(
        self, subtree: Subtree, hashed: bytes, siblings: Sequence[Subtree], path: Sequence[bytes]
    ) -> bool:
        for sibling, other in zip(siblings, path, strict=True):
            is_left = sibling.start < subtree.start
            hashed = hash_children(other, hashed) if is_left else hash_children(hashed, other)
        return hashed == self.checkpoint.root

    async def _give_up_stored_hashes(self, session: Session) -> bool:
        """Go on from the seals alone, if those give the root. If not, rebuilding would spread the fault."""
        if not self._reached or self._leaves_give_root is not None:
            return False
        self._leaves_give_root = await self._from_leaves(session, self._tree) == self.checkpoint.root
        if self._leaves_give_root:
            self._reached, self._hashes = 0, {}
            TO_REBUILD.add(self.checkpoint.origin)
        return self._leaves_give_root

    async def _hash(self, session: Session, subtree: Subtree, blocks: Sequence[Subtree]) -> bytes:
        if subtree not in self._hashes:
            # Splitting finds what is stored, and the hashes that the other blocks' paths share.
            has_known_parts = subtree.start < (self._reached or 0) and (
                subtree.size.bit_count() > 1 or subtree.end > (self._reached or 0)
            )
            holds_a_block = any(subtree.start <= block.start < subtree.end for block in blocks)
            if subtree.size > BLOCK and (has_known_parts or holds_a_block):
                left, right = [await self._hash(session, child, blocks) for child in subtree.children()]
                self._hashes[subtree] = hash_children(left, right)
            else:
                self._hashes[subtree] = await self._from_leaves(session, subtree)
        return self._hashes[subtree]

    async def _from_leaves(self, session: Session, subtree: Subtree) -> bytes:
        # Each read but the last is a perfect subtree of one size, so their roots combine as leaves do.
        frontier = Frontier()
        for start in range(subtree.start, subtree.end, LEAVES_A_READ):
            part = Subtree(start, min(start + LEAVES_A_READ, subtree.end))
            if (leaves := (await read_leaves(self._database, session, [part])).get(part)) is None:
                return _DAMAGED
            frontier.append(root_of(leaves))
        return frontier.root()
