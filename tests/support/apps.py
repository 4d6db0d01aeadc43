"""Runs an app in the test's own event loop."""

import asyncio
import inspect
from contextlib import asynccontextmanager

import httpx


@asynccontextmanager
async def running(app, peer="198.51.100.7", root_path=""):
    transport = httpx.ASGITransport(
        app, client=(peer, 50000), root_path=root_path, raise_app_exceptions=False
    )
    async with app.lifespan(), httpx.AsyncClient(transport=transport, base_url="http://testserver") as client:
        yield client


async def call(app, method, path, chunks=(b"",), headers=(), query=b"", send=None):
    """One request in raw ASGI, for what no HTTP client would send. Returns the response's messages."""
    waiting, sent, answered = iter(chunks), [], asyncio.Event()
    chunk = next(waiting)

    async def receive():
        nonlocal chunk
        if chunk is None:
            await answered.wait()
            return {"type": "http.disconnect"}
        body, chunk = chunk, next(waiting, None)
        return {"type": "http.request", "body": body, "more_body": chunk is not None}

    async def keep(message):
        sent.append(message)
        if send:
            await send(message)
        if message["type"] == "http.response.body" and not message.get("more_body"):
            answered.set()

    scope = {"type": "http", "method": method, "path": path, "raw_path": b"/", "query_string": query}
    scope |= {"headers": list(headers), "client": ("198.51.100.7", 1), "server": ("testserver", 80)}
    await app({**scope, "scheme": "http", "root_path": "", "http_version": "1.1"}, receive, keep)
    return sent


async def eventually(condition, seconds=60):
    """Waits for background work. The limit only keeps a failure from hanging the suite."""
    async with asyncio.timeout(seconds):
        while True:
            result = condition()
            if result := await result if inspect.isawaitable(result) else result:
                return result
            await asyncio.sleep(0.02)


def logged_in_as(user):
    def middleware(app):
        async def authenticate(scope, receive, send):
            scope["user"] = user
            await app(scope, receive, send)

        return authenticate

    return middleware
