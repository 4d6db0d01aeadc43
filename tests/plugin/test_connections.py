"""Clients that leave, sockets that stay, and work that outlasts the response."""

import asyncio
import socket
from contextlib import asynccontextmanager

import pytest
import uvicorn
from litestar import Litestar, Request, Response, WebSocket, get, post, websocket
from litestar.background_tasks import BackgroundTask
from litestar.response import Stream
from litestar.testing import TestClient

from litestar_audit import (
    AuditAction,
    AuditConfig,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    DatabaseAuditLogger,
    audit_admin_action,
)
from tests.support.apps import eventually, running
from tests.support.shop import Product

pytestmark = pytest.mark.only("sqlite")


def app_with(*handlers):
    middleware = AuditMiddlewareConfig(
        get_actor=lambda connection: connection.headers.get("x-user"), include_request_body=True
    )
    config = AuditConfig(track=[Product], middleware=middleware, seal_interval=None)
    return Litestar(handlers, plugins=[AuditPlugin(config)], logging_config=None)


@asynccontextmanager
async def connected(app):
    """A raw connection to uvicorn, which is then shut down in good order."""
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        serving = asyncio.create_task(server.serve([listener]))
        try:
            await eventually(lambda: server.started)
            yield await asyncio.open_connection(*listener.getsockname())
        finally:
            server.should_exit = True
            await serving


async def test_a_download_that_the_client_abandons_is_recorded(shop, store):
    async def rows():
        yield b"some rows"
        await asyncio.Event().wait()

    @get("/report", audit_action="export")
    async def report() -> Stream:
        return Stream(rows())

    async with connected(app_with(report)) as (reader, writer):
        writer.write(b"GET /report HTTP/1.1\r\nHost: localhost\r\nX-User: 7\r\n\r\n")
        await reader.readuntil(b"some rows")
        writer.close()
    [entry] = await store.query(AuditQueryFilters(action="export"))
    assert (entry.actor_id, entry.metadata["interrupted"]) == ("7", True)


async def test_a_client_that_leaves_before_the_answer_is_recorded_by_shutdown(shop, store):
    entered = asyncio.Event()

    @post("/reset", audit_action="password_reset_request")
    async def reset(request: Request) -> None:
        entered.set()
        while (await request.receive())["type"] != "http.disconnect":
            pass

    async with connected(app_with(reset)) as (_, writer):
        writer.write(b"POST /reset HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n{")
        await entered.wait()
        writer.close()
    [entry] = await store.query(AuditQueryFilters(action=AuditAction.PASSWORD_RESET_REQUEST))
    assert entry.metadata["request_body_omitted"]["reason"] == "not received in full"


async def test_a_write_from_a_websocket_has_its_actor(shop, store):
    @websocket("/live")
    async def live(socket: WebSocket) -> None:
        await socket.accept()
        await Product.insert(Product(name=await socket.receive_text()))
        await socket.send_text("saved")
        await socket.close()

    with (
        TestClient(app_with(live)) as client,
        client.websocket_connect("/live", headers={"x-user": "7"}) as session,
    ):
        session.send_text("Mug")
        session.receive_text()
    [entry] = await store.query(AuditQueryFilters(action="create"))
    assert (entry.actor_id, entry.metadata) == ("7", {"method": "WEBSOCKET", "path": "/live"})


async def test_a_write_from_a_background_task_has_the_requests_actor_and_id(shop, store):
    async def restock():
        await Product.insert(Product(name="Mug"))

    @post("/restock", audit_action="restock")
    async def start() -> Response[None]:
        return Response(None, background=BackgroundTask(restock))

    async with running(app_with(start)) as client:
        await client.post("/restock", headers={"x-user": "7"})
    written, asked = await store.query(AuditQueryFilters(actor_id=7))
    assert (asked.action, written.action, written.request_id) == ("restock", "create", asked.request_id)


async def test_a_handler_may_log_through_a_store_of_its_own(shop, store):
    @post("/admin/api/custom-action")
    async def custom_action(request: Request) -> None:
        entry = await audit_admin_action(
            connection=request,
            action=AuditAction.BULK_ACTION,
            model_name="CustomModel",
            metadata={"custom_field": "custom_value"},
        )
        await DatabaseAuditLogger().log(entry)

    async with running(app_with(custom_action)) as client:
        await client.post("/admin/api/custom-action", headers={"x-user": "7"})
    [entry] = await store.query(AuditQueryFilters(model_name="CustomModel"))
    assert (entry.action, entry.actor_id, entry.ip_address) == ("bulk_action", "7", "198.51.100.7")
    assert entry.metadata == {"custom_field": "custom_value"}
