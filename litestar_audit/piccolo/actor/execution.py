"""What both audited engines need to run a query as Piccolo's own would."""

from collections.abc import Awaitable, Callable
from typing import Any

from piccolo.engine.base import Engine
from piccolo.querystring import QueryString


class CompiledQuery(QueryString):
    """SQL and arguments that Piccolo need not compile again. It prints as `shown`, the user's own query."""

    __slots__ = ("_compiled", "_shown")

    def __init__(self, sql: str, args: list[Any], shown: QueryString | str) -> None:
        self.query_type, self.table = getattr(shown, "query_type", "generic"), getattr(shown, "table", None)
        self._compiled = (sql, args)
        self._shown = shown

    def compile_string(self, engine_type: str = "postgres") -> tuple[str, list[Any]]:
        """The SQL and its arguments, whatever `engine_type` is."""
        return self._compiled

    def __str__(self) -> str:
        return str(self._shown)


async def with_query_log(
    engine: Engine[Any], query: QueryString | str, run: Callable[[], Awaitable[Any]]
) -> Any:
    """Return the result of `run`, printing the query and the result if the engine is set to log them."""
    query_id = engine.get_query_id()
    if engine.log_queries:
        engine.print_query(query_id=query_id, query=str(query))
    response = await run()
    if engine.log_responses:
        engine.print_response(query_id=query_id, response=response)
    return response
