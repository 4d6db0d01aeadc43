"""Who is acting right now: set for each request, and by `audit_context` for jobs and scripts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol

from litestar_audit.core.ids import new_id


class Attribution(NamedTuple):
    """Who is acting and from where, as an entry or a tracked write records it."""

    actor_id: Any = None
    actor_email: str | None = None
    ip_address: str | None = None
    user_agent: str | None = None
    request_id: str | None = None
    metadata: Mapping[str, Any] = {}
    # The request's method and path. Only triggers copy these to an entry's metadata, because code that makes
    # an entry chooses the metadata itself.
    route: Mapping[str, Any] = {}


class Source(Protocol):
    """A request or an `audit_context` block, which can say who is acting."""

    def attribution(self) -> Attribution:
        """Return who is acting now. Each write asks anew, because authentication may finish mid-request."""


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
    """Name the actor of the tracked writes and the entries that are made in a `with` block.

    Use it in jobs and scripts, as in `with audit_context(actor_id="nightly-job", reason="month end"):`.
    Inside a request or another block, it inherits the values that it does not set.

    Args:
        actor_id: The id of whoever is acting. Giving this or `actor_email` replaces both inherited values.
        actor_email: The actor's email.
        ip_address: The address that the work was asked for from.
        user_agent: The program that asked for the work.
        request_id: Groups the block's entries. By default it is inherited, or else a new id is made.
        **metadata: Added to the `metadata` of each entry.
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
