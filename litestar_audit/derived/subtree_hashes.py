"""Stores the hashes of the tree's larger subtrees, so that a proof reads only a few rows.

They are derived data, and only a hint: whatever is made from them is checked against a checkpoint's root.
"""

from collections.abc import Collection, Iterable

from litestar_audit.db.database import SUBTREES, Database, Params, Session
from litestar_audit.derived.bookmarks import move_bookmarks, read_bookmarks
from litestar_audit.derived.kind import Derived, Removed
from litestar_audit.sealing.merkle_tree import HASH_BYTES, Subtree, hash_children
from litestar_audit.sealing.queries import read_head, read_leaf_hashes

# The number of leaves in the smallest subtree that is stored.
BLOCK = 64
LEAVES_A_READ = 64 * BLOCK
# The origins of the logs in which this process has met a wrong or a missing hash. A reader cannot write,
# so the next round of sealing derives them again.
TO_REBUILD: set[str] = set()

_NAME = "subtrees"
_REPLACE = "ON CONFLICT (node) DO UPDATE SET hash = excluded.hash"


async def read_reached(database: Database, session: Session) -> int | None:
    """The position up to which subtrees are stored. None without the second migration or its grants."""
    bookmarks = await read_bookmarks(database, session)
    return None if bookmarks is None else bookmarks.get(_NAME, 0)


async def read_subtrees(
    database: Database, session: Session, subtrees: Iterable[Subtree]
) -> dict[Subtree, bytes]:
    """The hashes that are stored for any of these perfect subtrees."""
    if not (by_node := {_node(subtree): subtree for subtree in subtrees}):
        return {}
    params = Params()
    sql = f"SELECT node, hash FROM {SUBTREES} WHERE node {database.among(params, by_node, 'bigint')}"
    return {
        by_node[node]: hashed for node, hashed in await session.fetch(sql, *params.values) if _is_hash(hashed)
    }


async def read_leaves(
    database: Database, session: Session, subtrees: Collection[Subtree]
) -> dict[Subtree, list[bytes]]:
    """The leaf hashes of each subtree. One with a seal that is missing or malformed is left out."""
    positions = {subtree: range(subtree.start + 1, subtree.end + 1) for subtree in subtrees}
    if not positions:
        return {}
    stored = await read_leaf_hashes(database, session, list(positions.values()))
    found = {n: hashed for n, hashed in stored.items() if _is_hash(hashed)}
    return {
        subtree: [found[n] for n in own] for subtree, own in positions.items() if all(n in found for n in own)
    }


def root_of(hashes: list[bytes]) -> bytes:
    """The root of the tree that has these leaf hashes."""
    while len(hashes) > 1:
        hashes = level_above(hashes)
    return hashes[0]


def level_above(hashes: list[bytes]) -> list[bytes]:
    """The parents of one level of a tree. A last node that has no sibling moves up as it is."""
    parents = list(map(hash_children, hashes[::2], hashes[1::2]))
    return [*parents, hashes[-1]] if len(hashes) % 2 else parents


class SubtreeHashes(Derived):
    name = _NAME
    table = SUBTREES

    async def catch_up(self, most_batches: int | None) -> None:
        done = 0
        while done != most_batches:
            async with self._database.sealer_lock(wait=most_batches is None) as session:
                if session is None or not await _add_batch(self._database, session):
                    return
            done += 1

    async def forget(self, session: Session, removed: Removed) -> None:
        """The hashes stay, because no removal changes a leaf hash."""

    async def mend(self, session: Session) -> None:
        """The hashes stay, as in `forget`."""


async def _add_batch(database: Database, session: Session) -> bool:
    """Store the next batch of hashes, and return whether there may be more to do."""
    head = await read_head(session)
    if head.size < BLOCK or (reached := await read_reached(database, session)) is None:
        return False
    origin, _, _ = str(head.note).partition("\n")
    last = head.size - head.size % BLOCK
    start = reached if 0 <= reached <= last and not reached % BLOCK and origin not in TO_REBUILD else 0
    if start == last:
        return False
    edge = Subtree(0, start).perfect_parts()
    known = await read_subtrees(database, session, edge)
    if len(known) < len(edge):
        start, known = 0, {}
    batch = Subtree(start, min(last, start + LEAVES_A_READ))
    if (leaves := (await read_leaves(database, session, [batch])).get(batch)) is None:
        # No hash can be derived past a damaged seal, which `verify` reports.
        return False
    derived = _derive(batch, leaves, known)
    await session.begin_writing()
    # SQLite reads before it locks, so another sealer or `clear_log` may have come first.
    is_same_log = str((await read_head(session)).note).startswith(origin)
    if is_same_log and reached == await read_reached(database, session):
        rows = [(_node(subtree), hashed) for subtree, hashed in derived.items()]
        await session.insert(SUBTREES, {"node": "bigint", "hash": "bytea"}, rows, _REPLACE)
        await move_bookmarks(session, {_NAME: batch.end})
        TO_REBUILD.discard(origin)
    return batch.end < last


def _derive(batch: Subtree, leaves: list[bytes], earlier: dict[Subtree, bytes]) -> dict[Subtree, bytes]:
    """The hashes of the perfect subtrees that end in `batch`. `earlier` has those that lead up to it."""
    derived: dict[Subtree, bytes] = {}
    for offset in range(0, batch.size, BLOCK):
        subtree = Subtree(batch.start + offset, batch.start + offset + BLOCK)
        hashed = derived[subtree] = root_of(leaves[offset : offset + BLOCK])
        while subtree.start & subtree.size:
            left = Subtree(subtree.start - subtree.size, subtree.start)
            subtree = Subtree(left.start, subtree.end)
            hashed = derived[subtree] = hash_children(derived.get(left) or earlier[left], hashed)
    return derived


def _node(subtree: Subtree) -> int:
    """No two perfect subtrees have the same middle, so twice the middle names one."""
    return subtree.start + subtree.end


def _is_hash(stored: object) -> bool:
    return type(stored) is bytes and len(stored) == HASH_BYTES
