"""Changes the log's table on PostgreSQL without holding up its writers."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping

from litestar_audit.core.errors import AuditStoreError
from litestar_audit.db.database import LOG, Database, Session

logger = logging.getLogger("litestar_audit")

MIGRATION_LOCK = "SELECT pg_advisory_xact_lock(hashtext('litestar_audit.migration'))"

_LOCK_NOT_AVAILABLE = "55P03"
_LOCK_TRIES = 600
_SECONDS_BETWEEN_TRIES = 0.5
_BUILDER = f"hashtext('litestar_audit.indexes'), '{LOG}'::regclass::oid::integer"
_TIMEOUTS = ("lock_timeout", "statement_timeout")


async def with_brief_lock(
    database: Database, session: Session, change: Callable[[], Awaitable[None]]
) -> None:
    """Make a quick change that locks the log. Writers queue behind a waiting lock, so no try waits long."""
    for tries in range(_LOCK_TRIES):
        async with database.migration_transaction(session):
            if await _try_change(session, change):
                return
        if not tries:
            logger.warning("The migration waits for a transaction that uses %s. Writers go on.", LOG)
        await asyncio.sleep(_SECONDS_BETWEEN_TRIES)
    raise AuditStoreError(
        f"A long transaction, such as a backup, keeps {LOG} locked. Migrate again when it has ended."
    )


async def _try_change(session: Session, change: Callable[[], Awaitable[None]]) -> bool:
    await session.fetch(MIGRATION_LOCK)
    usual_timeout = await session.value("SHOW lock_timeout")
    await session.fetch("SAVEPOINT admin_audit_change")
    try:
        # Autovacuum gives way only to one who has waited for a second. Writers do not queue behind this lock.
        await session.fetch("SET LOCAL lock_timeout = '2s'")
        await session.fetch(f"LOCK TABLE {LOG} IN SHARE UPDATE EXCLUSIVE MODE")
        await session.fetch("SET LOCAL lock_timeout = '200ms'")
        await change()
    except Exception as error:
        if getattr(error, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
            raise
        await session.fetch("ROLLBACK TO admin_audit_change")
        return False
    await session.fetch("SELECT set_config('lock_timeout', $1, true)", usual_timeout)
    return True


async def build_concurrently(session: Session, indexes: Mapping[str, str]) -> None:
    """Build those of `indexes`, each a name with what follows it in CREATE INDEX, that are not ready."""
    # A build waits for every statement that is running. So one that waited for this lock would deadlock.
    while not await session.value(f"SELECT pg_try_advisory_lock({_BUILDER})"):
        if all([await _is_valid(session, name) for name in indexes]):
            return
        await asyncio.sleep(_SECONDS_BETWEEN_TRIES)
    # Only the build waits here, and a role's usual limits would end it every time on a large log.
    for timeout in _TIMEOUTS:
        await session.fetch(f"SET {timeout} = 0")
    for name, definition in indexes.items():
        if not await _is_valid(session, name):
            logger.info("Building %s. This waits for the transactions that are open now.", name)
            # An interrupted build leaves an index that no query can use.
            await session.fetch(f"DROP INDEX CONCURRENTLY IF EXISTS {name}")
            await session.fetch(f"CREATE INDEX CONCURRENTLY {name} {definition}")
    # After an error, closing the migration's connection does the same.
    for timeout in _TIMEOUTS:
        await session.fetch(f"RESET {timeout}")
    await session.fetch(f"SELECT pg_advisory_unlock({_BUILDER})")


async def _is_valid(session: Session, name: str) -> bool:
    return bool(
        await session.value("SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass($1)", name)
    )
