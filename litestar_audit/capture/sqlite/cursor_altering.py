"""Changes the schema around our triggers through blocking DB-API cursors, as SQLAlchemy has them."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from litestar_audit.core.concurrency import run_to_end
from litestar_audit.db.database import Row
from litestar_audit.db.sqlite import JoinedSession
from litestar_audit.tracking.sqlite.altering import alter_table, drop_table
from litestar_audit.tracking.sqlite.writes import affects_triggers
from litestar_audit.tracking.statements import classify


class CursorSession(JoinedSession):
    """A session on a DB-API connection. Its `fetch` blocks, and so needs no event loop."""

    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]:
        with closing(self._joined.cursor()) as cursor:
            cursor.execute(sql, {str(number): value for number, value in enumerate(args, 1)})
            return list(cursor.fetchall())


def change_schema(connection: Any, sql: str, run: Callable[[], object]) -> bool:
    """Call `run`, which runs `sql` on the DB-API `connection`, and keep the triggers right.

    Returns False, with nothing run, if `sql` needs no such care.
    """

    async def run_statement() -> None:
        run()

    statement = classify(sql, "sqlite")
    if statement.verb == "DROP":
        run_to_end(drop_table(CursorSession(connection), sql, run_statement))
    elif affects_triggers(statement, sql):
        run_to_end(alter_table(CursorSession(connection), sql, run_statement))
    else:
        return False
    return True
