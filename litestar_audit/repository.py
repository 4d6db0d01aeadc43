"""The store on Piccolo."""

from typing import Any

from piccolo.engine.base import Engine

from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.repositories.sql.store import SQLStore


class PiccoloAuditRepository(SQLStore):
    def __init__(
        self,
        engine: Engine[Any] | None = None,
        *,
        masking: Masking = DEFAULT_MASKING,
        query_timeout: float = 30,
    ) -> None:
        super().__init__(engine, masking, query_timeout)
