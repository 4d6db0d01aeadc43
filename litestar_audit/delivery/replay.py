"""Moves the spool's entries into the store."""

import asyncio
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from litestar_audit.core.json_lines import UNLESS_RECORDED, from_record, load_json
from litestar_audit.delivery.deduplication import ENTRY_ERRORS, log_entry
from litestar_audit.repository.protocols import AuditRepository

if TYPE_CHECKING:
    from litestar_audit.delivery.spool import Spool

logger = logging.getLogger("litestar_audit")

_BATCH_BYTES = 100_000
_BATCH_SECONDS = 60


async def replay(spool: "Spool", repository: AuditRepository) -> None:
    """Store the spool's entries, and set aside the lines that can never be stored.

    If the store fails, its error is raised and the entries that were not stored stay in the spool.
    """
    with spool.replaying() as paths:
        for path in paths:
            refused = await _replay_file(path, repository)
            await asyncio.to_thread(spool.set_aside, refused)
            path.unlink()


async def _replay_file(path: Path, repository: AuditRepository) -> list[bytes]:
    refused = []
    with path.open("rb") as file:
        while batch := await asyncio.to_thread(file.readlines, _BATCH_BYTES):
            lines = [line.strip() for line in batch if line.strip()]
            async with asyncio.timeout(_BATCH_SECONDS):
                writes = (_store_line(line, repository) for line in lines)
                errors = await asyncio.gather(*writes, return_exceptions=True)
            for line, error in zip(lines, errors, strict=True):
                if isinstance(error, ENTRY_ERRORS):
                    logger.error("A line of the spool cannot be stored, and is set aside: %r", error)
                    refused.append(line)
                elif error is not None:
                    raise error
    return refused


async def _store_line(line: bytes, repository: AuditRepository) -> None:
    record = load_json(line)
    await log_entry(repository, from_record(record), bool(record.get(UNLESS_RECORDED)))
