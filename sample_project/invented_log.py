"""Keeps invented rows and their entries in step. Each entry is marked as sample data."""

import json
import random
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

from piccolo.apps.user.tables import BaseUser
from piccolo.table import Table

from litestar_audit import AuditEntry, PiccoloAuditRepository, calculate_changes
from shop.tables import TABLES, Shop

Row = dict[str, Any]


class InventedLog:
    def __init__(self, user: BaseUser, now: datetime) -> None:
        self.user = user
        self.now = now
        self.impersonator: BaseUser | None = None
        # Deleted rows stay here until `store`, so that no id is given twice.
        self.rows: dict[type[Table], dict[int, Row]] = {table: {} for table in TABLES}
        self._deleted: list[tuple[type[Table], int]] = []
        self._entries: list[AuditEntry] = []
        self._request_id: str | None = None
        self._random = random.Random(1)

    @contextmanager
    def one_request(self) -> Iterator[None]:
        self._wait()
        self._request_id = str(uuid.uuid4())
        yield
        self._request_id = None

    def add(self, action: str, model: str | None = None, record_id: Any = None, **more: Any) -> None:
        self._wait()
        fields = {
            "actor_id": self.user.id,
            "actor_email": self.user.email,
            "ip_address": f"192.0.2.{10 + (self.impersonator or self.user).id}",
            "user_agent": "Sample browser",
            "request_id": self._request_id or str(uuid.uuid4()),
            **more,
            "metadata": {"sample_data": True, **more.get("metadata", {})},
        }
        if self.impersonator:
            fields["metadata"]["impersonator"] = self.impersonator.email
        self._entries.append(
            AuditEntry(action, timestamp=self.now, model_name=model, record_id=record_id, **fields)
        )

    def create(self, table: type[Table], **values: Any) -> int:
        key = len(self.rows[table]) + 1
        self.rows[table][key] = {"id": key, **values}
        self._changed("create", table, key, {}, self.rows[table][key])
        return key

    def update(self, table: type[Table], key: int, **values: Any) -> None:
        old = self.rows[table][key]
        self.rows[table][key] = old | values
        self._changed("update", table, key, old, old | values)

    def delete(self, table: type[Table], key: int) -> None:
        self._deleted.append((table, key))
        self._changed("delete", table, key, self.rows[table][key], {})

    async def store(self) -> None:
        """Leave the empty tables as the history ends, and log its entries."""
        for table, rows in self.rows.items():
            await table.insert(*(table(**_for_insert(row)) for row in rows.values()))
        for table, key in self._deleted:
            await table.delete().where(table._meta.primary_key == key)
        repository = PiccoloAuditRepository()
        for entry in self._entries:
            await repository.log(entry)

    def _wait(self) -> None:
        self.now += timedelta(seconds=0.002 if self._request_id else self._random.uniform(20, 600))

    def _changed(self, action: str, table: type[Table], key: int, old: Row, new: Row) -> None:
        if changes := calculate_changes(old, new):
            if "iban" in changes:
                changes["iban"] = {"old": "***" if old else None, "new": "***" if new else None}
            shop = key if table is Shop else (new or old).get("shop")
            self.add(action, table.__name__, key, changes=changes, tenant_id=shop)


def _for_insert(row: Row) -> Row:
    """The database gives the ids, so that its sequences go on from the last one."""
    return {name: json.dumps(v) if isinstance(v, dict) else v for name, v in row.items() if name != "id"}
