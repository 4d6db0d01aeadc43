"""The sample app: piccolo-admin, a JSON API, the audit log over both, and each shop's own part of it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from litestar import Litestar, get
from litestar.plugins.jinja import JinjaTemplateEngine
from litestar.response import Redirect
from litestar.template import TemplateConfig
from piccolo.apps.user.tables import BaseUser
from piccolo.engine.postgres import PostgresEngine
from piccolo_admin.endpoints import create_admin

from litestar_audit import (
    AuditConfig,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    AuditViewer,
    Track,
)
from litestar_audit.admin import mount_admin
from settings import DATA, SIGNING_KEY
from shop.auth import auth, login, managers_only, superusers_only
from shop.back_office import TEMPLATES, back_office
from shop.routes import api
from shop.tables import TABLES, BankAccount, Customer, Order, OrderLine, Product, ProductTag, Shop, Tag

shop_log = AuditViewer(
    path="/shop/audit",
    guards=[managers_only],
    scope=lambda request: AuditQueryFilters(tenant_id=request.user.shop_id),
    template_dir=TEMPLATES,
    login_url="/shop/login",
)
audit = AuditConfig(
    track=[
        Track(Shop, tenant=Shop.id),
        Track(Product, soft_delete=Product.is_deleted),
        Tag,
        ProductTag,
        Track(Customer, tenant=Customer.shop),
        Track(Order, tenant=Order.shop),
        Track(OrderLine, tenant=OrderLine.shop),
        Track(BankAccount, tenant=BankAccount.shop, mask=[BankAccount.iban]),
        Track(BaseUser, name="User", exclude=[BaseUser.last_login]),
    ],
    middleware=AuditMiddlewareConfig(get_tenant=lambda request: request.user.shop_id),
    viewers=[shop_log],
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
    [home, login, api, back_office, mount_admin(admin, path="/admin")],
    plugins=[AuditPlugin(audit)],
    on_app_init=[auth.on_app_init],
    template_config=TemplateConfig(directory=TEMPLATES, engine=JinjaTemplateEngine),
    lifespan=[connection_pool],
)
