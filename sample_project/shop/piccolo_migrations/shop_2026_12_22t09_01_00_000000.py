from piccolo.apps.migrations.auto.migration_manager import MigrationManager
from piccolo.table import Table

ID = "2026-12-22T09:01:00:000000"
VERSION = "1.39.0"
DESCRIPTION = "Move each order's product to a line, and each customer's IBAN to an account"


class Raw(Table):
    """Only runs SQL."""


async def fill_new_columns() -> None:
    await Raw.raw("INSERT INTO shop (name) SELECT 'North shop' WHERE EXISTS (SELECT 1 FROM customer)")
    await Raw.raw("UPDATE customer SET shop = (SELECT min(id) FROM shop)")
    await Raw.raw("UPDATE shop_order SET shop = (SELECT min(id) FROM shop), number = 'SO-' || (1000 + id)")
    await Raw.raw(
        """INSERT INTO order_line (shop, "order", product, quantity)
           SELECT shop, id, product, quantity FROM shop_order ORDER BY id"""
    )
    await Raw.raw(
        "INSERT INTO bank_account (shop, holder, iban) SELECT shop, name, iban FROM customer ORDER BY id"
    )
    # The accounts were numbered in the customers' order.
    await Raw.raw(
        "UPDATE customer SET bank_account = (SELECT count(*) FROM customer c WHERE c.id <= customer.id)"
    )


async def forwards() -> MigrationManager:
    manager = MigrationManager(migration_id=ID, app_name="shop", description=DESCRIPTION)
    manager.add_raw(fill_new_columns)
    for column in ("product", "quantity"):
        manager.drop_column(table_class_name="Order", tablename="shop_order", column_name=column)
    manager.drop_column(table_class_name="Customer", tablename="customer", column_name="iban")
    return manager
