from contextlib import asynccontextmanager

import pytest
from litestar import Litestar
from piccolo.apps.user.tables import BaseUser
from piccolo_admin.endpoints import FormConfig, TableConfig, create_admin
from piccolo_api.encryption.providers import PlainTextProvider
from piccolo_api.media.local import LocalMediaStorage
from piccolo_api.mfa.authenticator.provider import AuthenticatorProvider
from pydantic import BaseModel

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin, Track
from litestar_audit.admin import mount_admin
from tests.support.admin import HASHED, PASSWORD
from tests.support.apps import running
from tests.support.shop import Product, StockNote


class Restock(BaseModel):
    amount: int


async def restock(request, data):
    await Product.update({Product.stock: Product.stock + data.amount}, force=True)


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    """A login would otherwise hash the password again with 600,000 iterations."""
    monkeypatch.setattr(BaseUser, "_pbkdf2_iteration_count", 1)


@pytest.fixture
async def admin(shop, tmp_path):
    for name, active, is_admin in (("ann", True, True), ("left", False, True), ("clerk", True, False)):
        rights = {"active": active, "admin": is_admin, "superuser": name == "ann"}
        await BaseUser(username=name, email=f"{name}@example.com", password=HASHED, **rights).save()
    await Product(name="Teapot", stock=1).save()
    return create_admin(
        [
            Product,
            TableConfig(StockNote, media_storage=[LocalMediaStorage(StockNote.photo, str(tmp_path))]),
            BaseUser,
        ],
        forms=[FormConfig("Restock", Restock, restock)],
        mfa_providers=[AuthenticatorProvider(PlainTextProvider(), recovery_code_count=1)],
    )


@pytest.fixture
def visit(admin):
    @asynccontextmanager
    async def visit(name="ann", app=None, home="/admin/", root_path="", **options):
        track = [Track(Product, name="Goods"), Track(BaseUser, exclude=["last_login", "password"])]
        config = AuditConfig(track=track, seal_interval=None, middleware=AuditMiddlewareConfig(**options))
        app = app or Litestar([mount_admin(admin)], plugins=[AuditPlugin(config)])
        async with running(app, root_path=root_path) as client:
            client.headers["x-csrftoken"] = (await client.get(home)).cookies["csrftoken"]
            if name:
                await client.post(f"{home}public/login/", json={"username": name, "password": PASSWORD})
            yield client

    return visit


@pytest.fixture
def story(store):
    async def story(*fields):
        entries = [entry for entry in (await store.query())[::-1] if not entry.action.startswith("audit.")]
        assert PASSWORD not in str(entries)
        values = [
            {**entry.to_dict(), **(entry.metadata or {}), "actor": (entry.actor_id, entry.actor_email)}
            for entry in entries
        ]
        return [tuple(map(value.get, fields)) for value in values]

    return story
