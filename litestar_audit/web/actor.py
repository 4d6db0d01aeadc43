"""Finds the user of a request, and the user's id and email, under any kind of authentication."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

_ID_NAMES = ("id", "pk", "user_id", "uid", "sub", "username")
_EMAIL_NAMES = ("email", "username")


def attribute(user: Any, name: str) -> Any:
    """Read `name` from a user, which may be an object or a mapping. Returns None if it is missing."""
    return user.get(name) if isinstance(user, Mapping) else getattr(user, name, None)


def user_of(scope: Mapping[str, Any]) -> Any:
    """Return the authenticated user or None. A user from piccolo_api's authentication is unwrapped."""
    user = scope.get("user")
    if user is None or user is False or attribute(user, "is_authenticated") is False:
        return None
    return user.user if type(user).__module__.startswith("piccolo_api.") else user


def actor_of(scope: Mapping[str, Any]) -> tuple[Any, str | None]:
    """Return the id and the email of the request's user.

    Some apps keep the user in `request.state`. Such a user counts as the actor, but the guards ignore it.
    """
    return identify(user_of(scope if scope.get("user") is not None else scope.get("state") or {}))


def identify(user: Any) -> tuple[Any, str | None]:
    """Return the id and the email of a user, an id or a pair. A username stands in for a missing email."""
    if user is None:
        return None, None
    if type(user) is tuple and len(user) == 2:
        return user
    if isinstance(user, str | int | UUID):
        return user, user if isinstance(user, str) and "@" in user else None
    actor_id, email = (
        next((value for name in names if (value := attribute(user, name)) not in (None, "")), None)
        for names in (_ID_NAMES, _EMAIL_NAMES)
    )
    return actor_id, None if email is None else str(email)
