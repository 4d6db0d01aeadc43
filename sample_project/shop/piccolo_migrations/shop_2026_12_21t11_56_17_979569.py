import decimal

from piccolo.apps.migrations.auto.migration_manager import MigrationManager
from piccolo.columns.base import OnDelete, OnUpdate
from piccolo.columns.column_types import JSON, ForeignKey, Integer, Numeric, Serial, Text, Varchar
from piccolo.columns.indexes import IndexMethod
from piccolo.table import Table


class Customer(Table, tablename="customer", schema=None):
    id = Serial(
        null=False,
        primary_key=True,
        unique=False,
        index=False,
        index_method=IndexMethod.btree,
        choices=None,
        db_column_name="id",
        secret=False,
    )


class Product(Table, tablename="product", schema=None):
    id = Serial(
        null=False,
        primary_key=True,
        unique=False,
        index=False,
        index_method=IndexMethod.btree,
        choices=None,
        db_column_name="id",
        secret=False,
    )


ID = "2026-12-21T11:56:17:979569"
VERSION = "1.39.0"
DESCRIPTION = "Create the shop"


async def forwards() -> MigrationManager:
    manager = MigrationManager(migration_id=ID, app_name="shop", description=DESCRIPTION)

    manager.add_table(class_name="Order", tablename="shop_order", schema=None, columns=None)

    manager.add_table(class_name="Product", tablename="product", schema=None, columns=None)

    manager.add_table(class_name="Customer", tablename="customer", schema=None, columns=None)

    manager.add_column(
        table_class_name="Order",
        tablename="shop_order",
        column_name="customer",
        column_class=ForeignKey,
        params={
            "references": Customer,
            "on_delete": OnDelete.cascade,
            "on_update": OnUpdate.cascade,
            "null": True,
        },
    )

    manager.add_column(
        table_class_name="Order",
        tablename="shop_order",
        column_name="product",
        column_class=ForeignKey,
        params={
            "references": Product,
            "on_delete": OnDelete.cascade,
            "on_update": OnUpdate.cascade,
            "null": True,
        },
    )

    manager.add_column(
        table_class_name="Order",
        tablename="shop_order",
        column_name="quantity",
        column_class=Integer,
        params={"default": 1, "generated": None},
    )

    manager.add_column(
        table_class_name="Order",
        tablename="shop_order",
        column_name="status",
        column_class=Varchar,
        params={"length": 20, "default": "placed"},
    )

    manager.add_column(
        table_class_name="Product",
        tablename="product",
        column_name="name",
        column_class=Varchar,
        params={"length": 255, "default": ""},
    )

    manager.add_column(
        table_class_name="Product",
        tablename="product",
        column_name="price",
        column_class=Numeric,
        params={"default": decimal.Decimal("0"), "digits": (10, 2)},
    )

    manager.add_column(
        table_class_name="Product",
        tablename="product",
        column_name="stock",
        column_class=Integer,
        params={"default": 0, "generated": None},
    )

    manager.add_column(
        table_class_name="Product",
        tablename="product",
        column_name="description",
        column_class=Text,
        params={"default": ""},
    )

    manager.add_column(
        table_class_name="Product",
        tablename="product",
        column_name="attributes",
        column_class=JSON,
        params={
            "default": "{}",
        },
    )

    manager.add_column(
        table_class_name="Customer",
        tablename="customer",
        column_name="name",
        column_class=Varchar,
        params={"length": 255, "default": ""},
    )

    manager.add_column(
        table_class_name="Customer",
        tablename="customer",
        column_name="email",
        column_class=Varchar,
        params={"length": 255, "default": ""},
    )

    manager.add_column(
        table_class_name="Customer",
        tablename="customer",
        column_name="iban",
        column_class=Varchar,
        params={"length": 34, "default": ""},
    )

    manager.add_column(
        table_class_name="Customer",
        tablename="customer",
        column_name="notes",
        column_class=Text,
        params={"default": ""},
    )

    return manager
