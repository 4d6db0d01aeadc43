import asyncio
from dataclasses import replace
from hashlib import sha256

import pytest

from litestar_audit import AuditIntegrityError
from litestar_audit.derived import subtree_hashes
from litestar_audit.proofs import tree_proofs
from litestar_audit.proofs.tree_proofs import TreeProver
from litestar_audit.repository.database import internals
from litestar_audit.sealing.checkpoints import Checkpoint
from tests.support.owner import full_entry

SIZE = 333


def split(leaves):
    k = 1
    while 2 * k < len(leaves):
        k *= 2
    return k, leaves[:k], leaves[k:]


def mth(leaves):
    """This and the next two follow the definitions of RFC 6962, section 2.1."""
    _, left, right = split(leaves)
    return sha256(b"\1" + mth(left) + mth(right)).digest() if right else leaves[0]


def path(m, leaves):
    k, left, right = split(leaves)
    if not right:
        return []
    return [*path(m, left), mth(right)] if m < k else [*path(m - k, right), mth(left)]


def subproof(m, leaves, whole=True):
    k, left, right = split(leaves)
    if m == len(leaves):
        return [] if whole else [mth(leaves)]
    return [*subproof(m, left, whole), mth(right)] if m <= k else [*subproof(m - k, right, False), mth(left)]


async def read(store, sql):
    async with internals(store).database.read(None) as session:
        return [tuple(row) for row in await session.fetch(sql)]


async def write(store, sql, *args):
    async with internals(store).database.write() as session, session.removing():
        await session.fetch(sql, *args)


async def test_proofs_are_those_of_the_rfc_whatever_is_stored_and_wrong_hashes_are_rebuilt(
    signer, monkeypatch
):
    for module in (subtree_hashes, tree_proofs):
        monkeypatch.setattr(module, "LEAVES_A_READ", 128)
    await asyncio.gather(*(signer.log(full_entry(n)) for n in range(SIZE)))
    await signer.seal()
    last = Checkpoint.parse(await signer.checkpoint())
    leaves = [
        leaf for (leaf,) in await read(signer, "SELECT leaf_hash FROM admin_audit_seal ORDER BY position")
    ]
    stored = "SELECT node, hash FROM admin_audit_subtree ORDER BY node"
    sound = await read(signer, stored)
    assert len(sound) == 8

    async def check(size):
        own = leaves[:size]
        prover = TreeProver(internals(signer).database, replace(last, size=size, root=mth(own)))
        positions = [n for n in (1, 2, 6, 64, 65, 128, 192, 200, 256, 257, 321, SIZE) if n <= size]
        async with internals(signer).database.read(None) as session:
            assert await prover.inclusions(session, positions) == {
                n: (own[n - 1], path(n - 1, own)) for n in positions
            }
            for n in positions:
                assert await prover.consistency(session, n, mth(own[:n])) == subproof(n, own)
            for other in ((1, leaves[1]), (size, leaves[1]), (size + 1, last.root)):
                with pytest.raises(AuditIntegrityError, match="not part of this log's history"):
                    await prover.consistency(session, *other)

    for size in (1, 2, 65, 192, 256, 257, SIZE):
        await check(size)
    for damage in (
        "UPDATE admin_audit_subtree SET hash = (SELECT leaf_hash FROM admin_audit_seal WHERE position = 1)",
        "DELETE FROM admin_audit_subtree WHERE node < 300",
        "UPDATE admin_audit_bookmark SET position = 64 WHERE name = 'subtrees'",
        "DELETE FROM admin_audit_bookmark",
    ):
        await write(signer, damage)
        assert (await signer.verify()).ok
        await check(SIZE)
        await signer.seal()
        assert await read(signer, stored) == sound

    await write(signer, "UPDATE admin_audit_seal SET leaf_hash = $1 WHERE position = 70", leaves[0])
    async with internals(signer).database.read(None) as session:
        prover = TreeProver(internals(signer).database, last)
        assert await prover.leaf_hashes(session, [0, 1, 70, SIZE + 1]) == {1: leaves[0]}
        with pytest.raises(AuditIntegrityError, match="Position 70 cannot be proved"):
            await prover.inclusions(session, [1, 70])
    await signer.seal()
    assert await read(signer, stored) == sound
