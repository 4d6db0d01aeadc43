"""The leaf hashes that a verification has just proved, out of the reach of the database's owner."""

from collections.abc import Sequence
from typing import IO

from litestar_audit.integrity.entry_checks import LEAF_HASH, POSITION
from litestar_audit.integrity.merkle_tree import HASH_BYTES
from litestar_audit.repositories.sql.database import Row


class VerifiedLeaves:
    """Otherwise the owner could backdate an entry and its hash just while a purge runs, and get a receipt."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.size = 0

    def extend(self, rows: Sequence[Row]) -> None:
        # A malformed hash fails the verification, after which none of these is used.
        self._file.write(b"".join(row[LEAF_HASH] for row in rows if type(row[LEAF_HASH]) is bytes))
        self.size += len(rows)

    def holds(self, row: Row) -> bool:
        self._file.seek((row[POSITION] - 1) * HASH_BYTES)
        return bool(self._file.read(HASH_BYTES) == row[LEAF_HASH])
