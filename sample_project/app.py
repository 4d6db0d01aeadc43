"""The sample app: piccolo-admin, a JSON API, and the audit log over both."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from litestar import Litestar, get
from litestar.response import Redirect
from piccolo.apps.user.tables import BaseUser
from piccolo.engine.postgres import PostgresEngine
from piccolo_admin.endpoints import create_admin

from litestar_audit import AuditConfig, AuditPlugin, Track
from litestar_audit.admin import mount_admin
from settings import DATA, SIGNING_KEY
from shop.auth import auth, login, superusers_only
from shop.routes import api
from shop.tables import TABLES, BankAccount, Customer, Order, OrderLine, Product, ProductTag, Shop, Tag

audit = AuditConfig(
    track=[
        Shop,
        Product,
        Tag,
        ProductTag,
        Customer,
        Order,
        OrderLine,
        Track(BankAccount, mask=[BankAccount.iban]),
        Track(BaseUser, name="User", exclude=[BaseUser.last_login]),
    ],
    undo_guards=[superusers_only],
    spool_dir=DATA / "spool",
    signing_key=SIGNING_KEY.read_text(),
)


@asynccontextmanager
async def connection_pool(app: Litestar) -> AsyncIterator[None]:
    engine = Product._meta.db
    if isinstance(engine, PostgresEngine):
        await engine.start_connection_pool()
    yield
    if isinstance(engine, PostgresEngine):
        await engine.close_connection_pool()


@get("/", include_in_schema=False)
async def home() -> Redirect:
    return Redirect("/admin/")


admin = create_admin([*TABLES, BaseUser], site_name="Sample shop")

app = Litestar(
    [home, login, api, mount_admin(admin, path="/admin")],
    plugins=[AuditPlugin(audit)],
    on_app_init=[auth.on_app_init],
    lifespan=[connection_pool],
)
