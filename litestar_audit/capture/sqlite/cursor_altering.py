"""Changes the schema around our triggers through a blocking DB-API cursor, as Alembic has one."""

from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any

from litestar_audit.capture.sqlite.altering import alter_table, creates_trigger, drop_table
from litestar_audit.capture.write_detection import classify
from litestar_audit.repositories.sql.database import Row, Scan, Session

_ONLY_FETCHES = "A migration's cursor only runs statements."


def change_schema(cursor: Any, sql: str, run: Callable[[], object]) -> bool:
    """Call `run`, which runs `sql`, and keep the triggers right through `cursor` on the same connection.

    Returns False, with nothing run, if `sql` needs no such care.
    """

    async def run_statement() -> None:
        run()

    statement = classify(sql, "sqlite")
    if statement.verb == "DROP":
        _complete(drop_table(_CursorSession(cursor), sql, run_statement))
    elif (statement.verb == "ALTER" and not statement.renames_table) or creates_trigger(sql):
        _complete(alter_table(_CursorSession(cursor), sql, run_statement))
    else:
        return False
    return True


def _complete(work: Coroutine[Any, Any, None]) -> None:
    """Run a coroutine that awaits only blocking calls. An event loop may be running already, or may not."""
    try:
        work.send(None)
    except StopIteration:
        return
    work.close()
    raise RuntimeError("A change of schema waited for an event loop, which a migration does not have.")


class _CursorSession(Session):
    def __init__(self, cursor: Any) -> None:
        self._cursor = cursor

    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]:
        self._cursor.execute(sql, {str(number): value for number, value in enumerate(args, 1)})
        return list(self._cursor.fetchall())

    async def insert(self, table: str, types: Mapping[str, str], rows: Sequence[Row], then: str = "") -> None:
        raise NotImplementedError(_ONLY_FETCHES)

    async def writers(self) -> set[str]:
        raise NotImplementedError(_ONLY_FETCHES)

    async def begin_writing(self) -> None:
        raise NotImplementedError(_ONLY_FETCHES)

    def removing(self) -> AbstractAsyncContextManager[None]:
        raise NotImplementedError(_ONLY_FETCHES)

    async def refresh_statistics(self, table: str) -> bool:
        raise NotImplementedError(_ONLY_FETCHES)

    async def follow_index(self, scan: Scan) -> None:
        raise NotImplementedError(_ONLY_FETCHES)
