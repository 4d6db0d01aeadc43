"""Runs an ALTER TABLE with our triggers taken off, since a column that they name cannot be dropped.

A CREATE TRIGGER comes here too, because our triggers must stay the table's newest.
"""

import re
from collections.abc import Awaitable, Callable
from typing import TypeVar

from litestar_audit.capture.sqlite.installer import SQLiteInstaller, find_table
from litestar_audit.capture.sqlite.names import NAME, unquoted
from litestar_audit.capture.write_detection import without_comments
from litestar_audit.repositories.sql.database import Session

T = TypeVar("T")

_ALTERED_TABLE = re.compile(rf"ALTER\s+TABLE\s*(?:{NAME}\s*\.\s*)?(?P<table>{NAME})", re.IGNORECASE)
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
    match = _ALTERED_TABLE.search(without_comments(sql, "sqlite"))
    table = await find_table(session, unquoted(match["table"])) if match else None
    old = (await installer.installed(session)).get(table or "")
    if old is None or old.plan is None:
        return await run()
    await session.fetch("SAVEPOINT litestar_audit")
    try:
        for statement in old.removal:
            await session.fetch(statement)
        response = await run()
        wanted = await installer.after_altering(session, old, old.plan)
        for statement in await installer.installation(session, wanted, None):
            await session.fetch(statement)
    except BaseException:
        await session.fetch("ROLLBACK TO litestar_audit")
        raise
    finally:
        await session.fetch("RELEASE litestar_audit")
    return response
