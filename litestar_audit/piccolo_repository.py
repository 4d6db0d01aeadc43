"""The repository on a Piccolo engine."""

from collections.abc import Iterable
from typing import Any

from piccolo.engine.base import Engine

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.database_repository import DatabaseRepository
from litestar_audit.integrity.manager import OnCheckpoint
from litestar_audit.repositories.sql.backend import Backend
from litestar_audit.repositories.sql.piccolo_backend import backend_of, default_engine


class PiccoloAuditRepository(DatabaseRepository):
    """Keeps the log in PostgreSQL or SQLite, and seals, verifies, purges and erases it.

    Making one opens no connection, so one for each request is fine.

    Args:
        engine: The Piccolo engine. By default the one in piccolo_conf.py.
        masking: Which names count as secrets.
        signing_key: Signs checkpoints and receipts. By default LITESTAR_AUDIT_SIGNING_KEY.
        public_keys: Keys whose signatures are trusted, beside those in LITESTAR_AUDIT_PUBLIC_KEYS.
        on_checkpoint: Called with the text of each new checkpoint. It may be async.
        query_timeout: The most seconds that a read may take.
    """

    def __init__(
        self,
        engine: Engine[Any] | None = None,
        *,
        masking: Masking = DEFAULT_MASKING,
        signing_key: str | None = None,
        public_keys: Iterable[str] = (),
        on_checkpoint: OnCheckpoint | None = None,
        query_timeout: float = 30,
    ) -> None:
        if engine is not None and not isinstance(engine, Engine):
            raise TypeError(
                f"The repository takes a Piccolo engine, not {type(engine).__name__}. "
                "With no argument it uses the one in piccolo_conf.py."
            )
        super().__init__(
            masking=masking,
            signing_key=signing_key,
            public_keys=public_keys,
            on_checkpoint=on_checkpoint,
            query_timeout=query_timeout,
        )
        self.given_engine = engine

    @property
    def engine(self) -> Engine[Any]:
        """The Piccolo engine of the log's database. Raises AuditConfigError if none is configured."""
        return self.given_engine or default_engine()

    @property
    def backend(self) -> Backend:
        """The engine, database and writer that entries go to. This is for the package's own use."""
        return backend_of(self.engine)

    def node_backend(self, node: str) -> Backend:
        """The replica that `read_node` names. This is for the package's own use."""
        nodes: dict[str, Engine[Any]] = getattr(self.engine, "extra_nodes", {})
        if node not in nodes:
            raise AuditConfigError(f"read_node is {node!r}, but the engine's extra_nodes are {[*nodes]}.")
        return backend_of(nodes[node])
