"""Lists what the middleware does with each route of an app, by asking it about sample requests."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID

from litestar import Litestar

from litestar_audit.core.entry import AuditAction
from litestar_audit.core.masking import MASK
from litestar_audit.web.config import ADMIN_KEY
from litestar_audit.web.controller_request import ROUTE_KEY
from litestar_audit.web.middleware.config import AuditMiddlewareConfig
from litestar_audit.web.middleware.middleware import AuditMiddleware, RecordingMiddleware
from litestar_audit.web.middleware.request_masking import is_secret_parameter
from litestar_audit.web.middleware.route_matching import (
    METHOD_ACTIONS,
    RouteMatcher,
    RouteOptions,
    RouteTarget,
    route_of,
)
from litestar_audit.web.middleware.shared_state import SharedState

_TYPED_SAMPLES = {
    UUID: "a0000000-0000-4000-8000-00000000000{n}",
    date: "2000-01-1{n}",
    datetime: "2000-01-1{n}T00:00:00",
    time: "00:00:1{n}",
}
_LITERAL_START = re.compile(r"(?P<anchor>\^?)(?P<text>(?:(?:[\w/-]|\\\W)(?![?*{]))*)")
_WORD_OF_PATTERN = re.compile(r"(?<![\\<\w?\[-])[A-Za-z][\w-]+")


class RouteRow(NamedTuple):
    """What happens to the requests with one method to one route, or to the part of it that `route` shows."""

    method: str
    route: str
    # The action, the model and the record, or None if the requests are not recorded.
    recorded_as: str | None
    rule: str
    # Whether this is a further row of its route, for only some of the route's paths.
    is_special_case: bool = False


class Recording(NamedTuple):
    """The settings of one audit middleware. `shared` is None for one that was added without the plugin."""

    config: AuditMiddlewareConfig
    shared: SharedState | None


def recordings_of(handler: Any) -> list[Recording]:
    """Return the settings of the audit middlewares around a handler, outermost first."""
    found = []
    for definition in reversed(handler.resolve_middleware()):
        kind = getattr(definition, "middleware", None)
        if isinstance(kind, type) and issubclass(kind, AuditMiddleware):
            found.append(Recording(definition.kwargs.get("config") or AuditMiddlewareConfig(), None))
        elif kind is RecordingMiddleware:
            found.append(Recording(definition.kwargs["shared"].config, definition.kwargs["shared"]))
    return found


def route_rows(app: Litestar) -> Iterator[RouteRow]:
    """Yield the rows for the app's routes. The audit pages and piccolo-admin record themselves, and get none.

    A route has further rows if the answer depends on a parameter's value, or on the path in a mounted app.
    """
    for route in app.routes:
        for handler in getattr(route, "route_handlers", None) or [getattr(route, "route_handler", None)]:
            if handler is None or ROUTE_KEY in handler.opt or ADMIN_KEY in handler.opt:
                continue
            if route.scope_type == "websocket":
                yield RouteRow("WEBSOCKET", route.path_format, None, "only HTTP requests are recorded")
                continue
            for method in METHOD_ACTIONS:
                if method in getattr(handler, "http_methods", METHOD_ACTIONS):
                    yield from _SampleRequests(method, route, handler).rows()


def writing_routes(rows: Iterable[RouteRow]) -> tuple[int, int]:
    """Return how many routes that write are recorded, and how many there are. Each method counts."""
    writes = [row for row in rows if row.method not in ("GET", "WEBSOCKET") and not row.is_special_case]
    return sum(row.recorded_as is not None for row in writes), len(writes)


class _SampleRequests:
    """The requests with one method to one route."""

    def __init__(self, method: str, route: Any, handler: Any) -> None:
        self._method = method
        self._handler = handler
        self._options = RouteOptions.of(handler)
        self._recordings = recordings_of(handler)
        self._is_mount = getattr(handler, "is_mount", False)
        self._template: str = route.path_format
        self._types = {name: parameter.type for name, parameter in route.path_parameters.items()}
        self._samples = {name: _sample(kind, n) for n, (name, kind) in enumerate(self._types.items())}

    def rows(self) -> Iterator[RouteRow]:
        """Yield the row for ordinary requests, then one for each other rule that some requests meet."""
        rules: set[str] = set()
        for row in (self._row({}, self._recordings), *self._rows_for_values(), *self._rows_for_subpaths()):
            if row.rule not in rules:
                yield row._replace(is_special_case=bool(rules))
                rules.add(row.rule)

    def _rows_for_values(self) -> Iterator[RouteRow]:
        """Try a number, and each word of the patterns, as the value of each parameter that takes any text."""
        patterns = [text for config, _ in self._recordings for text in _patterns_of(config)]
        words = dict.fromkeys(
            ["123", *(word for text in patterns for word in _WORD_OF_PATTERN.findall(text))]
        )
        for name in (name for name, kind in self._types.items() if kind is str):
            yield from (self._row({name: word}, self._recordings) for word in words)

    def _rows_for_subpaths(self) -> Iterator[RouteRow]:
        """Say what each pattern does to the paths that it matches, on a route that takes any path."""
        if not (self._is_mount or Path in self._types.values()):
            return
        prefix = "/".join(takewhile(lambda slot: not slot.startswith("{"), self._template.split("/")))
        for config, shared in self._recordings:
            for setting in ("log_path_patterns", "exclude_path_patterns"):
                for text in _texts(getattr(config, setting)):
                    if not _may_match_below(text, prefix) or self._is_spared(config, text):
                        continue
                    # The empty pattern matches every path, and so stands for the paths that `text` matches.
                    changes: dict[str, Any] = {setting: [""]}
                    row = self._row({}, [Recording(replace(config, **changes), shared)])
                    if row.rule.startswith(setting):
                        recorded_as = row.recorded_as and "by its method and path"
                        yield RouteRow(
                            row.method, f"{row.route} (some paths)", recorded_as, f"{setting} {text}"
                        )

    def _is_spared(self, config: AuditMiddlewareConfig, pattern: str) -> bool:
        """Whether `pattern` is the default exclusion, which `log_all_writes` does not apply to writes."""
        is_default = pattern in AuditMiddlewareConfig().exclude_path_patterns
        return is_default and config.log_all_writes and self._method != "GET"

    def _row(self, values: Mapping[str, str], recordings: Sequence[Recording]) -> RouteRow:
        scope = self._scope(values)
        route = route_of(scope).format_map({name: values.get(name, f"{{{name}}}") for name in self._types})
        rule = "the route has no audit middleware"
        for config, shared in recordings:
            matcher = RouteMatcher(config)
            rule = matcher.rule(scope, self._options)
            if target := matcher.target(scope, self._options):
                return RouteRow(self._method, route, self._described(target, scope, shared), rule)
        return RouteRow(self._method, route, None, rule)

    def _scope(self, values: Mapping[str, str]) -> dict[str, Any]:
        """Return a request's scope, as Litestar's router hands it to a middleware."""
        parameters = {**self._samples, **values}
        return {
            "method": self._method,
            "route_handler": self._handler,
            "path": "/sample/" if self._is_mount else self._template.format_map(parameters),
            "path_template": "" if self._is_mount else self._template,
            "path_params": parameters,
        }

    def _described(self, target: RouteTarget, scope: Mapping[str, Any], shared: SharedState | None) -> str:
        model, record = target.model_name, target.record_id
        if shared is not None:
            model = shared.tracked_name(model) or model
            if record is not None and is_secret_parameter(record, scope, shared.recorder.masking):
                record = MASK
        if record is None and target.action is AuditAction.CREATE and target.id_in_response:
            record = "(id from the response)"
        text = " ".join(str(part) for part in (target.action, model, record) if part is not None)
        for name, sample in self._samples.items():
            text = text.replace(sample, f"{{{name}}}")
        return text


def _sample(kind: type, position: int) -> str:
    """Return a value for a path parameter, by which the parameter can be recognised in an entry."""
    if kind in (str, Path):
        return f"sample{chr(ord('a') + position)}"
    return _TYPED_SAMPLES.get(kind, "90000{n}").format(n=position)


def _texts(patterns: Sequence[Any]) -> list[str]:
    return [getattr(pattern, "pattern", pattern) for pattern in patterns]


def _patterns_of(config: AuditMiddlewareConfig) -> list[str]:
    return _texts([*config.log_path_patterns, *config.exclude_path_patterns])


def _may_match_below(pattern: str, prefix: str) -> bool:
    """Whether a pattern may match a path under `prefix`, going by the plain text with which it starts."""
    start = _LITERAL_START.match(pattern)
    # A search could find the default pattern at any depth, but it is meant for its own path.
    is_anchored = start and (start["anchor"] or pattern in AuditMiddlewareConfig().log_path_patterns)
    if start is None or not is_anchored or re.search(r"\|\^?/", pattern):
        return True
    text, below = start["text"].replace("\\", ""), f"{prefix.rstrip('/')}/"
    return text.startswith(below) or below.startswith(text)
