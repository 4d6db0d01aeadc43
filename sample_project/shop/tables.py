"""Two shops sell from one catalogue. Each has its own customers, orders and order lines."""

from enum import Enum

from piccolo.apps.user.tables import BaseUser
from piccolo.columns import (
    JSON,
    M2M,
    Boolean,
    ForeignKey,
    Integer,
    LazyTableReference,
    Numeric,
    Serial,
    Text,
    Varchar,
)
from piccolo.columns.base import OnDelete
from piccolo.columns.choices import Choice
from piccolo.columns.readable import Readable
from piccolo.table import Table


class Shop(Table):
    id: Serial
    name = Varchar()
    manager = ForeignKey(BaseUser, on_delete=OnDelete.set_null)

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s", columns=[cls.name])


class Product(Table):
    id: Serial
    name = Varchar()
    price = Numeric(digits=(10, 2))
    stock = Integer()
    description = Text()
    attributes = JSON()
    # Order lines point at a product, so the API only marks it as deleted.
    is_deleted = Boolean()
    tags = M2M(LazyTableReference("ProductTag", module_path=__name__))

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s", columns=[cls.name])


class Tag(Table):
    id: Serial
    name = Varchar()

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s", columns=[cls.name])


class ProductTag(Table):
    id: Serial
    product = ForeignKey(Product)
    tag = ForeignKey(Tag)


class BankAccount(Table):
    """The IBAN is masked, so no undo could put it back. Here it outlives a customer who is deleted."""

    id: Serial
    shop = ForeignKey(Shop)
    holder = Varchar()
    iban = Varchar(length=34)

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s", columns=[cls.holder])


class Customer(Table):
    id: Serial
    shop = ForeignKey(Shop)
    name = Varchar()
    email = Varchar()
    bank_account = ForeignKey(BankAccount, on_delete=OnDelete.set_null)
    notes = Text()

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s", columns=[cls.name])


class Delivery(Enum):
    post = Choice(1, "Standard post")
    courier = Choice(2, "Express courier")
    collection = Choice(3, "Collection")


class Order(Table, tablename="shop_order"):
    id: Serial
    shop = ForeignKey(Shop)
    number = Varchar(length=20)
    customer = ForeignKey(Customer)
    status = Varchar(length=20, default="placed")
    delivery = Integer(default=1, choices=Delivery)

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s for %s", columns=[cls.number, cls.customer._.name])


class OrderLine(Table):
    id: Serial
    shop = ForeignKey(Shop)
    order = ForeignKey(Order)
    product = ForeignKey(Product)
    quantity = Integer(default=1)

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s in %s", columns=[cls.product._.name, cls.order._.number])


# Each comes after the tables that it points at.
TABLES: list[type[Table]] = [Shop, Product, Tag, ProductTag, BankAccount, Customer, Order, OrderLine]
