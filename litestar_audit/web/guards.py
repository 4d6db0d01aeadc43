"""The guards of the pages and the API, with the default rule for who may read the log."""

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any

from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler

from litestar_audit.web.actor import attribute, user_of
from litestar_audit.web.controller_request import ADMITTED_KEY
from litestar_audit.web.handler_helpers import Connection

ROLES = frozenset({"admin", "superadmin"})
# This key is in the `opt` of a handler that runs although the host's authentication refused the request.
HOST_REFUSED_KEY = "litestar_audit_host_refused"


async def admins_only(connection: Connection, _: BaseRouteHandler) -> None:
    """The default guard. It refuses a request with no user with 401, and a user who is no admin with 403."""
    user = user_of(connection.scope)
    if user is None:
        raise NotAuthorizedException("Log in to read the audit log.")
    if not is_admin(user):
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
    """Whether `user` has one of `ROLES` or is an active Piccolo admin. An inactive user is never an admin."""
    if user is None or any(attribute(user, name) is False for name in ("active", "is_active")):
        return False
    # The flags are compared with True, because a method or a related object called `admin` would be truthy
    # for every user.
    if attribute(user, "active") is True and any(attribute(user, n) is True for n in ("admin", "superuser")):
        return True
    return any(isinstance(name, str) and name.lower() in ROLES for name in _role_names(user))


def _role_names(user: Any) -> Iterator[Any]:
    for held in (attribute(user, "roles"), attribute(user, "role")):
        is_many = isinstance(held, Iterable) and not isinstance(held, str | Mapping)
        for role in held if is_many else [held]:
            if isinstance(role, Enum):
                yield from (role.name, role.value)
            else:
                yield role if isinstance(role, str) else attribute(role, "name")
