"""Decides from a request's route and path whether it is recorded, and as what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from litestar_audit.core.entry import AuditAction, checked_action
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.web.middleware.config import AuditMiddlewareConfig, compile_patterns

METHOD_ACTIONS = {
    "GET": AuditAction.READ,
    "POST": AuditAction.CREATE,
    "PUT": AuditAction.UPDATE,
    "PATCH": AuditAction.UPDATE,
    "DELETE": AuditAction.DELETE,
}

_MODELS_PATH = re.compile(r"/api/models/(?P<model>[^/]+)(?P<rest>.*)", re.DOTALL)
_ID_PARAMETER = re.compile(r"\{(?:\w+_)?(?:id|pk|key|uuid)\}")
_BULK = re.compile(r"bulk(?:[-_][a-z]+)?")
_LAST_PARAMETER = re.compile(r"\{(?P<name>\w+)(?::\w+)?\}/?$")


@dataclass(slots=True)
class Target:
    """The action, the model and the record that a request is recorded as."""

    action: AuditAction | str
    model_name: str | None = None
    record_id: Any = None
    # A route that asked to be recorded may answer a success with a redirect, as forms do.
    may_redirect: bool = False
    # Whether the request is recorded even if it fails or is refused.
    always: bool = False


@dataclass(frozen=True)
class RouteOptions:
    """The keys `audit`, `audit_action`, `audit_model` and `audit_record` of a handler's `opt`."""

    enabled: bool | None
    action: AuditAction | str | None
    model_name: str | None
    record_parameter: str | None

    @classmethod
    def of(cls, handler: Any) -> Self:
        """Read a handler's options. Raises AuditConfigError if `audit` or `audit_action` is invalid."""
        opt = getattr(handler, "opt", {})
        enabled, action = opt.get("audit"), opt.get("audit_action")
        model, record = opt.get("audit_model"), opt.get("audit_record")
        try:
            if not isinstance(enabled, bool | None):
                raise TypeError("audit must be True or False. Name an action with audit_action.")
            action = None if action is None else checked_action(action)
        except (TypeError, ValueError) as error:
            raise AuditConfigError(f"In the opt of {handler}: {error}") from error
        if enabled is None and (action or model or record):
            enabled = True
        return cls(
            enabled=enabled,
            action=action,
            model_name=getattr(model, "__name__", model),
            record_parameter=record,
        )


def whole_path(scope: Mapping[str, Any]) -> str:
    """Return the path within the app, with the prefix that Litestar strips for a mounted app put back."""
    path: str = scope["path"]
    handler: Any = scope.get("route_handler")
    if getattr(handler, "is_mount", False):
        return (route_prefix(handler) + path).rstrip("/") or "/"
    return path


def route_prefix(handler: Any) -> str:
    """Return the path at which a handler is registered, including the paths of the routers around it."""
    layers = [getattr(layer, "path", "") for layer in handler.ownership_layers[:-1]]
    return "".join(f"/{part}" for path in (*layers, min(handler.paths)) for part in path.split("/") if part)


class RouteMatcher:
    """Applies the path patterns and a route's options to requests."""

    def __init__(self, config: AuditMiddlewareConfig) -> None:
        self._log_reads = config.log_reads
        self._included = compile_patterns("log_path_patterns", config.log_path_patterns)
        self._excluded = compile_patterns("exclude_path_patterns", config.exclude_path_patterns)
        self._excluded_from_writes = [pattern for pattern in self._excluded if pattern.pattern != "schema$"]

    def target(self, scope: Mapping[str, Any], options: RouteOptions) -> Target | None:
        """Return what the request is recorded as, or None if it is not recorded."""
        method = scope["method"]
        if options.enabled is False or method not in METHOD_ACTIONS:
            return None
        if method == "GET" and not (self._log_reads or options.action or "/export" in scope["path"]):
            return None
        path = whole_path(scope)
        match = _first_match(self._included, path)
        if not options.enabled and (match is None or self._is_excluded(scope, path)):
            return None
        named = {name: text for name, text in (match.groupdict() if match else {}).items() if text}
        parameters = scope.get("path_params") or {}
        record = named.get("record_id") or named.get("id")
        if shape := _MODELS_PATH.search(path):
            named.setdefault("model", shape["model"])
            record = record or _record_after_model(scope, path, shape.start("rest"))
        model = options.model_name or named.get("model_name") or named.get("model")
        special = None
        if "bulk" in path or "export" in path:
            # A model or a record may happen to be called "bulk". Only the route's own words count.
            taken = {model, *map(str, parameters.values())}
            words = [word for word in path.split("/") if word not in taken]
            special = _special_action(method, words)
            if special and record in words and (record == "export" or _BULK.fullmatch(record)):
                record = None
        action = options.action or special or METHOD_ACTIONS[method]
        if action is AuditAction.READ and not (self._log_reads or options.action):
            return None
        if options.record_parameter:
            record = parameters.get(options.record_parameter)
        elif options.model_name and (last := _LAST_PARAMETER.search(scope.get("path_template", ""))):
            record = record or parameters.get(last["name"])
        return Target(
            action,
            model_name=model,
            record_id=record,
            may_redirect=bool(options.enabled),
            always=action is AuditAction.LOGIN,
        )

    def _is_excluded(self, scope: Mapping[str, Any], path: str) -> bool:
        patterns = self._excluded
        is_schema_route = (
            path.endswith("/schema") and "schema" not in (scope.get("path_params") or {}).values()
        )
        if scope["method"] != "GET" and not is_schema_route:
            # The default exclusion means a model's schema, not a write to a record called "tax-schema".
            patterns = self._excluded_from_writes
        return _first_match(patterns, path) is not None


def _first_match(patterns: list[re.Pattern[str]], path: str) -> re.Match[str] | None:
    for pattern in patterns:
        if match := pattern.search(path):
            return match
    return None


def _record_after_model(scope: Mapping[str, Any], path: str, start: int) -> str | None:
    """Return the id in `Product/7` or `Product/records/7`. A fixed word of the route is not an id."""
    first = path.count("/", 0, start) + 1
    words, slots = iter(path.split("/")[first:]), iter(scope.get("path_template", "").split("/")[first:])
    word, following = next(words, None), next(words, None)
    slot, next_slot = next(slots, ""), next(slots, "")
    if word == "records" and word not in (scope.get("path_params") or {}).values():
        word, slot, following, next_slot = following, next_slot, None, ""
    if word is None or word != slot or any(map(str.isdigit, word)):
        return word
    return following if _ID_PARAMETER.fullmatch(next_slot) else None


def _special_action(method: str, words: list[str]) -> AuditAction | None:
    if "export" in words and method in ("GET", "POST"):
        return AuditAction.EXPORT
    bulk = next((n for n, word in enumerate(words) if _BULK.fullmatch(word)), None)
    if bulk is None or method == "GET":
        return None
    deletes = method == "DELETE" or any(word.endswith("delete") for word in words[bulk:])
    return AuditAction.BULK_DELETE if deletes else AuditAction.BULK_ACTION
