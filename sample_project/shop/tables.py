from piccolo.columns import JSON, ForeignKey, Integer, Numeric, Serial, Text, Varchar
from piccolo.columns.readable import Readable
from piccolo.table import Table


class Product(Table):
    id: Serial
    name = Varchar()
    price = Numeric(digits=(10, 2))
    stock = Integer()
    description = Text()
    attributes = JSON()

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s", columns=[cls.name])


class Customer(Table):
    id: Serial
    name = Varchar()
    email = Varchar()
    iban = Varchar(length=34)
    notes = Text()

    @classmethod
    def get_readable(cls) -> Readable:
        return Readable(template="%s", columns=[cls.name])


class Order(Table, tablename="shop_order"):
    id: Serial
    customer = ForeignKey(Customer)
    product = ForeignKey(Product)
    quantity = Integer(default=1)
    status = Varchar(length=20, default="placed")
