"""Apps with viewers, the tables of two shops, and a store as one was written against the first release."""

from dataclasses import fields

from litestar import Litestar
from sqlalchemy import Column, ForeignKey, Integer, MetaData, String, Table, text

from litestar_audit import (
    AuditConfig,
    AuditPlugin,
    AuditQueryFilters,
    AuditViewer,
    InMemoryAuditRepository,
    Track,
)
from tests.support.apps import logged_in_as
from tests.web.harness import client_of

PATH = "/settings/audit"
MEMBER = {"id": 7, "email": "ann@acme.example", "org": "acme"}
SCHEMA = MetaData()


def _table(name, *columns):
    return Table(name, SCHEMA, Column("id", Integer, primary_key=True, autoincrement=False), *columns)


PRODUCT = _table("product", Column("name", String), Column("price", Integer))
CUSTOMER = _table("customer", Column("org", String), Column("name", String), Column("city", String))
SALE = _table(
    "sale",
    Column("org", String),
    Column("title", String),
    Column("customer", ForeignKey("customer.id")),
    Column("product", ForeignKey("product.id")),
)


def tracks():
    return [PRODUCT, Track(CUSTOMER, tenant=CUSTOMER.c.org), Track(SALE, tenant=SALE.c.org)]


def run(models, script):
    for statement in script.split(";"):
        models.session.execute(text(statement))
    models.session.commit()


def own_tenant(request):
    return AuditQueryFilters(tenant_id=request.user["org"])


def viewer(scope=own_tenant, path=PATH, guards=(), **settings):
    return AuditViewer(path, guards, scope, **settings)


def app_with(repository, *viewers, user=MEMBER, handlers=(), **settings):
    config = AuditConfig(repository=repository, viewers=viewers or [viewer()], **settings)
    middleware = [logged_in_as(user)] if user else []
    return Litestar(list(handlers), plugins=[AuditPlugin(config)], middleware=middleware, logging_config=None)


def client_with(repository, *viewers, **settings):
    return client_of(app_with(repository, *viewers, **settings))


class ReleasedStore(InMemoryAuditRepository):
    """Ignores the filters that are newer than it is, and sums up the whole log."""

    NEWER = ("tenant_id", "search", "changed_field", "old_value", "new_value")

    def _known(self, filters):
        names = (field.name for field in fields(AuditQueryFilters) if field.name not in self.NEWER)
        return AuditQueryFilters(**{name: getattr(filters or AuditQueryFilters(), name) for name in names})

    async def query(self, filters):
        return await super().query(self._known(filters))

    async def count(self, filters=None):
        return await super().count(self._known(filters))

    async def choices(self):
        return await super().choices()

    async def summary(self, *, days=30, last_day=None):
        return await super().summary(days=days, last_day=last_day)
