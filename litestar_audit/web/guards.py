"""Who may read the log, unless the host gives guards of its own."""

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any

from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler

from litestar_audit.web.actor import attribute, user_of
from litestar_audit.web.handler_helpers import Connection

ROLES = frozenset({"admin", "superadmin"})


async def admins_only(connection: Connection, _: BaseRouteHandler) -> None:
    user = user_of(connection.scope)
    if user is None:
        raise NotAuthorizedException("Log in to read the audit log.")
    if not is_admin(user):
        raise PermissionDeniedException("Only administrators may read the audit log.")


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
