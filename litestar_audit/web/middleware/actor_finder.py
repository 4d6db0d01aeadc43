"""Finds the actor of one request, and remembers it in case the user's object changes under the request."""

import logging
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

from litestar.connection import ASGIConnection, Request

from litestar_audit.web.actor import acting_user, identify, is_orm_row, stored_user

logger = logging.getLogger("litestar_audit")


class Actor(NamedTuple):
    """The id and the email of whoever is acting, with None for what is unknown."""

    id: Any = None
    email: str | None = None


class _Sighting(NamedTuple):
    """A user's object, and the actor that it stood for when it was read."""

    user: Any = None
    actor: Actor = Actor()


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

    def find(self, scope: Mapping[str, Any], get_actor: Callable[[Any], Any] | None) -> Actor:
        """Return the actor. It never raises, because an entry with no actor is better than a lost entry."""
        try:
            actor = self._read(scope, get_actor)
        except Exception as error:
            if (earlier := self._earlier(scope)) is None:
                if self.error is None:
                    logger.exception("The actor of a request could not be found.")
                self.error = type(error).__name__
                return Actor()
            logger.debug("The user of a request can no longer be read: %r", error)
            actor = earlier
        self.error = None
        return actor

    def _read(self, scope: Mapping[str, Any], get_actor: Callable[[Any], Any] | None) -> Actor:
        if get_actor is None:
            user = acting_user(scope)
        else:
            kind = Request if scope["type"] == "http" else ASGIConnection
            if (user := get_actor(kind(cast(Any, scope)))) is None:
                return Actor()
        actor = self._identify_row(user) if is_orm_row(user) else Actor(*identify(user))
        if actor.id is None:
            return self._earlier(scope) or actor
        self._last = _Sighting(stored_user(scope), actor)
        return actor

    def _identify_row(self, row: Any) -> Actor:
        """Return the values that an ORM's row had when they were first seen."""
        first = self._row.actor if row is self._row.user else Actor()
        if None in first:
            now = Actor(*identify(row))
            first = Actor(now.id if first.id is None else first.id, first.email or now.email)
            self._row = _Sighting(row, first)
        return first

    def _earlier(self, scope: Mapping[str, Any]) -> Actor | None:
        """Return the actor that was last found, if the request still has the same user."""
        user = self._last.user
        return self._last.actor if user is not None and user is stored_user(scope) else None
