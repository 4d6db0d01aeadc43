"""The repository on an SQLAlchemy engine."""

import logging
from collections.abc import Callable, Iterable, Mapping

from sqlalchemy import Engine
from sqlalchemy.ext.asyncio import AsyncEngine, async_sessionmaker

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.db.backend import Backend
from litestar_audit.repository.database import DatabaseRepository
from litestar_audit.sealing.sealed_log import OnCheckpoint
from litestar_audit.sqlalchemy.backend import backend_of_engine

logger = logging.getLogger("litestar_audit")


class SQLAlchemyAuditRepository(DatabaseRepository):
    """Keeps the log in an SQLAlchemy engine's database, and seals, verifies, purges and erases it.

    It opens a few connections of its own, in the way that the engine opens them, and takes none from the
    engine's pool. So its entries are committed at once. To log inside a session's transaction, use
    `DatabaseAuditLogger(session)`.

    Args:
        engine: The app's async engine, on asyncpg, psycopg or aiosqlite. Or a function that returns it,
            which is asked again each time the app starts, for tests that swap the engine.
        masking: Which names count as secrets.
        signing_key: Signs checkpoints and receipts. By default LITESTAR_AUDIT_SIGNING_KEY.
        public_keys: Keys whose signatures are trusted, beside those in LITESTAR_AUDIT_PUBLIC_KEYS.
        on_checkpoint: Called with the text of each new checkpoint. It may be async.
        query_timeout: The most seconds that a read may take.
        extra_nodes: The engines of replicas, by the names that `AuditConfig(read_node=...)` chooses from.

    Raises:
        TypeError: An engine is not an `AsyncEngine`.
        AuditConfigError: An engine is for another database or driver.
    """

    def __init__(
        self,
        engine: AsyncEngine | Callable[[], AsyncEngine],
        *,
        masking: Masking = DEFAULT_MASKING,
        signing_key: str | None = None,
        public_keys: Iterable[str] = (),
        on_checkpoint: OnCheckpoint | None = None,
        query_timeout: float = 30,
        extra_nodes: Mapping[str, AsyncEngine] | None = None,
    ) -> None:
        super().__init__(
            masking=masking,
            signing_key=signing_key,
            public_keys=public_keys,
            on_checkpoint=on_checkpoint,
            query_timeout=query_timeout,
        )
        self._get_engine = engine if callable(engine) and not isinstance(engine, async_sessionmaker) else None
        self._backend = None if self._get_engine else _backend_of(engine)
        self._is_tracking = False
        self._nodes = {name: _backend_of(node) for name, node in (extra_nodes or {}).items()}

    @property
    def engine(self) -> AsyncEngine:
        """The engine that the repository was given, or that its function has returned."""
        engine: AsyncEngine = self._find_backend().engine
        return engine

    def _find_backend(self) -> Backend:
        if self._backend is None:
            assert self._get_engine is not None
            self._backend = _backend_of(self._get_engine())
            if self._is_tracking:
                self._backend.carry_actor(self.masking)
        return self._backend

    def _forget_engine(self) -> None:
        if self._get_engine:
            self._backend = None

    def _find_replica(self, node: str) -> Backend:
        if node not in self._nodes:
            raise AuditConfigError(
                f"read_node is {node!r}, but the repository's extra_nodes are {[*self._nodes]}. "
                f"Write `SQLAlchemyAuditRepository(engine, extra_nodes={{{node!r}: replica_engine}})`."
            )
        return self._nodes[node]

    def _join_plugin(self, is_tracking: bool) -> None:
        if not is_tracking:
            return
        self._is_tracking = True
        try:
            # The app's commands run no lifespan, and their writes must name the actor too.
            self._find_backend().carry_actor(self.masking)
        except Exception as error:
            if self._get_engine is None:
                raise
            # The engine may not exist yet. The app's start asks again, and raises a lasting error.
            logger.debug("The engine is not yet known: %r", error)
        self._forget_engine()


def _backend_of(engine: object) -> Backend:
    if isinstance(engine, AsyncEngine):
        return backend_of_engine(engine)
    if isinstance(engine, Engine):
        raise TypeError(
            "The repository takes an async engine. Give it one for the same database, from "
            "create_async_engine(), and call `carry_actor(engine)` on the synchronous one, so that its "
            "writes to tracked models name their actor."
        )
    raise TypeError(
        f"The repository takes the engine that create_async_engine() returns, not {type(engine).__name__}. "
        "With advanced-alchemy that is `config.get_engine()`. "
        "For a session, use DatabaseAuditLogger(session)."
    )
