"""The app that tests run in processes of their own. AUDIT_SETTINGS holds more of `AuditConfig`, as JSON."""

import json
import os
from typing import Any

from litestar import Litestar, Request, get, post
from litestar.params import FromPath

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin
from tests.support.shop import Product

SETTINGS = {"track": [Product], "guards": [], **json.loads(os.environ.get("AUDIT_SETTINGS", "{}"))}


@post("/notes/{name:str}", audit_action="note", audit_model="Note")
async def note(name: FromPath[str]) -> None:
    """Only the middleware records this."""


@post("/products/{name:str}", audit_model=Product)
async def create(name: FromPath[str]) -> None:
    await Product.insert(Product(name=name))


@get("/pid")
async def pid() -> int:
    return os.getpid()


def get_actor(request: Request[Any, Any, Any]):
    return request.headers.get("x-user")


async def start_pool():
    if Product._meta.db.engine_type == "postgres":
        await Product._meta.db.start_connection_pool(min_size=0, max_size=5)


app = Litestar(
    [note, create, pid],
    plugins=[AuditPlugin(AuditConfig(middleware=AuditMiddlewareConfig(get_actor=get_actor), **SETTINGS))],
    on_startup=[start_pool],
)
