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
    """A pattern may match anywhere in the path. Its groups `model` and `record_id` name the target.

    `get_actor` returns a user, or an `(id, email)` pair, or None. It is asked again at each tracked write.
    """

    log_reads: bool = False
    log_successful_only: bool = True
    log_path_patterns: list[str] = field(default_factory=lambda: [r"/admin/api/models/.*"])
    exclude_path_patterns: list[str] = field(default_factory=lambda: [r".*schema$"])
    include_request_body: bool = False
    max_body_size: int = 10240
    trusted_proxies: Sequence[str] = LOOPBACK
    forwarded_header: str = "X-Forwarded-For"
    get_actor: Callable[[ASGIConnection[Any, Any, Any, Any]], Any] | None = None

    def __post_init__(self) -> None:
        compile_patterns("log_path_patterns", self.log_path_patterns)
        compile_patterns("exclude_path_patterns", self.exclude_path_patterns)
        TrustedProxies(self.trusted_proxies)
        if type(self.max_body_size) is not int or self.max_body_size < 0:
            raise AuditConfigError("max_body_size must be a number of bytes, 0 or more.")
        if inspect.iscoroutinefunction(self.get_actor):
            raise AuditConfigError(
                "get_actor must be a plain function. Load the user in a middleware, guard or dependency, "
                "keep it in `request.state`, and have get_actor read it from there."
            )


def compile_patterns(setting: str, patterns: Sequence[str | re.Pattern[str]]) -> list[re.Pattern[str]]:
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
