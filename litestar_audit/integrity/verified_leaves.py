"""The leaf hashes that a verification has just proved, out of the reach of the database's owner."""

from collections.abc import Sequence
from typing import IO

from litestar_audit.integrity.merkle_tree import HASH_BYTES
from litestar_audit.integrity.sealed_rows import SealedRow


class VerifiedLeaves:
    """A removal trusts these hashes, not the stored ones.

    If it read the hashes again, the database's owner could backdate an entry and its hash while a purge
    runs, and so get a signed receipt for deleting the entry.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.size = 0

    def extend(self, rows: Sequence[SealedRow]) -> None:
        # A malformed hash fails the verification, after which none of these is used.
        self._file.write(b"".join(row.leaf_hash for row in rows if type(row.leaf_hash) is bytes))
        self.size += len(rows)

    def holds(self, row: SealedRow) -> bool:
        self._file.seek((row.position - 1) * HASH_BYTES)
        return bool(self._file.read(HASH_BYTES) == row.leaf_hash)
