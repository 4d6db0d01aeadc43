"""What every worker uses, so that all are timed alike. Standard library only."""

import asyncio
import inspect
import json
import sys
import time
from collections.abc import Awaitable, Callable
from typing import Any


def serve(functions: dict[str, Any]) -> None:
    """Answers each line of standard input, a JSON call, with a line of JSON."""
    answers, sys.stdout = sys.stdout, sys.stderr
    with asyncio.Runner() as runner:
        for line in sys.stdin:
            name, arguments = json.loads(line)
            result = functions[name](*arguments)
            print(
                json.dumps(runner.run(result) if inspect.iscoroutine(result) else result),
                file=answers,
                flush=True,
            )


def entry_fields(n: int) -> dict[str, Any]:
    return {
        "actor_id": str(n % 50),
        "actor_email": f"user{n % 50}@example.com",
        "model_name": "Product",
        "record_id": str(n),
        "changes": {"price": {"old": "12.00", "new": "14.50"}, "stock": {"old": n, "new": n + 1}},
        "metadata": {"method": "PATCH", "path": f"/admin/api/models/Product/{n}"},
        "ip_address": f"192.0.2.{n % 250}",
        "user_agent": "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
    }


async def calls_a_second(call: Callable[[int], Awaitable[object]], callers: int, seconds: float) -> float:
    count = 0
    start = time.perf_counter()

    async def caller() -> None:
        nonlocal count
        while time.perf_counter() - start < seconds:
            count += 1
            await call(count)

    await asyncio.gather(*(caller() for _ in range(callers)))
    return count / (time.perf_counter() - start)


async def milliseconds(work: Awaitable[object]) -> float:
    start = time.perf_counter()
    await work
    return 1000 * (time.perf_counter() - start)
