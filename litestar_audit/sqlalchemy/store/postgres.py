"""Connectors for SQLAlchemy's engines on PostgreSQL."""

from abc import abstractmethod
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from sqlalchemy import Engine, event
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.ext.asyncio import AsyncConnection

from litestar_audit.db.postgres import PostgresDatabase
from litestar_audit.sqlalchemy.store.connecting import open_driver_connection
from litestar_audit.sqlalchemy.store.engine_connector import EngineConnector


class PostgresConnector(EngineConnector):
    database_class = PostgresDatabase

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self.errors = (engine.dialect.loaded_dbapi.Error, SQLAlchemyError)

    @abstractmethod
    def adapt(self, driver_connection: Any) -> Any:
        """The connection with the methods of asyncpg's."""

    @asynccontextmanager
    async def borrow(self, connection: AsyncConnection) -> AsyncIterator[Any]:
        borrowed = self.adapt((await connection.get_raw_connection()).driver_connection)
        if not borrowed.is_in_transaction():
            # SQLAlchemy sends BEGIN only along with the first statement.
            await connection.exec_driver_sql("SELECT 1")
        if borrowed.is_in_transaction():
            yield borrowed
            return
        # The connection is in AUTOCOMMIT, but the log's statements need a transaction around them.
        await borrowed.execute("BEGIN")
        try:
            yield borrowed
        except BaseException:
            await borrowed.execute("ROLLBACK")
            raise
        await borrowed.execute("COMMIT")


class AsyncpgConnector(PostgresConnector):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        event.listen(engine, "do_connect", _spare_the_pooler)

    async def connect(self) -> Any:
        return await open_driver_connection(self.engine)

    def adapt(self, driver_connection: Any) -> Any:
        return driver_connection


def _spare_the_pooler(dialect: object, record: object, positional: object, options: dict[str, Any]) -> None:
    # These are SQLAlchemy's settings for PgBouncer. They govern its own statements, which bypass asyncpg's
    # cache, and would leave the log's to be prepared under names that another server connection lacks.
    if options.get("prepared_statement_name_func") or options.get("prepared_statement_cache_size") == 0:
        options.setdefault("statement_cache_size", 0)
