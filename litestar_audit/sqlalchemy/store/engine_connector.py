"""What the connectors of SQLAlchemy's drivers have in common."""

from abc import abstractmethod
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any

from sqlalchemy import Engine
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncSession

from litestar_audit.db.database import Connector, Database


class EngineConnector(Connector[Any, Any]):
    """Connects as an engine does. It joins nothing, since an engine has no current transaction."""

    database_class: Callable[[Connector[Any, Any]], Database]

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    @abstractmethod
    def borrow(self, connection: AsyncConnection) -> AbstractAsyncContextManager[Any]:
        """The driver's connection behind `connection`, ready for the log's statements."""


class SessionConnector(Connector[Any, Any]):
    """Joins a session's transaction, and begins it if nothing else has."""

    def __init__(self, session: AsyncSession, of_engine: EngineConnector) -> None:
        self._session = session
        self._of_engine = of_engine

    async def connect(self) -> Any:
        return await self._of_engine.connect()

    def in_transaction(self) -> bool:
        return True

    @asynccontextmanager
    async def joined(self) -> AsyncIterator[Any]:
        if self._session.autoflush:
            # As with any query of the session's, the entries of its pending changes then come first.
            await self._session.flush()
        async with self._of_engine.borrow(await self._session.connection()) as connection:
            yield connection
