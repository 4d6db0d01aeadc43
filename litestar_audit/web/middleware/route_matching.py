"""Decides from a request's route and path whether it is recorded, and as what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from litestar_audit.core.entry import AuditAction, checked_action
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.web.middleware.config import AuditMiddlewareConfig, compile_patterns
from litestar_audit.web.middleware.credential_routes import (
    takes_credentials,
)
from litestar_audit.web.middleware.record_matching import (
    PathRecord,
    is_about_model,
    last_parameter,
    named_in_path,
)

METHOD_ACTIONS = {
    "GET": AuditAction.READ,
    "POST": AuditAction.CREATE,
    "PUT": AuditAction.UPDATE,
    "PATCH": AuditAction.UPDATE,
    "DELETE": AuditAction.DELETE,
}

# A browser's form can only POST, so its route says in a word what it does.
_FORM_ACTIONS = {
    **dict.fromkeys(("edit", "update", "change"), AuditAction.UPDATE),
    **dict.fromkeys(("delete", "remove"), AuditAction.DELETE),
}
_BULK = re.compile(r"bulk(?:[-_][a-z]+)?")
# Such an action on something below a record, as on `/teams/5/members`, is not done to the record itself.
_CREATES_OR_DELETES = (AuditAction.CREATE, AuditAction.DELETE, AuditAction.BULK_DELETE)


@dataclass(slots=True)
class RouteTarget:
    """The action, the model and the record that a request is recorded as."""

    action: AuditAction | str
    model_name: str | None = None
    record_id: Any = None
    # A route that asked to be recorded may answer a success with a redirect, as forms do.
    may_redirect: bool = False
    # Whether the request is recorded even if it fails or is refused.
    always: bool = False
    # Whether an id in the response to a `create` is that of a new record of this model.
    id_in_response: bool = True
    # The route, if `log_all_writes` records the request and nothing says what it does to which record.
    route: str | None = None
    # Whether the route may serve a browser's form, whose redirect can mean a success or a refusal.
    may_be_form: bool = False
    # Whether the route's words suggest that it takes credentials, although no option says so.
    may_be_login: bool = False


@dataclass(frozen=True)
class RouteOptions:
    """The keys `audit`, `audit_action`, `audit_model` and `audit_record` of a handler's `opt`."""

    enabled: bool | None
    action: AuditAction | str | None
    model_name: str | None
    record_parameter: str | None
    # The keys whose value comes from a controller or a router, and so was not chosen for this handler.
    inherited: frozenset[str] = frozenset()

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
        outer = [layer.opt for layer in getattr(handler, "ownership_layers", ())[:-1]]
        return cls(
            enabled=enabled,
            action=action,
            model_name=getattr(model, "__name__", model),
            record_parameter=record,
            inherited=frozenset(key for layer in outer for key in layer if layer[key] is opt.get(key)),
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
    # In Litestar 3 a handler has no layers, and its own paths are whole.
    layers = [getattr(layer, "path", "") for layer in getattr(handler, "ownership_layers", ())[:-1]]
    return "".join(f"/{part}" for path in (*layers, min(handler.paths)) for part in path.split("/") if part)


def route_of(scope: Mapping[str, Any]) -> str:
    """Return the request's route, such as `/teams/{team_id}`, or `/legacy/*` for a mounted app."""
    handler: Any = scope.get("route_handler")
    if getattr(handler, "is_mount", False):
        return f"{route_prefix(handler)}/*"
    route: str = scope.get("path_template") or scope["path"]
    return route


class RouteMatcher:
    """Applies the middleware's settings and a route's options to requests."""

    def __init__(self, config: AuditMiddlewareConfig) -> None:
        self._log_reads = config.log_reads
        self._log_all_writes = config.log_all_writes
        self._included = compile_patterns("log_path_patterns", config.log_path_patterns)
        self._excluded = compile_patterns("exclude_path_patterns", config.exclude_path_patterns)
        self._excluded_from_writes = [pattern for pattern in self._excluded if pattern.pattern != "schema$"]
        written = [*config.log_path_patterns, *config.exclude_path_patterns]
        self._as_written = {
            pattern: getattr(text, "pattern", text)
            for pattern, text in zip([*self._included, *self._excluded], written, strict=True)
        }

    def target(self, scope: Mapping[str, Any], options: RouteOptions) -> RouteTarget | None:
        """Return what the request is recorded as, or None if it is not recorded."""
        method = scope["method"]
        if options.enabled is False or method not in METHOD_ACTIONS:
            return None
        if method == "GET" and not (self._log_reads or options.action or "/export" in scope["path"]):
            return None
        path = whole_path(scope)
        match = _first_match(self._included, path)
        if match is None and not (options.enabled or (self._log_all_writes and method != "GET")):
            return None
        if not options.enabled and self._exclusion(scope, path):
            return None
        is_described = match is not None or options.enabled
        named = named_in_path(scope, path, match) if is_described else PathRecord()
        target = self._described_target(scope, path, options, named)
        if target.action is AuditAction.READ and not (self._log_reads or options.action):
            return None
        if self._log_all_writes and method != "GET":
            target.may_redirect = True
            target.may_be_login = options.action is None and takes_credentials(path)
            if not is_described or (target.may_be_login and not options.enabled):
                target.id_in_response = False
            # On a path such as `/teams/5/rename`, a pattern's model does not say what was done.
            is_vague = not options.model_name and target.record_id is None and not target.id_in_response
            if (target.model_name is None or is_vague) and not options.action:
                target.route = route_of(scope)
        return target

    def rule(self, scope: Mapping[str, Any], options: RouteOptions) -> str:
        """Name the setting or the option that accounts for what `target` returns for this request."""
        path, is_read = whole_path(scope), scope["method"] == "GET"
        match = _first_match(self._included, path)
        if options.enabled is False:
            return "audit=False"
        if self.target(scope, options) is None:
            if is_read and not self._log_reads:
                return "log_reads is off"
            is_selected = match is not None or (self._log_all_writes and not is_read)
            if is_selected and (exclusion := self._exclusion(scope, path)):
                return f"exclude_path_patterns {self._as_written[exclusion.re]}"
            return "no pattern matches"
        if options.enabled:
            keys = {
                "audit_action": options.action,
                "audit_model": options.model_name,
                "audit_record": options.record_parameter,
            }
            return ", ".join(key for key, value in keys.items() if value) or "audit=True"
        return "log_all_writes" if match is None else f"log_path_patterns {self._as_written[match.re]}"

    def _described_target(
        self, scope: Mapping[str, Any], path: str, options: RouteOptions, named: PathRecord
    ) -> RouteTarget:
        method, model = scope["method"], options.model_name or named.model
        # A model or a record may happen to be called "bulk". Only the route's own words count.
        taken = {model, *map(str, (scope.get("path_params") or {}).values())}
        words = [word for word in path.split("/") if word not in taken]
        special = _special_action(method, words) if "bulk" in path or "export" in path else None
        record = named.record
        if special and record in words and (record == "export" or _BULK.fullmatch(record)):
            named = named._replace(record=None)
        is_mount = getattr(scope.get("route_handler"), "is_mount", False)
        may_be_form = options.action is None and (self._log_all_writes or is_mount)
        if special is None and may_be_form and method == "POST":
            special = _form_action(words)
        action = options.action or special or METHOD_ACTIONS[method]
        target = RouteTarget(
            action,
            model,
            may_redirect=bool(options.enabled),
            always=action is AuditAction.LOGIN,
            may_be_form=may_be_form,
        )
        _name_record(target, scope, options, named)
        return target

    def _exclusion(self, scope: Mapping[str, Any], path: str) -> re.Match[str] | None:
        """Return the match of the first of `exclude_path_patterns` that leaves the request out."""
        is_schema_route = (
            path.endswith("/schema") and "schema" not in (scope.get("path_params") or {}).values()
        )
        # The default exclusion means a model's schema, not a write to a record called "tax-schema".
        spares_schema = scope["method"] != "GET" and (self._log_all_writes or not is_schema_route)
        return _first_match(self._excluded_from_writes if spares_schema else self._excluded, path)


def _first_match(patterns: list[re.Pattern[str]], path: str) -> re.Match[str] | None:
    for pattern in patterns:
        if match := pattern.search(path):
            return match
    return None


def _name_record(
    target: RouteTarget, scope: Mapping[str, Any], options: RouteOptions, named: PathRecord
) -> None:
    """Give `target` the record that the request acts on, unless the request is about something below it."""
    creates_or_deletes = target.action in _CREATES_OR_DELETES
    below = [word for word in named.below if word.is_id or _FORM_ACTIONS.get(word.text) != target.action]
    has_further_id = any(word.is_id for word in below)
    is_deliberate = options.action is not None and options.model_name is None and not creates_or_deletes
    if is_deliberate or not (has_further_id or (below and creates_or_deletes)):
        target.record_id = named.record
    target.id_in_response = not (has_further_id or (below and named.record))
    if options.model_name:
        is_inherited = "audit_model" in options.inherited
        target.id_in_response = is_about_model(scope, options.model_name, is_inherited=is_inherited)
        if target.id_in_response and target.record_id is None:
            target.record_id = last_parameter(scope)
    if name := options.record_parameter:
        target.record_id = (scope.get("path_params") or {}).get(name)
        is_parent = target.record_id is not None and target.record_id is not last_parameter(scope)
        if is_parent and creates_or_deletes and "audit_record" in options.inherited:
            target.record_id, target.id_in_response = None, False


def _special_action(method: str, words: list[str]) -> AuditAction | None:
    if "export" in words and method in ("GET", "POST"):
        return AuditAction.EXPORT
    bulk = next((n for n, word in enumerate(words) if _BULK.fullmatch(word)), None)
    if bulk is None or method == "GET":
        return None
    deletes = method == "DELETE" or any(word.endswith("delete") for word in words[bulk:])
    return AuditAction.BULK_DELETE if deletes else AuditAction.BULK_ACTION


def _form_action(words: list[str]) -> AuditAction | None:
    """Return the action of a form's route, such as `/posts/5/delete` or `/admin/user/edit/1`."""
    if words and any(map(str.isdigit, words[-1])):
        words = words[:-1]
    return _FORM_ACTIONS.get(words[-1]) if words else None
