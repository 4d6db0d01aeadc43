"""Who is acting right now: set for each request, and by `audit_context` for jobs and scripts."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import Any, NamedTuple, Protocol
from uuid import UUID

from litestar_audit.core.ids import new_id
from litestar_audit.core.json_values import format_value

# The key in the metadata of an entry that a task made after the request that started the task had ended.
AFTER_REQUEST = "after_request"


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
    # None inherits the tenant, and an empty text says that there is none.
    tenant_id: str | None = None

    def overlaid(self, inner: "Attribution") -> "Attribution":
        """Return this attribution with the values that `inner` sets in place of its own."""
        values = {name: value for name, value in inner._asdict().items() if value}
        if inner.names_actor():
            # The id and the email name one person, so they are replaced together.
            values |= {"actor_id": inner.actor_id, "actor_email": inner.actor_email}
        if inner.tenant_id is not None:
            values["tenant_id"] = inner.tenant_id
        values["metadata"] = {**self.metadata, **inner.metadata}
        return self._replace(**values)

    def names_actor(self) -> bool:
        """Whether it has an actor's id or email."""
        return self.actor_id is not None or self.actor_email is not None


class RequestSource(Protocol):
    """A request, which can say who is acting, and follows the blocks that are opened during it."""

    has_ended: bool

    def attribution(self, within: "AttributionBlock | None" = None) -> Attribution:
        """Return who is acting now, for code that runs in the block `within`.

        Each write asks anew, because authentication may finish mid-request.
        """

    def block_opened(self, block: "AttributionBlock") -> None:
        """Remember that the calling code has entered `block`."""

    def block_closed(self, block: "AttributionBlock", error: BaseException | None) -> None:
        """Remember that the calling code has left `block`, because of `error` if there is one."""


class AttributionBlock:
    """A `with` block that sets part of the attribution, inside the request or the block `outer`."""

    def __init__(self, given: Attribution, outer: "Source | None") -> None:
        self.given = given
        self.request: RequestSource | None = outer.request if isinstance(outer, AttributionBlock) else outer
        self.is_open = True
        # Whether it was closed from another context than its own, which therefore still refers to it.
        self.is_stranded = False
        self._enclosing: list[AttributionBlock] = (
            outer.with_enclosing() if isinstance(outer, AttributionBlock) else []
        )
        self._is_after_request = self.request is not None and self.request.has_ended
        if self._is_after_request and given.names_actor():
            # A worker that outlives its request has said whose job this is, so the request has no part in it.
            self.request = None
            self._enclosing = [block for block in self._enclosing if block._is_after_request]
        inherits = self.request is not None or any(
            block.given.request_id and not block.is_stranded for block in self._enclosing
        )
        # A tenant's block may span many jobs, so it does not make one request of them.
        if given.request_id is None and given.tenant_id is None and not inherits:
            self.given = given._replace(request_id=new_id())

    def with_enclosing(self) -> "list[AttributionBlock]":
        """Return the blocks around this one, outermost first, and then this one."""
        return [*self._enclosing, self]

    def attribution(self) -> Attribution:
        """Return who is acting now, for code that runs in this block."""
        if self.request is not None:
            return self.request.attribution(self)
        return overlay(None, [block for block in self.with_enclosing() if not block.is_stranded])


Source = RequestSource | AttributionBlock

current_source: ContextVar[Source | None] = ContextVar("litestar_audit_source", default=None)


def overlay(base: Attribution | None, blocks: Iterable[AttributionBlock]) -> Attribution:
    """Return `base` with the values of each block laid over it in turn."""
    for block in blocks:
        base = block.given if base is None else base.overlaid(block.given)
    return base or Attribution()


@contextmanager
def attributed(given: Attribution) -> Iterator[None]:
    """Run a `with` block in which the values that `given` sets replace the inherited ones.

    The block may be closed from another task or thread than the one that opened it.
    """
    block = AttributionBlock(given, current_source.get())
    token = current_source.set(block)
    if block.request is not None:
        block.request.block_opened(block)
    error = None
    try:
        yield
    except BaseException as raised:
        error = raised
        raise
    finally:
        block.is_open = False
        if block.request is not None:
            block.request.block_closed(block, error)
        try:
            current_source.reset(token)
        except ValueError:
            block.is_stranded = True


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
    Inside a request or another block, it inherits the values that it does not set. A block that a
    dependency yields in, or that a middleware puts around the app, applies to all of the request's entries.

    Args:
        actor_id: The id of whoever is acting. Giving this or `actor_email` replaces both inherited values.
        actor_email: The actor's email.
        ip_address: The address that the work was asked for from.
        user_agent: The program that asked for the work.
        request_id: Groups the block's entries. By default it is inherited, or else a new id is made.
        **metadata: Added to the `metadata` of each entry.
    """
    given = Attribution(
        actor_id=actor_id,
        actor_email=actor_email,
        ip_address=ip_address,
        user_agent=user_agent,
        request_id=request_id,
        metadata=metadata,
    )
    with attributed(given):
        yield


def tenant_text(tenant_id: object) -> str:
    """A tenant's id as the triggers format it, or an empty text for None."""
    if isinstance(tenant_id, bool) or not isinstance(tenant_id, str | int | UUID | Enum | None):
        # The text of another object, such as an ORM's row, may be the same for two tenants.
        raise TypeError(f"A tenant's id is text, a whole number or a UUID, not {type(tenant_id).__name__}.")
    return "" if tenant_id is None else format_value(tenant_id)


@contextmanager
def tenant_context(tenant_id: str | int | UUID | Enum | None) -> Iterator[None]:
    """Name the tenant of the tracked writes and the entries that are made in a `with` block.

    It outranks the middleware's `get_tenant`, but not a row's own column in `Track(tenant=...)`. A block
    that a dependency yields in, or that a middleware puts around the app, applies to the whole request.

    Args:
        tenant_id: The tenant's id, which is stored as text. None or "" gives the entries no tenant.

    Raises:
        TypeError: `tenant_id` is another object, such as the tenant's row.
    """
    with attributed(Attribution(tenant_id=tenant_text(tenant_id))):
        yield
