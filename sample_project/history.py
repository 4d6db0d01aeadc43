"""Invents five weeks in the life of the shop. Each entry is marked as sample data."""

import json
import random
import re
import uuid
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from piccolo.apps.user.tables import BaseUser
from piccolo.table import Table

from litestar_audit import AuditEntry, calculate_changes
from shop.tables import Customer, Order, Product

DAYS = 35
GOODS = ("Teapot", "Kettle", "Mug", "Green tea", "Black tea", "Strainer", "Tray", "Tea caddy")
RARE = ("password_change", "password_reset_request", "password_reset_complete", "bulk_action", "read")


class History:
    def __init__(self, users: list[BaseUser]) -> None:
        self.entries: list[AuditEntry] = []
        self.rows: dict[type[Table], dict[int, dict[str, Any]]] = {Product: {}, Customer: {}, Order: {}}
        self._random = random.Random(1)
        self._users = users
        self._user = users[0]
        self._now = datetime.now(UTC) - timedelta(days=DAYS + 1)
        self._open_shop()
        for day in range(DAYS, 0, -1):
            self._now = datetime.now(UTC) - timedelta(days=day - 1, hours=9)
            for _ in range(self._random.randint(1, 3)):
                self._shift(day)
        self._write(Order, max(self.rows[Order]), None)

    def _log(self, action: str, model: str | None = None, record_id: Any = None, **more: Any) -> None:
        self._now += timedelta(seconds=self._random.randint(20, 600))
        fields = {
            "actor_id": self._user.id,
            "actor_email": self._user.email,
            "ip_address": f"192.0.2.{10 + self._user.id}",
            "user_agent": "Sample browser",
            "request_id": str(uuid.uuid4()),
            **more,
            "metadata": {"sample_data": True, **more.get("metadata", {})},
        }
        self.entries.append(
            AuditEntry(action, timestamp=self._now, model_name=model, record_id=record_id, **fields)
        )

    def _write(self, table: type[Table], key: int, values: dict[str, Any] | None) -> None:
        old = self.rows[table].pop(key, {})
        new = {} if values is None else {"id": key, **old, **values}
        if new:
            self.rows[table][key] = new
        if changes := calculate_changes(old, new):
            if "iban" in changes:
                changes["iban"] = {"old": "***", "new": "***"}
            self._log(
                "update" if old and new else "create" if new else "delete",
                table.__name__,
                key,
                changes=changes,
            )

    def _open_shop(self) -> None:
        for key, name in enumerate(GOODS, 1):
            product = {
                "name": name,
                "price": Decimal(self._random.randint(400, 4000)).scaleb(-2),
                "stock": 40,
                "description": f"A sample {name.lower()}, made to last. It ships in 3 days, in a paper box.",
                "attributes": {"colour": "white", "gift_wrap": False},
            }
            self._write(Product, key, product)
        for key in range(1, 7):
            customer = {"name": f"Sample customer {key}", "email": f"customer{key}@example.com", "notes": ""}
            self._write(Customer, key, {**customer, "iban": f"XX00SAMPLE{key:010}"})

    def _shift(self, day: int) -> None:
        choose, between = self._random.choice, self._random.randint
        self._user = choose(self._users)
        if between(1, 5) == 1:
            stranger = {"actor_id": None, "actor_email": None, "ip_address": "203.0.113.9"}
            self._log("login", outcome="denied", metadata={"username_tried": "root"}, **stranger)
        self._log("login")
        for _ in range(between(1, 4)):
            order = {"customer": between(1, 6), "product": between(1, 8), "quantity": between(1, 3)}
            key = len(self.rows[Order]) + 1
            self._write(Order, key, {**order, "status": "placed"})
            self._write(Order, between(max(1, key - 5), key), {"status": "shipped"})
        key = between(1, 8)
        product = self.rows[Product][key]
        edits: list[dict[str, Any]] = [
            {"price": product["price"] + Decimal("0.50"), "stock": between(0, 60)},
            {"description": re.sub("[0-9]", str(between(2, 9)), product["description"])},
            {"attributes": {"colour": choose(["white", "blue", "green"]), "gift_wrap": between(0, 1) == 1}},
        ]
        self._write(Product, key, choose(edits))
        if day % 4 == 0:
            self._write(Customer, between(1, 6), {"iban": f"XX00SAMPLE{day:010}", "notes": "Changed banks."})
            self._log("export", "Customer")
        if day % 6 == 0:
            self._log("order.refunded", "Order", between(1, len(self.rows[Order])))
            self._log("bulk_delete", "Product", outcome="denied")
        if day <= len(RARE):
            self._log(RARE[day - 1], "User", self._user.id)
        self._log("logout")

    async def fill_tables(self) -> None:
        """Leave the tables as the history ends."""
        for table, rows in self.rows.items():
            for key in sorted(rows):
                values: dict[str, Any] = {
                    name: json.dumps(v) if isinstance(v, dict) else v for name, v in rows[key].items()
                }
                del values["id"]
                await table.insert(table(**values))
