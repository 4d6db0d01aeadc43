"""Who is acting right now: set for each request, and by `audit_context` for jobs and scripts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol

from litestar_audit.core.ids import new_id


class Attribution(NamedTuple):
    actor_id: Any = None
    actor_email: str | None = None
    ip_address: str | None = None
    user_agent: str | None = None
    request_id: str | None = None
    metadata: Mapping[str, Any] = {}
    # The request's method and path. Only triggers add these, since their entries have no author to do it.
    route: Mapping[str, Any] = {}


class Source(Protocol):
    def attribution(self) -> Attribution:
        """Asked at each write, because authentication may finish after the request began."""


current_source: ContextVar[Source | None] = ContextVar("litestar_audit_source", default=None)


class _BlockSource:
    def __init__(self, outer: Source | None, given: Attribution) -> None:
        self._outer = outer
        self._given = given

    def attribution(self) -> Attribution:
        given = self._given
        if self._outer is None:
            return given
        outer = self._outer.attribution()
        # The id and the email name one person, so they are replaced together.
        actor = outer if given.actor_id is None and given.actor_email is None else given
        return Attribution(
            actor.actor_id,
            actor.actor_email,
            given.ip_address or outer.ip_address,
            given.user_agent or outer.user_agent,
            given.request_id or outer.request_id,
            {**outer.metadata, **given.metadata},
            outer.route,
        )


@contextmanager
def audit_context(
    *,
    actor_id: Any = None,
    actor_email: str | None = None,
    ip_address: str | None = None,
    user_agent: str | None = None,
    request_id: str | None = None,
    **metadata: Any,
) -> Iterator[None]:
    """Attribute the tracked writes and the entries made in this block. Other keywords go to `metadata`.

    A block inside a request or another block keeps whatever it does not set, the request id included.
    """
    outer = current_source.get()
    if outer is None and request_id is None:
        request_id = new_id()
    given = Attribution(
        actor_id=actor_id,
        actor_email=actor_email,
        ip_address=ip_address,
        user_agent=user_agent,
        request_id=request_id,
        metadata=metadata,
    )
    token = current_source.set(_BlockSource(outer, given))
    try:
        yield
    finally:
        current_source.reset(token)
