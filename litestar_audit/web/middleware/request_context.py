"""One request, as the source of the actor and the address for whatever is written during it."""

import asyncio
import inspect
import logging
from collections.abc import Callable, Mapping, MutableMapping
from types import CodeType
from typing import Any, NamedTuple, cast
from uuid import UUID

from litestar.types import Scope

from litestar_audit.core import limits
from litestar_audit.core.context import (
    AFTER_REQUEST,
    Attribution,
    AttributionBlock,
    Source,
    overlay,
)
from litestar_audit.core.ids import new_id
from litestar_audit.core.text import storable
from litestar_audit.web.actor import ActorFinder, RequestActor, identify, is_orm_row
from litestar_audit.web.middleware.client_address import TrustedProxies
from litestar_audit.web.middleware.request_masking import safe_path
from litestar_audit.web.middleware.route_matching import whole_path
from litestar_audit.web.middleware.shared_state import SharedState
from litestar_audit.web.middleware.tenant_finder import TenantFinder

logger = logging.getLogger("litestar_audit")


# Finds the `audit_context` blocks that speak for a whole request, and not just for the code inside them.
#
# Litestar may run a dependency in a task of its own, from which no context variable reaches the handler,
# and it closes the dependency before the response is sent. So the request keeps a dependency's block
# itself.


class _Opening(NamedTuple):
    """Where a block was opened."""

    caller: CodeType
    task: asyncio.Task[Any] | None


class RequestBlocks:
    """Follows the blocks that are opened during one request."""

    def __init__(self) -> None:
        # The blocks that are open, and those of dependencies that have been closed, oldest first.
        self._openings: dict[AttributionBlock, _Opening] = {}
        self._closed_dependencies: set[AttributionBlock] = set()
        self._last_error: BaseException | None = None
        self._left_by_last_error: AttributionBlock | None = None

    def opened(self, block: AttributionBlock) -> None:
        """Remember that the calling code has entered `block`."""
        # A task or a thread that the app has started cannot be a dependency, so its blocks stay its own.
        if (caller := _litestar_caller()) is not None:
            self._openings[block] = _Opening(caller, _current_task())

    def closed(self, block: AttributionBlock, error: BaseException | None) -> None:
        """Remember that the calling code has left `block`, because of `error` if there is one."""
        if (opening := self._openings.get(block)) is None:
            return
        if _is_done(opening.task) or _litestar_caller() not in (opening.caller, None):
            # Litestar opened the block in one place and closes it in another, so it spans a `yield`.
            self._closed_dependencies.add(block)
            return
        del self._openings[block]
        if isinstance(error, Exception) and error is not self._last_error:
            self._last_error, self._left_by_last_error = error, block

    def of_dependencies(self) -> list[AttributionBlock]:
        """Return the blocks that the request's dependencies have yielded in, with the blocks around them.

        An open block is left out while its task runs, because that task's context variable already has it.
        """
        return [
            member
            for block, opening in self._openings.copy().items()
            if block in self._closed_dependencies or _is_done(opening.task)
            for member in block.with_enclosing()
        ]

    def left_by(self, error: BaseException) -> AttributionBlock | None:
        """Return the innermost block that `error` has passed through, if any."""
        return self._left_by_last_error if error is self._last_error else None


def _litestar_caller() -> CodeType | None:
    """Return the function of Litestar's that has called the running code, within the current task."""
    frame = inspect.currentframe()
    while frame is not None:
        package, _, _ = frame.f_globals.get("__name__", "").partition(".")
        if package == "litestar":
            return frame.f_code
        frame = None if package == "asyncio" else frame.f_back
    return None


def _current_task() -> asyncio.Task[Any] | None:
    try:
        return asyncio.current_task()
    except RuntimeError:
        # This thread has no event loop.
        return None


def _is_done(task: asyncio.Task[Any] | None) -> bool:
    return task is not None and task.done()


SCOPE_KEY = "litestar_audit.context"


class _RequestDetails(NamedTuple):
    """The parts of an attribution that cannot change during a request."""

    ip_address: str | None
    user_agent: str | None
    request_id: str
    route: Mapping[str, Any]


class _MountedUser(NamedTuple):
    """The user whom a mounted app has put in its own copy of the scope."""

    scope: Mapping[str, Any]
    finder: ActorFinder


