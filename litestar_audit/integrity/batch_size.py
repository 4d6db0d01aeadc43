"""Keeps a batch of rows within a few megabytes, whatever the size of the entries."""

from collections.abc import Sequence

from litestar_audit.core.columns import EntryRow

_BYTES = 8_000_000


class BatchSize:
    def __init__(self, most: int) -> None:
        self._most = most
        self.rows = min(most, 100)

    def learn(self, entries: Sequence[EntryRow | None]) -> None:
        """Set `rows` for the next batch from the size of the last one. None stands for a purged entry."""
        if entries:
            size = sum(len(entry.changes or "") + len(entry.metadata or "") for entry in entries if entry)
            self.rows = max(1, min(self._most, 4 * self.rows, _BYTES * len(entries) // (size + 1)))
