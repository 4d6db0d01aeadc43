from typing import Any

import pytest
from litestar import Litestar, Request, Response, route
from litestar.exceptions import HTTPException

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin, InMemoryAuditRepository

METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"]


@route(["/admin/api/models/{rest:path}", "/shop/{rest:path}"], http_method=METHODS, status_code=200)
async def anything(request: Request) -> Response[Any]:
    """Answers as the header X-Answer asks, with the length of the body that it received."""
    answer = request.headers.get("x-answer", "200")
    if answer == "crash":
        raise RuntimeError("sample secret in a message")
    if int(answer) >= 400:
        raise HTTPException(status_code=int(answer))
    received = sum([len(chunk) async for chunk in request.stream()])
    return Response({"id": 77, "received": received}, status_code=int(answer))


@pytest.fixture
def memory_repository():
    return InMemoryAuditRepository()


@pytest.fixture
def make_app(memory_repository):
    def make(*handlers, app=None, **options):
        plugin = AuditPlugin(
            AuditConfig(repository=memory_repository, middleware=AuditMiddlewareConfig(**options))
        )
        settings = {"request_max_body_size": None, "logging_config": None, **(app or {})}
        return Litestar(list(handlers) or [anything], plugins=[plugin], **settings)

    return make