class RequestContext:
    """Supplies the actor, the address and the request id to everything that is written during one request.

    Every request gets one, so it computes nothing until an entry needs it.
    """

    # The actor that a handler or the admin has named. It takes priority over the scope's user.
    actor: tuple[Any, str | None] | None = None
    # Whether an entry or a tracked write has used this context. If so, the request may be in the log already.
    has_written = False
    is_being_recorded = False
    # Whether the app has returned. A task that the request has started may go on using this context.
    has_ended = False
    # piccolo-admin's scope. When it is set, the host's own user does not count.
    user_scope: Mapping[str, Any] | None = None
    # Whether the audit pages have taken the scope's user from piccolo-admin's login.
    has_admin_login = False
    annotations: dict[str, Any] | None = None
    # The exception that an exception handler answered. The response's status may not show that it was raised.
    handled_error: Exception | None = None
    # The source of the actor at the time when the request arrived, such as a block around the whole app.
    surrounding: Source | None = None
    _blocks: RequestBlocks | None = None
    # Masks a secret key in the path. It is set when the request's model is known to have such a key.
    mask_key: Callable[[str], str] | None = None
    _details: _RequestDetails | None = None
    _finder: ActorFinder | None = None
    _tenant_finder: TenantFinder | None = None
    _mounted_user: _MountedUser | None = None

    def __init__(self, shared: SharedState, scope: MutableMapping[str, Any]) -> None:
        self.shared = shared
        self.scope = scope

    def attribution(self, within: AttributionBlock | None = None) -> Attribution:
        """Return the attribution for a write in the block `within`. Marks the request as having written."""
        self.has_written = True
        return self.describe(within)

    def describe(self, within: AttributionBlock | None = None) -> Attribution:
        """Return the current attribution in the block `within`, without counting it as a write."""
        attribution = self._without_blocks()
        if self._blocks is None:
            return attribution
        blocks = [*self._blocks.of_dependencies(), *(within.with_enclosing() if within else ())]
        return overlay(attribution, dict.fromkeys(blocks))

    def own_request_id(self) -> str:
        """Return the id that was made for this request, which a block may have replaced in its entries."""
        return self._request_details().request_id

    def block_opened(self, block: AttributionBlock) -> None:
        """Remember that the calling code has entered `block`."""
        self._blocks = self._blocks or RequestBlocks()
        self._blocks.opened(block)

    def block_closed(self, block: AttributionBlock, error: BaseException | None) -> None:
        """Remember that the calling code has left `block`, because of `error` if there is one."""
        if self._blocks is not None:
            self._blocks.closed(block, error)

    def block_left_by(self, error: BaseException) -> AttributionBlock | None:
        """Return the innermost block that `error` has passed through, if any."""
        return self._blocks.left_by(error) if self._blocks else None

    def _request_details(self) -> _RequestDetails:
        if self._details is None:
            scope = self.scope
            path = storable(safe_path(scope, whole_path(scope), self.shared.recorder.masking), limits.PATH)
            route: Mapping[str, Any] = {"method": scope.get("method", "WEBSOCKET"), "path": path}
            ip_address, user_agent = origin_of(scope, self.shared.proxies)
            self._details = _RequestDetails(ip_address, user_agent, new_id(), route)
        return self._details

    def _without_blocks(self) -> Attribution:
        details = self._request_details()
        route = details.route
        if self.mask_key:
            route = {**route, "path": self.mask_key(route["path"])}
        (actor_id, actor_email), metadata = self._actor()
        if self.has_ended:
            metadata[AFTER_REQUEST] = True
        own = Attribution(
            actor_id, actor_email, details.ip_address, details.user_agent, details.request_id, metadata, route
        )
        if tenants := self._tenants():
            own = own._replace(tenant_id=tenants.find())
            if tenants.error:
                own = own._replace(metadata={**metadata, "tenant_error": tenants.error})
        # A block around the whole app supplies what the request lacks. A closed block, or one of another
        # request, is only a leftover in the context that the server has given to this request.
        around = self.surrounding
        if isinstance(around, AttributionBlock) and around.is_open and around.request is None:
            return around.attribution().overlaid(own)
        return own

    def remember_actor(self) -> None:
        """Read the actor and the tenant now, while the user's object is as the authentication left it."""
        self._finder = self._finder or ActorFinder()
        self._finder.remember(*self._where_to_look())
        if tenants := self._tenants():
            tenants.remember()

    def name_actor(self, actor: Any) -> None:
        """Credit the rest of the request to `actor`, and to their tenant."""
        self.actor = identify(actor)
        if tenants := self._tenants():
            tenants.follow(None if type(actor) is tuple or isinstance(actor, str | int | UUID) else actor)

    def _tenants(self) -> TenantFinder | None:
        """Return what finds the request's tenant. The users of piccolo-admin are staff, and have none."""
        get_tenant = self.shared.config.get_tenant
        if get_tenant is None or self.user_scope is not None or self.has_admin_login:
            return None
        self._tenant_finder = self._tenant_finder or TenantFinder(get_tenant, self.scope)
        return self._tenant_finder

    def remember_mounted_user(self, user: Any) -> None:
        """Remember the user whom a mounted app has authenticated."""
        mounted = self._mounted_user = _MountedUser({"user": user}, ActorFinder())
        if is_orm_row(user):
            mounted.finder.remember(mounted.scope, None)

    def _actor(self) -> tuple[tuple[Any, str | None], dict[str, Any]]:
        """Return the actor, and the metadata that says why there is none."""
        if self.actor is not None:
            return self.actor, {}
        finder = self._finder = self._finder or ActorFinder()
        actor = finder.find(*self._where_to_look())
        # A mounted app's user outranks the host's, but not an answer from the host's `get_actor`.
        mounted = self._mounted_user
        asks_mount = self.shared.config.get_actor is None or actor == RequestActor()
        if mounted and asks_mount and (own := mounted.finder.find(mounted.scope, None)) != RequestActor():
            return own, {}
        return actor, {"actor_error": finder.error} if finder.error else {}

    def _where_to_look(self) -> tuple[Mapping[str, Any], Callable[[Any], Any] | None]:
        """Return the scope that holds the user, and the host's function for finding the user in it."""
        if self.user_scope is not None:
            return self.user_scope, None
        return self.scope, self.shared.config.get_actor


async def remember_handled_error(error: Exception, scope: Scope) -> None:
    """Remember the exception of a recorded request. The plugin adds this to Litestar's `after_exception`."""
    context = cast(RequestContext | None, scope.get(SCOPE_KEY))
    if context is not None and context.is_being_recorded:
        context.handled_error = error


def header_of(scope: MutableMapping[str, Any], name: bytes) -> str | None:
    """Return the first value of a request header, or None. `name` must be in lower case."""
    value: bytes | None = next((value for key, value in scope["headers"] if key == name), None)
    return None if value is None else value.decode(errors="backslashreplace")


def origin_of(scope: MutableMapping[str, Any], proxies: TrustedProxies) -> tuple[str | None, str | None]:
    """Return the client's address and its user agent."""
    host, *_ = scope.get("client") or (None,)
    return proxies.client(host, scope["headers"]), header_of(scope, b"user-agent")
