"""A few tables, and piccolo-admin's own, bound to a test's database."""

from contextlib import asynccontextmanager

from piccolo.apps.user.tables import BaseUser
from piccolo.columns import Integer, Text, Varchar
from piccolo.table import Table, create_db_tables
from piccolo_api.mfa.authenticator.tables import AuthenticatorSecret
from piccolo_api.session_auth.tables import SessionsBase


class Product(Table):
    name = Varchar()
    stock = Integer()


class StockNote(Table):
    text = Text()
    photo = Varchar()


TABLES = (Product, StockNote, BaseUser, SessionsBase, AuthenticatorSecret)


@asynccontextmanager
async def shop_on(engine):
    for table in TABLES:
        table._meta.db = engine
    await create_db_tables(Product, StockNote, AuthenticatorSecret, if_not_exists=True)
    try:
        yield
    finally:
        for table in TABLES:
            table._meta.db = None
