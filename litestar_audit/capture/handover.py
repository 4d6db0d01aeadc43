"""What both audited engines share: the context they hand to the triggers, and Piccolo's query log."""

from collections.abc import Awaitable, Callable
from typing import Any

import msgspec
from piccolo.engine.base import Engine
from piccolo.querystring import QueryString

from litestar_audit.core import limits
from litestar_audit.core.context import current_source
from litestar_audit.core.entry import as_text
from litestar_audit.core.json_values import json_document
from litestar_audit.core.masking import Masking


def context_row(masking: Masking) -> tuple[str | None, ...]:
    """Actor id, email, address, user agent, request id and metadata, as the log stores them."""
    source = current_source.get()
    if source is None:
        return (None,) * 6
    who = source.attribution()
    metadata = {**who.route, **who.metadata}
    return (
        as_text(who.actor_id, limits.NAME),
        as_text(who.actor_email, limits.NAME),
        as_text(who.ip_address, limits.ADDRESS),
        as_text(who.user_agent, limits.USER_AGENT),
        as_text(who.request_id, limits.REQUEST_ID),
        msgspec.json.encode(json_document(metadata, masking, changes=False)).decode() if metadata else None,
    )


class Compiled(QueryString):
    """A statement that has been compiled once already. It prints as the user wrote it."""

    __slots__ = ("_compiled", "_shown")

    def __init__(self, sql: str, args: list[Any], shown: QueryString | str) -> None:
        self.query_type, self.table = getattr(shown, "query_type", "generic"), getattr(shown, "table", None)
        self._compiled = (sql, args)
        self._shown = shown

    def compile_string(self, engine_type: str = "postgres") -> tuple[str, list[Any]]:
        return self._compiled

    def __str__(self) -> str:
        return str(self._shown)


async def with_query_log(engine: Engine[Any], query: QueryString, run: Callable[[], Awaitable[Any]]) -> Any:
    query_id = engine.get_query_id()
    if engine.log_queries:
        engine.print_query(query_id=query_id, query=str(query))
    response = await run()
    if engine.log_responses:
        engine.print_response(query_id=query_id, response=response)
    return response
