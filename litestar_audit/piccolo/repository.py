"""The repository on a Piccolo engine."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from piccolo.engine.base import Engine

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.db.backend import Backend
from litestar_audit.piccolo.backend import backend_of, default_engine
from litestar_audit.repository.database import DatabaseRepository
from litestar_audit.sealing.sealed_log import OnCheckpoint

if TYPE_CHECKING:
    from sqlalchemy.ext.asyncio import AsyncSession


class PiccoloAuditRepository(DatabaseRepository):
    """Keeps the log in PostgreSQL or SQLite, and seals, verifies, purges and erases it.

    Making one opens no connection, so one for each request is fine.

    Args:
        engine: The Piccolo engine. By default the one in piccolo_conf.py. Given an SQLAlchemy `AsyncSession`
            instead, as in `DatabaseAuditLogger(session)`, it logs and reads in that session's transaction.
        masking: Which names count as secrets.
        signing_key: Signs checkpoints and receipts. By default LITESTAR_AUDIT_SIGNING_KEY.
        public_keys: Keys whose signatures are trusted, beside those in LITESTAR_AUDIT_PUBLIC_KEYS.
        on_checkpoint: Called with the text of each new checkpoint. It may be async.
        query_timeout: The most seconds that a read may take.
    """

    def __init__(
        self,
        engine: "Engine[Any] | AsyncSession | None" = None,
        *,
        masking: Masking = DEFAULT_MASKING,
        signing_key: str | None = None,
        public_keys: Iterable[str] = (),
        on_checkpoint: OnCheckpoint | None = None,
        query_timeout: float = 30,
    ) -> None:
        super().__init__(
            masking=masking,
            signing_key=signing_key,
            public_keys=public_keys,
            on_checkpoint=on_checkpoint,
            query_timeout=query_timeout,
        )
        self._given_engine = engine if isinstance(engine, Engine) else None
        self._of_session = None if engine is self._given_engine else _backend_of_session(engine)

    @property
    def engine(self) -> Engine[Any]:
        """The Piccolo engine of the log's database. Raises AuditConfigError if there is none."""
        if self._of_session is not None:
            raise AuditConfigError("This repository was given an SQLAlchemy session, not a Piccolo engine.")
        return self._given_engine or default_engine()

    def _find_backend(self) -> Backend:
        return self._of_session or backend_of(self.engine)

    def _join_plugin(self, is_tracking: bool) -> None:
        if self._of_session is not None:
            raise AuditConfigError(
                "The plugin outlives any session. Use `repository=SQLAlchemyAuditRepository(engine)`."
            )

    def _find_replica(self, node: str) -> Backend:
        nodes: dict[str, Engine[Any]] = getattr(self.engine, "extra_nodes", {})
        if node not in nodes:
            raise AuditConfigError(f"read_node is {node!r}, but the engine's extra_nodes are {[*nodes]}.")
        return backend_of(nodes[node])


def _backend_of_session(session: Any) -> Backend:
    # Whoever has a session has imported its module, and everyone else is spared the import.
    module = sys.modules.get("sqlalchemy.ext.asyncio")
    if module is None or not isinstance(session, module.AsyncSession | module.async_scoped_session):
        raise TypeError(
            f"The repository takes a Piccolo engine, not {type(session).__name__}. "
            "With no argument it uses the one in piccolo_conf.py. With SQLAlchemy, pass an AsyncSession, "
            "or use SQLAlchemyAuditRepository(engine)."
        )
    from litestar_audit.sqlalchemy.backend import backend_of_session

    return backend_of_session(session)
