"""Keeps a batch of rows within a few megabytes, whatever the size of the entries."""

from collections.abc import Sequence

from litestar_audit.repositories.sql.database import Row

_BYTES = 8_000_000


class BatchSize:
    def __init__(self, most: int) -> None:
        self._most = most
        self.rows = min(most, 100)

    def learn(self, rows: Sequence[Row]) -> None:
        if rows:
            size = sum(len(row[7] or "") + len(row[8] or "") for row in rows)
            self.rows = max(1, min(self._most, 4 * self.rows, _BYTES * len(rows) // (size + 1)))
