"""It does not matter whether the app's other plugins come before or after ours."""

import pytest
from litestar import Litestar, delete
from litestar.plugins import InitPlugin
from litestar.security.jwt import JWTAuth
from piccolo_admin.endpoints import create_admin

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin
from litestar_audit.admin import mount_admin
from tests.support.apps import running
from tests.support.shop import Product

pytestmark = pytest.mark.only("sqlite")

AUTH = JWTAuth(retrieve_user_handler=lambda token, _: {"id": token.sub}, token_secret="x" * 32)


class Changes(InitPlugin):
    def __init__(self, change):
        self.change = change

    def on_app_init(self, app_config):
        self.change(app_config)
        return app_config


def adding(plugin):
    return Changes(lambda config: config.plugins.append(plugin))


@pytest.mark.parametrize(
    "order",
    [
        lambda ours, theirs: [theirs, ours],
        lambda ours, theirs: [ours, theirs],
        lambda ours, theirs: [ours, adding(adding(theirs))],
        lambda ours, theirs: [adding(ours), adding(theirs)],
    ],
    ids=["before", "after", "added by later plugins", "both added"],
)
async def test_what_a_plugins_authentication_refuses_is_recorded(shop, store, order):
    @delete("/teams", audit_model="Team")
    async def remove() -> None: ...

    ours = AuditPlugin(AuditConfig(middleware=AuditMiddlewareConfig(log_successful_only=False)))
    app = Litestar(
        [remove, mount_admin(create_admin([Product]))], plugins=order(ours, Changes(AUTH.on_app_init))
    )
    async with running(app) as client:
        assert (await client.delete("/teams")).status_code == 401
        await client.delete("/teams", headers={"authorization": f"Bearer {AUTH.create_token('9')}"})
        # Only the guard that runs on the second try, which accepts the admin's login, says this.
        assert (await client.get("/admin/audit")).json()["detail"] == "Log in to read the audit log."
    assert [(e.outcome, e.actor_id) for e in await store.query()] == [("success", "9"), ("denied", None)]


async def test_tables_that_a_later_plugin_creates_are_tracked(shop, store):
    async def create():
        await Product.create_table()

    await Product.alter().drop_table()
    plugins = [AuditPlugin(AuditConfig(track=[Product])), Changes(lambda c: c.on_startup.append(create))]
    async with running(Litestar(plugins=plugins)):
        await Product.insert(Product(name="Mug"))
    assert (await store.query())[0].action == "create"
