"""Runs an ALTER TABLE with our triggers taken off, since a column that they name cannot be dropped.

A CREATE TRIGGER comes here too, because our triggers must stay the table's newest. So does a
DROP TABLE, which takes them with it.
"""

import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from litestar_audit.core.entry import TRACKING_STOPPED, AuditEntry
from litestar_audit.db.database import LOG, Session
from litestar_audit.db.entry_rows import to_row
from litestar_audit.tracking.installer import InstalledTriggers
from litestar_audit.tracking.shared_sql import given_columns, insert_lists
from litestar_audit.tracking.sqlite.installer import SQLiteInstaller, find_table
from litestar_audit.tracking.sqlite.trigger_sql import NOW
from litestar_audit.tracking.sqlite.value_sql import literal
from litestar_audit.tracking.statements import NAME, unquoted, without_comments

T = TypeVar("T")

_SUBJECT = re.compile(
    rf"(?:ALTER|DROP)\s+TABLE\s*(?:IF\s+EXISTS\b\s*)?(?:{NAME}\s*\.\s*)?(?P<table>{NAME})", re.IGNORECASE
)
_CREATES_TRIGGER = re.compile(r"\s*CREATE\s+TRIGGER\b", re.IGNORECASE)


def creates_trigger(sql: str) -> bool:
    """Whether `sql` creates a trigger, which SQLite would fire before ours unless they are made anew."""
    return _CREATES_TRIGGER.match(without_comments(sql, "sqlite")) is not None


async def alter_table(session: Session, sql: str, run: Callable[[], Awaitable[T]]) -> T:
    """Return the result of `run`, which runs `sql` in the transaction of `session`.

    That transaction must hold the write lock already. It could not wait for it after reading the catalog.
    """
    installer = SQLiteInstaller()
    if creates_trigger(sql):
        response = await run()
        await installer.restore_order(session)
        return response
    old = await _triggers_of_subject(session, sql)
    if old is None or old.spec is None:
        return await run()
    async with _savepoint(session), _without_heirs(session, old.table):
        for statement in old.removal:
            await session.fetch(statement)
        response = await run()
        wanted = await installer.after_altering(session, old, old.spec)
        for statement in await installer.installation(session, wanted, None):
            await session.fetch(statement)
    return response


async def drop_table(session: Session, sql: str, run: Callable[[], Awaitable[T]]) -> T:
    """Like `alter_table` for a DROP. If it takes a tracked table, log that the table's tracking has stopped.

    A table is rebuilt by dropping it and renaming a copy, whose writes get no entry until the next sync.
    """
    old = await _triggers_of_subject(session, sql)
    if old is None or old.spec is None:
        return await run()
    async with _savepoint(session), _without_heirs(session, old.table):
        response = await run()
        # The model may have moved to another table, or the statement may have meant an attached database.
        remaining = (await SQLiteInstaller().installed(session)).values()
        if not any(other.spec and other.spec.model == old.spec.model for other in remaining):
            details = {"table": old.table, "cause": "DROP TABLE"}
            row = to_row(
                AuditEntry(TRACKING_STOPPED, model_name=old.spec.model, metadata=details).for_storage()
            )
            insert = insert_lists({**given_columns(row, literal), "timestamp": NOW})
            await session.fetch(f"INSERT INTO {LOG} ({insert.columns}) VALUES ({insert.values})")
    return response


async def _triggers_of_subject(session: Session, sql: str) -> InstalledTriggers | None:
    """Our triggers on the table that `sql` alters or drops."""
    match = _SUBJECT.search(without_comments(sql, "sqlite"))
    table = await find_table(session, unquoted(match["table"])) if match else None
    return await SQLiteInstaller().installed_on(session, table) if table else None


@asynccontextmanager
async def _without_heirs(session: Session, table: str) -> AsyncIterator[None]:
    """Take off the triggers that read their tenant from `table`, which would otherwise hinder its change."""
    installer = SQLiteInstaller()
    heirs = [(found, found.spec) for found in await installer.heirs(session, table) if found.spec]
    for heir, _ in heirs:
        for statement in heir.removal:
            await session.fetch(statement)
    yield
    for heir, spec in heirs:
        wanted = await installer.after_altering(session, heir, spec)
        for statement in await installer.installation(session, wanted, None):
            await session.fetch(statement)


@asynccontextmanager
async def _savepoint(session: Session) -> AsyncIterator[None]:
    await session.fetch("SAVEPOINT litestar_audit")
    try:
        yield
    except BaseException:
        await session.fetch("ROLLBACK TO litestar_audit")
        raise
    finally:
        await session.fetch("RELEASE litestar_audit")
