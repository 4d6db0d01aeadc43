"""`carry_actor`, and the listeners through which it sees an engine's statements and a session's commits."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Engine, event
from sqlalchemy.engine import Dialect
from sqlalchemy.ext.asyncio import AsyncEngine
from sqlalchemy.orm import Session, SessionTransaction

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.sqlalchemy.actor import postgres, sqlite
from litestar_audit.sqlalchemy.actor.execution import Execution
from litestar_audit.sqlalchemy.actor.postgres import DRIVERS
from litestar_audit.tracking.pause import Pause, current_pause, running_task

# Lets `pause_tracking` cover the flush that ends `async with sessionmaker.begin()`.
#
# A pause covers only the task that entered it, and SQLAlchemy runs that flush in a task of its own.

_begun_in: WeakKeyDictionary[SessionTransaction, Pause] = WeakKeyDictionary()


def follow_sessions() -> None:
    """Listen to every session, unless that is being done. Outside a pause, the listeners do nothing."""
    for name, listener in (("after_transaction_create", _remember_pause), ("before_commit", _extend_pause)):
        if not event.contains(Session, name, listener):
            # Our listeners run first, because one of the host's may write.
            event.listen(Session, name, listener, insert=True)


def _remember_pause(session: Session, transaction: SessionTransaction) -> None:
    if (pause := current_pause()) is not None:
        _begun_in[transaction] = pause


def _extend_pause(session: Session) -> None:
    transaction = session.get_transaction()
    pause = None if transaction is None else _begun_in.get(transaction)
    if pause is not None and (task := running_task()) is not None and _runs_only_sqlalchemy(task):
        pause.helpers.add(task)


def _runs_only_sqlalchemy(task: asyncio.Task[object]) -> bool:
    frame = getattr(task.get_coro(), "cr_frame", None)
    return frame is not None and frame.f_globals.get("__name__", "").startswith("sqlalchemy.")


# The dialect's events come after every listener that may rewrite a statement, and unlike the connection's
# they can enclose it. Each is named after the dialect's method that would otherwise run the statement.
_EVENTS = ("do_execute", "do_executemany", "do_execute_no_params")
_RUNNERS = {
    **{f"postgresql+{driver}": postgres.run_attributed for driver in DRIVERS},
    **{f"sqlite+{driver}": sqlite.run_attributed for driver in ("pysqlite", "aiosqlite")},
}
# The engines that `execution_options()` derives from one engine share its dialect.
_maskings: WeakKeyDictionary[Dialect, Masking] = WeakKeyDictionary()


def carry_actor(engine: Engine | AsyncEngine, *, masking: Masking | None = None) -> None:
    """Make `engine` tell the triggers of tracked tables who is writing.

    The plugin does this for the engine of its `SQLAlchemyAuditRepository`. Call it yourself for any other
    engine that writes to tracked tables, as in a worker or a script. Calling it again is harmless.

    The actor is that of the request or `audit_context` block in which a statement is sent. For the ORM's
    objects, that is where the session is flushed.

    Args:
        engine: An engine on asyncpg, psycopg, psycopg2, aiosqlite or pysqlite.
        masking: Masks the metadata of `audit_context`. Without it, the engine keeps the masking that it
            was given before, or else has the default one.

    Raises:
        TypeError: `engine` is not an SQLAlchemy engine.
        AuditConfigError: The engine uses another database or driver.
    """
    if not isinstance(engine, Engine | AsyncEngine):
        raise TypeError(
            "carry_actor needs the engine that create_engine or create_async_engine returns, "
            f"and was given a {type(engine).__name__}."
        )
    dialect = engine.dialect
    driver = f"{dialect.name}+{dialect.driver}"
    if driver not in _RUNNERS:
        raise AuditConfigError(
            f"An engine on {driver} cannot tell the triggers who is writing. "
            f"Use one of these: {', '.join(_RUNNERS)}."
        )
    if dialect not in _maskings:
        follow_sessions()
        if dialect.name == "sqlite":
            event.listen(engine.pool, "checkout", sqlite.create_counter)
        _maskings[dialect] = DEFAULT_MASKING
        for name in _EVENTS:
            event.listen(dialect, name, _listener(name, _RUNNERS[driver]))
    if masking is not None:
        _maskings[dialect] = masking


def _listener(name: str, run_attributed: Callable[[Execution], bool]) -> Callable[..., bool]:
    def listener(cursor: Any, sql: str, *rest: Any) -> bool:
        *_, context = rest
        if context is None:
            # SQLAlchemy is reading a sequence for a statement that has yet to be made.
            return False
        dialect = context.dialect

        def run(between_rows: Callable[[], None] | None = None) -> None:
            arguments = rest
            if between_rows and name == "do_executemany":
                rows, _ = rest
                arguments = (_interleaved(rows, between_rows), context)
            # Once we have run a statement, SQLAlchemy skips the listeners that were added after ours.
            listeners = list(getattr(dialect.dispatch, name))
            if not any(
                later(cursor, sql, *arguments) for later in listeners[listeners.index(listener) + 1 :]
            ):
                getattr(dialect, name)(cursor, sql, *arguments)

        is_streamed = bool(context.execution_options.get("stream_results"))
        return run_attributed(Execution(context.root_connection, sql, run, _maskings[dialect], is_streamed))

    return listener


def _interleaved(rows: Iterable[Any], between_rows: Callable[[], None]) -> Iterator[Any]:
    for number, row in enumerate(rows):
        if number:
            between_rows()
        yield row
