"""Requests through uvicorn, on 64 connections."""

import asyncio
import re
import time
from contextlib import ExitStack
from functools import partial
from itertools import product
from statistics import median

import asyncpg

from benchmarks.harness import PEER_PYTHON, Bench, interleaved, report
from tests.support.databases import Database
from tests.support.server import Server

CONNECTIONS = 64
COPIES = 5
BODY = '{"name":"Teapot"}'
_LENGTH = re.compile(rb"content-length: (\d+)")
_COUNT = "SELECT count(*) FROM admin_audit_log"


async def _send(port: int, path: str, count: int) -> None:
    """Plain sockets, so that the client takes as little of the two cores as it can."""
    head = f"POST {path} HTTP/1.1\r\nhost: 127.0.0.1\r\nuser-agent: Sample/1.0\r\n"
    request = f"{head}content-type: application/json\r\ncontent-length: {len(BODY)}\r\n\r\n{BODY}".encode()
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    for _ in range(count):
        writer.write(request)
        response = await reader.readuntil(b"\r\n\r\n")
        assert response.startswith(b"HTTP/1.1 201"), response
        await reader.readexactly(int(_LENGTH.search(response)[1]))
    writer.close()


async def _rate(server: Server, path: str, each: int, log: Database | None) -> float:
    """litestar-admin writes after it has answered, so the clock runs until every entry is stored."""
    connection = await asyncpg.connect(log.url) if log else None
    goal = await connection.fetchval(_COUNT) + CONNECTIONS * each if connection else 0
    start = time.perf_counter()
    await asyncio.gather(*(_send(server.port, path, each) for _ in range(CONNECTIONS)))
    end = time.perf_counter()
    while connection and await connection.fetchval(_COUNT) < goal:
        await asyncio.sleep(0.02)
        end = time.perf_counter()
    if connection:
        await connection.close()
    return CONNECTIONS * each / (end - start)


def rate(server: Server, path: str, each: int, log: Database | None = None) -> float:
    return asyncio.run(_rate(server, path, each, log))


def _not_audited(bench: Bench, log: Database) -> None:
    """Two processes of one app can differ by a tenth, so several of each take turns."""
    apps = ("app", "bare_app", "idle_middleware_app")
    with ExitStack() as stack:
        runs = {}
        for copy, app in product(range(COPIES), apps):
            server = stack.enter_context(Server(f"benchmarks.workers.ours:{app}", bench.environment(log)))
            runs[f"{app} {copy}"] = partial(rate, server, "/ping", 10)
        rates = interleaved(runs, 31)
    ours, bare, idle = (median(rates[f"{app} {copy}"] for copy in range(COPIES)) for app in apps)
    report("A POST that is not audited, against no plugin", "/s", ours, bare, at_least=0.95)
    report("  against a middleware that does nothing", "/s", ours, idle)


def run(bench: Bench) -> None:
    log, peer_log = bench.database("requests"), bench.database("peer_requests", migrated=False)
    _not_audited(bench, log)

    bench.worker("peer", peer_log, PEER_PYTHON)("create_table")
    start = bench.stack.enter_context
    ours = start(Server("benchmarks.workers.ours:app", bench.environment(log)))
    peer = start(Server("benchmarks.workers.peer:app", bench.environment(peer_log), python=PEER_PYTHON))
    # Our runs are long enough for each to hold a round of the sealer.
    path = "/admin/api/models/Product"
    runs = {"ours": partial(rate, ours, path, 300, log), "peer": partial(rate, peer, path, 40, peer_log)}
    rates = interleaved(runs, 5)
    report("A POST that the middleware records", "/s", rates["ours"], rates["peer"], at_least=5)
