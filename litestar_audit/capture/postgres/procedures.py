"""Tells whether a CALL or a DO block may end its transaction. It cannot do so inside one of ours."""

import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

from litestar_audit.capture.write_detection import without_comments

_SOURCES = """
    SELECT prosrc AS source, lanname::text AS language
    FROM pg_catalog.pg_proc JOIN pg_catalog.pg_language AS l ON l.oid = prolang
    WHERE prokind = 'p' AND lower(proname) = ANY($1::text[])"""
_ENDS_TRANSACTION = re.compile(r"(?<![a-z])(?:commit|rollback)\b", re.IGNORECASE)
_NAME = r'(?:"(?:[^"]|"")+"|[\w$]+)'
_CALLED = re.compile(rf"\bCALL\b\s*(?:{_NAME}\s*\.\s*)*({_NAME})", re.IGNORECASE)

Fetch = Callable[[str, list[str]], Awaitable[Sequence[Mapping[str, Any]]]]


async def may_end_transaction(sql: str, fetch: Fetch) -> bool:
    """Whether `sql`, or a procedure that it calls at any depth, mentions COMMIT or ROLLBACK.

    A mention in a comment or a string counts too, and so does a procedure that is written in C.
    """
    sources = [sql]
    seen: set[str] = set()
    while not any(map(_ENDS_TRANSACTION.search, sources)):
        names = {name for source in sources for name in _called(source)} - seen
        if not names:
            return False
        seen |= names
        procedures = await fetch(_SOURCES, list(names))
        if any(procedure["language"] in ("c", "internal") for procedure in procedures):
            return True
        sources = [procedure["source"] for procedure in procedures]
    return True


def _called(source: str) -> list[str]:
    names = _CALLED.findall(without_comments(source, "postgres"))
    return [(name[1:-1].replace('""', '"') if name[0] == '"' else name).lower() for name in names]
