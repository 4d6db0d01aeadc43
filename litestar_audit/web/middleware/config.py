"""The middleware's settings."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from litestar.connection import ASGIConnection

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.web.middleware.client_address import LOOPBACK, TrustedProxies


@dataclass
class AuditMiddlewareConfig:
    """Which requests the middleware records, and what it keeps of each.

    Pass it as `AuditConfig(middleware=...)`, or as the `config` of `AuditMiddleware`. A route can override
    the path patterns with the `opt` keys `audit`, `audit_action`, `audit_model` and `audit_record`.

    Raises:
        AuditConfigError: A pattern, a proxy's address or `max_body_size` is invalid, or `get_actor` or
            `get_tenant` is async.
    """

    log_reads: bool = False
    """Also record `GET` requests as `read`. With the plugin, this includes views of the audit pages and API.
    """
    log_successful_only: bool = True
    """Leave out requests that fail or are refused, except for logins and interrupted requests.

    If False, 401 and 403 are recorded as `denied`, and other errors as `failure`.
    """
    log_path_patterns: list[str] = field(default_factory=lambda: [r"/admin/api/models/.*"])
    """Regular expressions for the paths to record.

    A pattern may match anywhere in the path, so anchor it with `^`. Its groups `model` and `record_id` give
    the entry's model and record.
    """
    exclude_path_patterns: list[str] = field(default_factory=lambda: [r".*schema$"])
    """Regular expressions for paths to leave out, although they match `log_path_patterns`.

    The default leaves out a model's schema route, but not a write to a record whose id ends in `schema`.
    """
    include_request_body: bool = False
    """Store a JSON or form body, masked, in `metadata["request_body"]`.

    A body that cannot be masked is only described, in `metadata["request_body_omitted"]`. The bodies of
    logins, password changes and completed password resets are never stored.
    """
    max_body_size: int = 10240
    """The size in bytes of the largest body to store. The handler always gets the whole body."""
    trusted_proxies: Sequence[str] = LOOPBACK
    """The addresses or networks, such as `"10.0.0.0/8"`, whose `forwarded_header` is believed.

    The default is loopback. A connection over a Unix socket counts as coming from 127.0.0.1.
    """
    forwarded_header: str = "X-Forwarded-For"
    """The header in which your proxy passes on the client's address, such as `Forwarded` or `X-Real-IP`.

    Name one that the proxy overwrites or appends to, because a client can send any header.
    """
    get_actor: Callable[[ASGIConnection[Any, Any, Any, Any]], Any] | None = None
    """A plain function that takes the request and returns a user, an `(id, email)` pair, or None.

    Without it, the actor is `request.user`, or else `request.state.user`. It is called again for each tracked
    write, so keep it quick. If it raises, the error is logged and the entry gets `metadata["actor_error"]`
    and no actor.
    """
    log_all_writes: bool = False
    """Record every `POST`, `PUT`, `PATCH` and `DELETE`, also one that is answered with a redirect.

    If no pattern and no `opt` key describes the route, the entry has `metadata["route"]` and no model or
    record, and is left out when the request has written other entries. `exclude_path_patterns`, `audit=False`
    and `log_successful_only` still apply. `litestar audit routes` shows the result for each route.
    """
    get_tenant: Callable[[ASGIConnection[Any, Any, Any, Any]], Any] | None = None
    """A plain function that takes the request and returns the id of its tenant, or None.

    It is called again for each tracked write, so keep it quick. If it raises, the error is logged and the
    entry gets `metadata["tenant_error"]` and no tenant. It is not asked about piccolo-admin's requests.
    """

    def __post_init__(self) -> None:
        compile_patterns("log_path_patterns", self.log_path_patterns)
        compile_patterns("exclude_path_patterns", self.exclude_path_patterns)
        TrustedProxies(self.trusted_proxies)
        if type(self.max_body_size) is not int or self.max_body_size < 0:
            raise AuditConfigError("max_body_size must be a number of bytes, 0 or more.")
        for name, function in (("get_actor", self.get_actor), ("get_tenant", self.get_tenant)):
            if inspect.iscoroutinefunction(function):
                raise AuditConfigError(
                    f"{name} must be a plain function. Load the user in a middleware, guard or dependency, "
                    f"keep it in `request.state`, and have {name} read it from there."
                )


def compile_patterns(setting: str, patterns: Sequence[str | re.Pattern[str]]) -> list[re.Pattern[str]]:
    """Compile the patterns of a setting. Raises AuditConfigError, naming `setting`, if one is invalid."""
    if isinstance(patterns, str):
        raise AuditConfigError(f"{setting} takes a list of patterns, such as [{patterns!r}].")
    try:
        # A search needs no leading ".*", and with one it takes quadratic time on a long path.
        return [
            re.compile(re.sub(r"^\.\*(?![?+])", "", text), re.DOTALL) if isinstance(text, str) else text
            for text in patterns
        ]
    except re.error as error:
        raise AuditConfigError(
            f"{setting}: {error.pattern!r} is not a regular expression: {error}."
        ) from error
