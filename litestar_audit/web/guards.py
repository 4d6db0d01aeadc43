"""The guards of the pages and the API, with the default rule for who may read the log."""

import inspect
import logging
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any

from litestar import Request
from litestar.exceptions import (
    HTTPException,
    InternalServerException,
    NotAuthorizedException,
    PermissionDeniedException,
)
from litestar.handlers import BaseRouteHandler

from litestar_audit.repository.scope import Scope, ScopeError
from litestar_audit.web.actor import user_of
from litestar_audit.web.controller_request import ADMITTED_KEY, SCOPED_KEY, ControllerRequest, Scoped
from litestar_audit.web.handler_helpers import Connection

ROLES = frozenset({"admin", "superadmin"})
# This key is in the `opt` of a handler that runs although the host's authentication refused the request.
HOST_REFUSED_KEY = "litestar_audit_host_refused"
logger = logging.getLogger("litestar_audit")


class UnreadableUserError(Exception):
    """The default rule cannot tell whether a user is an admin, as when their roles have not been loaded."""


async def admins_only(connection: Connection, _: BaseRouteHandler) -> None:
    """The default guard. It refuses a request with no user with 401, and a user who is no admin with 403."""
    user = user_of(connection.scope)
    if user is None:
        raise NotAuthorizedException("Log in to read the audit log.")
    try:
        if is_admin(user):
            return
    except UnreadableUserError as error:
        logger.warning(
            "A user was refused the audit log, because their rights are unknown: %s. "
            "Load that with the user, or decide who may read the log with AuditConfig(guards=[...]).",
            error,
        )
    else:
        logger.warning(
            "A logged-in %s was refused the audit log. The default guard admits a user who is not inactive "
            "and has `is_superuser`, or %s as a name in `role` or `roles`, or Piccolo's `active` with "
            "`admin` or `superuser`. For a rule of your own, set AuditConfig(guards=[your_guard]).",
            type(user).__name__,
            " or ".join(map(repr, sorted(ROLES))),
        )
    raise PermissionDeniedException("Only administrators may read the audit log.")


async def admins_only_if_host_refused(connection: Connection, handler: BaseRouteHandler) -> None:
    """The first guard. If the host's authentication refused the request, only an admin may go on."""
    if HOST_REFUSED_KEY in connection.route_handler.opt:
        await admins_only(connection, handler)


async def mark_admitted(connection: Connection, _: BaseRouteHandler) -> None:
    """The last guard. It marks the request as having passed all the others.

    The response's status cannot show this, because an exception handler may answer a refusal with 200.
    """
    connection.state[ADMITTED_KEY] = True


def is_admin(user: Any) -> bool:
    """Whether `user` is a superuser, an active Piccolo admin, or has one of `ROLES`.

    An inactive user is never an admin.

    Raises:
        UnreadableUserError: The answer depends on an attribute that cannot be read.
    """
    # SQLite's drivers give 0 for false, and 0 equals False.
    if user is None or False in (_read(user, "active"), _read(user, "is_active")):
        return False
    # The flags are compared with True, because a method or a related object called `admin` would be truthy
    # for every user.
    if _read(user, "is_superuser") is True:
        return True
    if _read(user, "active") is True and any(_read(user, name) is True for name in ("admin", "superuser")):
        return True
    unreadable = None
    for source in ("role", "roles"):
        try:
            if any(name.lower() in ROLES for name in _role_names(user, source)):
                return True
        except UnreadableUserError as error:
            # The other attribute may still hold an admin's role.
            unreadable = error
    if unreadable:
        raise unreadable
    return False


def _read(holder: Any, name: str) -> Any:
    """An attribute or a key, or None if there is none. One that fails to load must not pass as missing."""
    try:
        return holder.get(name) if isinstance(holder, Mapping) else getattr(holder, name, None)
    except Exception as error:
        raise UnreadableUserError(f"reading `{name}` raised {type(error).__name__}") from error


def _role_names(user: Any, source: str) -> Iterator[str]:
    held = _read(user, source)
    try:
        roles = list(held) if isinstance(held, Iterable) and not isinstance(held, str | Mapping) else [held]
    except Exception as error:
        raise UnreadableUserError(f"reading `{source}` raised {type(error).__name__}") from error
    nameless = None
    for role in roles:
        if isinstance(role, Enum):
            yield from (role.name, str(role.value))
        elif isinstance(name := role if isinstance(role, str) else _read(role, "name"), str):
            yield name
        elif role is not None:
            nameless = type(role).__name__
    if nameless:
        # This is what an ORM gives for a relation that it has not loaded, such as a bare foreign key.
        raise UnreadableUserError(f"`{source}` holds a value of type {nameless}, which has no `name`")


async def apply_scope(connection: Connection, _: BaseRouteHandler) -> None:
    """Give a request to a viewer its reader. It runs after the host's guards, on every route."""
    config = ControllerRequest(connection).config.viewer
    if config is None:
        return
    viewer = config.settings
    try:
        # Litestar gives a guard a bare connection on some routes, and a scope is promised a request.
        answer = viewer.scope(connection if isinstance(connection, Request) else Request(connection.scope))
        filters = await answer if inspect.isawaitable(answer) else answer
        scope = Scope.of(
            filters,
            shows_metadata=viewer.show_metadata,
            shows_log_entries=viewer.show_log_entries,
            shows_seals=viewer.show_seals,
            allows_proof=viewer.allow_proof_export,
        )
    except HTTPException:
        raise
    except ScopeError as error:
        logger.warning("The viewer at %s refused a request because of its scope: %s", viewer.path, error)
        raise PermissionDeniedException("There is no audit log that you may read here.") from error
    except Exception as error:
        logger.exception("The scope of the viewer at %s failed.", viewer.path)
        raise InternalServerException from error
    connection.state[SCOPED_KEY] = Scoped(scope, config.open_reader(scope))
