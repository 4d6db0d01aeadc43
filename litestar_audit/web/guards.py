"""Who may read the log, unless the host gives guards of its own."""

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any

from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler

from litestar_audit.web.actor import attribute, user_of
from litestar_audit.web.controller_request import ADMITTED_KEY
from litestar_audit.web.handler_helpers import Connection

ROLES = frozenset({"admin", "superadmin"})
# In the `opt` of a handler that runs although the host's authentication has refused the request.
HOST_REFUSED_KEY = "litestar_audit_host_refused"


async def admins_only(connection: Connection, _: BaseRouteHandler) -> None:
    user = user_of(connection.scope)
    if user is None:
        raise NotAuthorizedException("Log in to read the audit log.")
    if not is_admin(user):
        raise PermissionDeniedException("Only administrators may read the audit log.")


async def admins_only_if_host_refused(connection: Connection, handler: BaseRouteHandler) -> None:
    """The first guard. Whatever the others allow, only an admin gets past the host's refusal."""
    if HOST_REFUSED_KEY in connection.route_handler.opt:
        await admins_only(connection, handler)


async def mark_admitted(connection: Connection, _: BaseRouteHandler) -> None:
    """The last guard. A host's exception handler may give a refusal any status, so that cannot tell."""
    connection.state[ADMITTED_KEY] = True


def is_admin(user: Any) -> bool:
    if user is None or any(attribute(user, name) is False for name in ("active", "is_active")):
        return False
    # Compared with True, since a method or a related object called `admin` would be truthy for everyone.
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
