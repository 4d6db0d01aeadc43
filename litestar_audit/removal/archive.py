"""The file that a purge copies entries to before it deletes them."""

import asyncio
import os
from collections.abc import Sequence
from pathlib import Path

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.json_lines import sync_folder, to_line
from litestar_audit.db.database import Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.proofs.file_writing import ProvedLines
from litestar_audit.sealing.queries import SealedRow

_LINE_START = b'{"id":'


class Archive:
    """A JSON Lines file that is only ever appended to.

    An interrupted purge may leave entries in it twice, which `import` accepts.
    """

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path)
        self._proved: ProvedLines | None = None

    async def prepare(self) -> None:
        await asyncio.to_thread(self._append, b"")

    def prove_with(self, proved: ProvedLines) -> None:
        """Give each line from now on its proof. A log that is not signed has none to give."""
        self._proved = proved

    async def add(self, session: Session, rows: Sequence[SealedRow]) -> None:
        if self._proved:
            lines = await self._proved.of(session, rows, standalone=True)
        else:
            lines = [to_line(from_row(row.entry)) for row in rows if row.entry]
        await asyncio.to_thread(self._append, "".join(f"{line}\n" for line in lines).encode())

    def _append(self, data: bytes) -> None:
        with open(self._path, "a+b", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            size = file.tell()
            file.seek(0)
            if not _LINE_START.startswith(file.read(len(_LINE_START))):
                raise AuditConfigError(f"{self._path} exists and is not an archive. Choose another file.")
            file.seek(max(0, size - 1))
            is_torn = file.read(1) not in (b"", b"\n")
            file.write(b"\n" + data if is_torn else data)
            file.flush()
            os.fsync(file.fileno())
        if not size:
            sync_folder(self._path.parent)
