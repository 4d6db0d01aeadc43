import json
from base64 import b64decode
from functools import reduce

import pytest
from pymerkle import InmemoryTree

from litestar_audit.proofs.file_checking import Tree, are_consistent, is_included
from litestar_audit.proofs.file_format import ProvedEntry, format_line, parse_record
from litestar_audit.proofs.tree_proofs import TreeProver
from litestar_audit.repository.database import internals
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.leaves import Parts, leaf_hash, texts_of
from litestar_audit.sealing.merkle_tree import hash_leaf
from tests.support.owner import fill
from tests.support.vectors import ARCHIVE, EXPORT, KEY, VECTORS


class TreeOfHashes(InmemoryTree):
    """pymerkle's tree over leaves that are hashed already."""

    def __init__(self, leaf_hashes):
        super().__init__(algorithm="sha256")
        self.hash_buff = bytes
        for leaf in leaf_hashes:
            self.append_entry(leaf)

    def tree(self, size):
        return Tree(size, self.get_root(size))

    def inclusion(self, position, size):
        """pymerkle's proof lists the leaf itself too, and RFC 6962's does not."""
        path = self.prove_inclusion(position, size).path
        path.remove(self.get_leaf(position))
        return path

    def consistency(self, old_size, size):
        """pymerkle's proof begins with the pieces of the first new subtree, and RFC 6962's has it whole."""
        proof = self.prove_consistency(old_size, size)
        pieces = proof.subset.index(1)
        last_old, *above = proof.path[pieces:]
        first_new = reduce(proof.hasher.hash_pair, proof.path[:pieces])
        return [first_new, *above] if last_old == self.get_root(old_size) else [last_old, first_new, *above]


def spoiled(path):
    yield [*path, bytes(32)]
    for n in range(len(path)):
        yield path[:n] + path[n + 1 :]
        yield [*path[:n], bytes(32), *path[n + 1 :]]


def test_pymerkles_inclusion_proofs_pass_and_no_spoiled_one_does():
    leaves = [hash_leaf(b"%d" % n) for n in range(20)]
    theirs = TreeOfHashes(leaves)
    for size in range(1, 21):
        tree = theirs.tree(size)
        for position, leaf in enumerate(leaves[:size], 1):
            path = theirs.inclusion(position, size)
            assert [n for n in range(size + 2) if is_included(leaf, n, path, tree)] == [position]
            assert not any(is_included(leaf, position, wrong, tree) for wrong in spoiled(path))


@pytest.mark.only("sqlite")
async def test_the_logs_own_proofs_are_those_of_pymerkle(signer):
    await fill(signer, range(70))
    await signer.seal()
    checkpoint = Checkpoint.parse(await signer.checkpoint())
    prover, size = TreeProver(internals(signer).database, checkpoint), checkpoint.size
    async with internals(signer).database.read(None) as session:
        theirs = TreeOfHashes(
            await session.column("SELECT leaf_hash FROM admin_audit_seal ORDER BY position")
        )
        new = theirs.tree(size)
        assert new.root == checkpoint.root
        inclusions = await prover.inclusions(session, range(1, size + 1))
        for n in range(1, size):
            assert inclusions[n].path == theirs.inclusion(n, size)
            old = theirs.tree(n)
            path = await prover.consistency(session, *old)
            assert path == theirs.consistency(n, size)
            assert are_consistent(old, new, path)
            assert are_consistent(new, old, path)
            assert not are_consistent(Tree(n, bytes(32)), new, path)
            assert not any(are_consistent(old, new, wrong) for wrong in spoiled(path))


def test_the_vectors_agree_with_pymerkle_and_are_what_we_write():
    leaves = [hash_leaf(leaf.encode()) for leaf in VECTORS["leaves"]]
    theirs = InmemoryTree(algorithm="sha256")
    for leaf, root in zip(VECTORS["leaves"], VECTORS["roots"], strict=True):
        theirs.append_entry(leaf.encode())
        assert theirs.get_root() == b64decode(root)
    assert str(KEY.public) == VECTORS["public_key"]
    for text in (EXPORT + ARCHIVE).splitlines():
        line = parse_record(json.loads(text))
        assert format_line(line) == text
        if isinstance(line, ProvedEntry):
            proof = line.proof
            parts = (proof.actor, proof.changes, proof.metadata)
            openings = Parts(*(part and (part.salt or part.erased) for part in parts))
            assert leaf_hash(line.row, proof.seq, texts_of(line.row), openings) == leaves[proof.number - 1]
