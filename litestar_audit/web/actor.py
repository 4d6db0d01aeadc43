"""Finds the user of a request, and the user's id and email, under any kind of authentication."""

import logging
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, cast
from uuid import UUID

from litestar.connection import ASGIConnection, Request
from litestar.events import EventListener, SimpleEventEmitter

from litestar_audit.core.context import Source, current_source
from litestar_audit.orms import loaded_attribute

logger = logging.getLogger("litestar_audit")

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


def stored_user(scope: Mapping[str, Any]) -> Any:
    """Return the object that the authentication has stored, without reading anything of it.

    Some apps keep the user in `request.state`. Such a user counts as the actor, but the guards ignore it.
    """
    user = scope.get("user")
    return state.get("user") if user is None and (state := scope.get("state")) else user


def acting_user(scope: Mapping[str, Any]) -> Any:
    """Return the user to whom the request's entries are credited, or None."""
    return user_of({"user": stored_user(scope)})


def actor_of(scope: Mapping[str, Any]) -> tuple[Any, str | None]:
    """Return the id and the email of the request's user."""
    return identify(acting_user(scope))


def is_orm_row(user: object) -> bool:
    """Whether `user` is a row of an ORM, whose values a commit or a delete may take away."""
    return _is_orm_class(cast(Hashable, type(user)))


@lru_cache(maxsize=128)
def _is_orm_class(kind: Hashable) -> bool:
    # SQLAlchemy's classes have a mapper. Piccolo's and Tortoise's have `_meta`. piccolo_api wraps a row.
    return hasattr(kind, "__mapper__") or hasattr(kind, "_meta") or kind.__module__.startswith("piccolo_api.")


def identify(user: Any) -> tuple[Any, str | None]:
    """Return the id and the email of a user, an id or a pair. A username stands in for a missing email."""
    if user is None:
        return None, None
    if type(user) is tuple and len(user) == 2:
        return user
    if isinstance(user, str | int | UUID):
        return user, user if isinstance(user, str) and "@" in user else None
    read = loaded_attribute if hasattr(type(user), "__mapper__") else attribute
    # A row that has an `id` is known by no other, even when a delete has emptied it.
    id_names = ("id",) if is_orm_row(user) and hasattr(type(user), "id") else _ID_NAMES
    actor_id, email = (
        next((value for name in names if _is_value(value := read(user, name))), None)
        for names in (id_names, _EMAIL_NAMES)
    )
    return actor_id, None if email is None else str(email)


def _is_value(value: Any) -> bool:
    return value not in (None, "") and not callable(value)


# Carries the actor from `app.emit` to the event's listeners.


class RequestActor(NamedTuple):
    """The id and the email of whoever is acting, with None for what is unknown."""

    id: Any = None
    email: str | None = None


class _Sighting(NamedTuple):
    """A user's object, and the actor that it stood for when it was read."""

    user: Any = None
    actor: RequestActor = RequestActor()


class ActorFinder:
    """Answers who is making a request, even after an ORM has expired or emptied the user's object."""

    def __init__(self) -> None:
        # The name of the error that kept the last call of `find` from finding an actor.
        self.error: str | None = None
        self._last = _Sighting()
        self._row = _Sighting()

    def remember(self, scope: Mapping[str, Any], get_actor: Callable[[Any], Any] | None) -> None:
        """Read the actor now, for `find` to fall back on."""
        try:
            self._read(scope, get_actor)
        except Exception as error:
            # `get_actor` may need something that a dependency has yet to set. `find` reports a lasting error.
            logger.debug("The actor of a request is not yet known: %r", error)

    def find(self, scope: Mapping[str, Any], get_actor: Callable[[Any], Any] | None) -> RequestActor:
        """Return the actor. It never raises, because an entry with no actor is better than a lost entry."""
        try:
            actor = self._read(scope, get_actor)
        except Exception as error:
            if (earlier := self._earlier(scope)) is None:
                if self.error is None:
                    logger.exception("The actor of a request could not be found.")
                self.error = type(error).__name__
                return RequestActor()
            logger.debug("The user of a request can no longer be read: %r", error)
            actor = earlier
        self.error = None
        return actor

    def _read(self, scope: Mapping[str, Any], get_actor: Callable[[Any], Any] | None) -> RequestActor:
        if get_actor is None:
            user = acting_user(scope)
        else:
            kind = Request if scope["type"] == "http" else ASGIConnection
            if (user := get_actor(kind(cast(Any, scope)))) is None:
                return RequestActor()
        actor = self._identify_row(user) if is_orm_row(user) else RequestActor(*identify(user))
        if actor.id is None:
            return self._earlier(scope) or actor
        self._last = _Sighting(stored_user(scope), actor)
        return actor

    def _identify_row(self, row: Any) -> RequestActor:
        """Return the values that an ORM's row had when they were first seen."""
        first = self._row.actor if row is self._row.user else RequestActor()
        if None in first:
            now = RequestActor(*identify(row))
            first = RequestActor(now.id if first.id is None else first.id, first.email or now.email)
            self._row = _Sighting(row, first)
        return first

    def _earlier(self, scope: Mapping[str, Any]) -> RequestActor | None:
        """Return the actor that was last found, if the request still has the same user."""
        user = self._last.user
        return self._last.actor if user is not None and user is stored_user(scope) else None


class AttributingEventEmitter(SimpleEventEmitter):
    """Litestar's emitter, whose listeners act for the request or the block that emitted the event.

    Litestar runs listeners in tasks that the lifespan starts, which inherit nothing from the emitting code.
    Only the actor's source is passed on. The whole context would also pass on an open transaction.
    """

    def __init__(self, listeners: Sequence[EventListener]) -> None:
        super().__init__([_taking_source(listener) for listener in dict.fromkeys(listeners)])

    def emit(self, event_id: str, *args: Any, **kwargs: Any) -> None:
        """Emit an event as Litestar does."""
        super().emit(event_id, current_source.get(), *args, **kwargs)


def _taking_source(listener: EventListener) -> EventListener:
    async def run(source: Source | None, /, *args: Any, **kwargs: Any) -> None:
        token = current_source.set(source)
        try:
            await listener.fn(*args, **kwargs)
        finally:
            current_source.reset(token)

    return EventListener(*listener.event_ids)(run)
