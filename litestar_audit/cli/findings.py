"""What `check` prints. Each of its checks is a function that yields findings."""

from collections.abc import AsyncIterator, Callable, Iterable
from typing import Literal, NamedTuple

from litestar_audit.cli.common import say
from litestar_audit.core.errors import AuditError
from litestar_audit.wiring import Wiring


class Finding(NamedTuple):
    label: Literal["ok", "warn", "FAIL"]
    text: str


Check = Callable[[Wiring], AsyncIterator[Finding]]


def ok(text: str) -> Finding:
    return Finding("ok", text)


def warning(text: str) -> Finding:
    """Something to look into, which leaves the exit code at 0."""
    return Finding("warn", text)


def failure(text: str) -> Finding:
    return Finding("FAIL", text)


async def report(wiring: Wiring, checks: Iterable[Check]) -> bool:
    """Print the findings, and return whether none is a failure. A check that raises AuditError has failed."""
    passed = True
    for check in checks:
        async for finding in _findings(wiring, check):
            say(f"{finding.label:<4}  {finding.text}")
            passed = passed and finding.label != "FAIL"
    return passed


async def _findings(wiring: Wiring, check: Check) -> AsyncIterator[Finding]:
    try:
        async for finding in check(wiring):
            yield finding
    except AuditError as error:
        yield failure(str(error))
