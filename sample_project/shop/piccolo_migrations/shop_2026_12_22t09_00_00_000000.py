from enum import Enum

from piccolo.apps.migrations.auto.migration_manager import MigrationManager
from piccolo.columns import Column, ForeignKey, Integer, Varchar
from piccolo.columns.base import OnDelete, OnUpdate
from piccolo.columns.choices import Choice
from piccolo.table import create_table_class

ID = "2026-12-22T09:00:00:000000"
VERSION = "1.39.0"
DESCRIPTION = "Add shops, tags, order lines and bank accounts"

TABLENAMES = {
    "Shop": "shop",
    "Product": "product",
    "Tag": "tag",
    "ProductTag": "product_tag",
    "BankAccount": "bank_account",
    "Customer": "customer",
    "Order": "shop_order",
    "OrderLine": "order_line",
}
FOREIGN_KEYS = {
    "ProductTag": ("Product", "Tag"),
    "BankAccount": ("Shop",),
    "Customer": ("Shop", "BankAccount"),
    "Order": ("Shop",),
    "OrderLine": ("Shop", "Order", "Product"),
}


class Delivery(Enum):
    post = Choice(1, "Standard post")
    courier = Choice(2, "Express courier")
    collection = Choice(3, "Collection")


async def forwards() -> MigrationManager:
    manager = MigrationManager(migration_id=ID, app_name="shop", description=DESCRIPTION)

    def add_column(table: str, name: str, kind: type[Column], **params: object) -> None:
        manager.add_column(table, TABLENAMES[table], name, column_class=kind, params=params)

    for table in ("Shop", "Tag", "ProductTag", "OrderLine", "BankAccount"):
        manager.add_table(class_name=table, tablename=TABLENAMES[table])
    add_column("Shop", "name", Varchar, length=255, default="")
    add_column("Tag", "name", Varchar, length=255, default="")
    add_column("BankAccount", "holder", Varchar, length=255, default="")
    add_column("BankAccount", "iban", Varchar, length=34, default="")
    add_column("Order", "number", Varchar, length=20, default="")
    add_column("Order", "delivery", Integer, default=1, choices=Delivery)
    for table, targets in FOREIGN_KEYS.items():
        for target in targets:
            add_column(
                table,
                TABLENAMES[target].removeprefix("shop_"),
                ForeignKey,
                references=create_table_class(target, class_kwargs={"tablename": TABLENAMES[target]}),
                on_delete=OnDelete.set_null if target == "BankAccount" else OnDelete.cascade,
                on_update=OnUpdate.cascade,
                null=True,
            )
    add_column("OrderLine", "quantity", Integer, default=1)
    return manager
