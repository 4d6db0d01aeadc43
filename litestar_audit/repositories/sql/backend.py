"""The log's database, as one ORM's engine reaches it."""

from dataclasses import dataclass
from typing import Any, ClassVar

from litestar_audit.core.masking import Masking
from litestar_audit.repositories.sql.database import Database
from litestar_audit.repositories.sql.writer import Writer


@dataclass(frozen=True)
class Backend:
    """`engine` is the ORM's own object."""

    orm: ClassVar[str]

    engine: Any
    database: Database
    writer: Writer

    def carry_actor(self, masking: Masking) -> None:
        """Make the engine tell the triggers who is writing, if the ORM's models do not name an engine."""
