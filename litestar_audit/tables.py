"""The log as a Piccolo table, for direct queries."""

from typing import Any, Self

from piccolo.columns import JSON, Text, Timestamptz, Varchar
from piccolo.query import Insert
from piccolo.table import Table

from litestar_audit.core.ids import new_id

__all__ = ["AuditLog"]


class _InsertEntries(Insert[Any]):
    """An insert whose `on_conflict` skips the entries that are stored, whatever action it is given.

    The log's triggers refuse DO UPDATE, and on SQLite they refuse a stored id before DO NOTHING can skip it.
    """

    def __init__(self, table: type["AuditLog"], *rows: Table) -> None:
        self._rows: list[Any] = []
        self._skips_stored = False
        super().__init__(table, *rows)

    def add(self, *instances: Table) -> Self:
        self._rows += instances
        return super().add(*instances)

    def on_conflict(self, *args: Any, **kwargs: Any) -> Self:
        self._skips_stored = True
        return super().on_conflict()

    async def run(self, node: str | None = None, in_pool: bool = True) -> list[dict[str, Any]]:
        if not (self._skips_stored and self._rows):
            return await super().run(node, in_pool)
        key = self.table._meta.primary_key
        among_stored = self.table.select(key).where(key.is_in([row.id for row in self._rows]))
        stored = set(await among_stored.output(as_list=True).run(node, in_pool))
        new = [row for row in self._rows if row.id not in stored]
        if not new:
            return []
        insert: Insert[Any] = Insert(self.table, *new).on_conflict()
        insert.returning_delegate = self.returning_delegate
        return await insert.run(node, in_pool)


class AuditLog(Table, tablename="admin_audit_log"):
    """Read it freely, but write through a repository, which masks secrets. Updates and deletes are refused.

    The migration creates it, with the composite and partial indexes that Piccolo cannot declare.
    """

    id = Varchar(length=36, primary_key=True, default=new_id)
    timestamp = Timestamptz()
    action = Varchar(length=50)
    actor_id = Varchar(null=True, default=None)
    actor_email = Varchar(null=True, default=None)
    model_name = Varchar(null=True, default=None)
    record_id = Varchar(null=True, default=None)
    changes = JSON(null=True, default=None)
    metadata = JSON(null=True, default=None)
    ip_address = Varchar(length=45, null=True, default=None)
    user_agent = Text(null=True, default=None)
    outcome = Varchar(length=16, default="success")
    request_id = Varchar(length=64, null=True, default=None)
    tenant_id = Varchar(null=True, default=None)

    @classmethod
    def insert(cls, *rows: Self) -> Insert[Self]:
        """Insert rows unmasked, as `piccolo fixtures load` does. `on_conflict` keeps stored entries."""
        return _InsertEntries(cls, *rows).returning(cls._meta.primary_key)
