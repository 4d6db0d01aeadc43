"""Empties the log of a test database, in a way that this process's sealers accept."""

from litestar_audit.db.database import FIRST_TABLES, TABLES, Database
from litestar_audit.integrity.checkpoints import read_head

# The origins of the logs that this process has cleared, whose checkpoints a sealer may forget. They are kept
# in memory alone: a mark in the database would let its owner wipe a real log without a sealer noticing.
CLEARED_ORIGINS: set[str] = set()


async def clear(database: Database) -> None:
    """Delete all entries, and all that was derived from them. The next checkpoint starts a new tree."""
    async with database.write() as session, session.removing():
        if (note := (await read_head(session)).note) is not None:
            origin, _, _ = str(note).partition("\n")
            CLEARED_ORIGINS.add(origin)
        for table in TABLES:
            # A log of the previous release lacks the later tables until it is migrated.
            if table in FIRST_TABLES or await session.column(database.column_names, table):
                await session.fetch(f"DELETE FROM {table}")
