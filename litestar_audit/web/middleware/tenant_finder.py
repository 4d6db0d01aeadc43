"""Finds the tenant of one request, by the host's `get_tenant`."""

import logging
from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import Any, cast

from litestar.connection import ASGIConnection, Request
from litestar.exceptions import ImproperlyConfiguredException

from litestar_audit.core.context import (
    tenant_text,
)
from litestar_audit.web.actor import stored_user

logger = logging.getLogger("litestar_audit")


class TenantFinder:
    """Asks the host's `get_tenant`, and has an answer even after an ORM has expired the user's object."""

    def __init__(self, get_tenant: Callable[[Any], Any], scope: Mapping[str, Any]) -> None:
        # The name of the error that kept the last call of `find` from finding a tenant.
        self.error: str | None = None
        self._get_tenant = get_tenant
        self._scope = scope
        self._last_tenant: str | None = None
        self._last_user: Any = None

    def follow(self, user: Any) -> None:
        """From now on, show `get_tenant` this user in place of the request's own, who may be someone else."""
        self._scope = ChainMap({"user": user}, cast(Any, self._scope))
        self.remember()

    def remember(self) -> None:
        """Read the tenant now, for `find` to fall back on."""
        try:
            self._read()
        except Exception as error:
            # `get_tenant` may need what a dependency has yet to set. `find` reports a lasting error.
            logger.debug("The tenant of a request is not yet known: %r", error)

    def find(self) -> str | None:
        """Return the tenant's id. It never raises, because an entry with no tenant is better than none."""
        try:
            self._read()
        except Exception as error:
            if self._last_user is None or self._last_user is not stored_user(self._scope):
                if self.error is None:
                    logger.exception("The tenant of a request could not be found.")
                self.error = type(error).__name__
                return None
            logger.debug("The tenant of a request can no longer be read: %r", error)
        self.error = None
        return self._last_tenant

    def _read(self) -> None:
        kind = Request if self._scope["type"] == "http" else ASGIConnection
        try:
            found = self._get_tenant(kind(cast(Any, self._scope)))
        except (ImproperlyConfiguredException, AttributeError) as error:
            # This is how `request.user.org_id` fails for a visitor who has not logged in.
            is_about_user = not isinstance(error, AttributeError) or error.obj is None
            if not is_about_user or stored_user(self._scope) is not None:
                raise
            found = None
        self._last_tenant = tenant_text(found) or None
        self._last_user = stored_user(self._scope) if self._last_tenant else None
