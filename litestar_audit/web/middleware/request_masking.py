"""Finds the secrets of a request that masking by key alone would miss."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any
from urllib.parse import parse_qsl, unquote

from litestar_audit.core import limits
from litestar_audit.core.json_values import TOO_DEEP
from litestar_audit.core.masking import MASK, Masking
from litestar_audit.core.text import squashed_name

# These names hold credentials in a query string, although they are harmless as the names of columns.
_SECRET_IN_URLS = frozenset({"auth", "code", "key", "sig", "signature", "x-amz-signature"})
_ASSIGNED_NAME = re.compile(r"""(?<![\w.-])([\w.-]++)[\]\\"' ]{0,3}[=:]""")
_URL_PASSWORD = re.compile(r"://[^/\s:@]*+:[^/\s@]++@")
_PLAIN_NAME = re.compile(r"[\w.\[\] $:-]*")
_NAME_PARTS = re.compile(r"__|[./\[\]]")
_NAMING_KEYS = ("name", "key", "field", "path")
_MAX_QUERY_BYTES = 16_384


def scrub(value: Any, masking: Masking, depth: int = 0) -> Any:
    """Return a copy of a parsed body or query, with secrets masked that no key gives away.

    These are text with a secret inside, such as a URL with a password, and the value in a pair such as
    `["password", "x"]` or `{"name": "password", "value": "x"}`.
    """
    if isinstance(value, str):
        return MASK if _holds_secret(value, masking) else value
    if depth > limits.DEPTH and isinstance(value, list | dict):
        return TOO_DEEP
    if isinstance(value, list):
        match value:
            case [name, _] if _is_secret_name(name, masking):
                return [name, MASK]
        return [scrub(item, masking, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    scrubbed = {}
    for key, item in value.items():
        # JSON that was sent as a form arrives as one long key.
        is_payload = not _PLAIN_NAME.fullmatch(key) and masking.hides(key)
        scrubbed[MASK if is_payload else key] = MASK if is_payload else scrub(item, masking, depth + 1)
    if "value" in value and any(_is_secret_name(value.get(key), masking) for key in _NAMING_KEYS):
        scrubbed["value"] = MASK
    return scrubbed


def mask_columns(value: Any, columns: Collection[str]) -> Any:
    """Masks a model's hidden columns in what `scrub` returned. `columns` are squashed names."""

    def is_hidden(name: Any) -> bool:
        # A column's name also counts inside a filter, a join or a pointer: `iban__in`, `payee.iban`, `/iban`.
        return isinstance(name, str) and any(
            squashed_name(part) in columns for part in _NAME_PARTS.split(name)
        )

    if not columns or not isinstance(value, list | dict):
        return value
    if isinstance(value, list):
        match value:
            case [name, _] if is_hidden(name):
                return [name, MASK]
        return [mask_columns(item, columns) for item in value]
    masked = {key: MASK if is_hidden(key) else mask_columns(item, columns) for key, item in value.items()}
    if "value" in value and any(is_hidden(value.get(key)) for key in _NAMING_KEYS):
        masked["value"] = MASK
    return masked


def _is_secret_name(name: Any, masking: Masking) -> bool:
    return isinstance(name, str) and re.fullmatch(r"[\w./-]{1,100}", name) is not None and masking.hides(name)


def _holds_secret(text: str, masking: Masking) -> bool:
    text = unquote(text[: limits.VALUE])
    return bool(_URL_PASSWORD.search(text)) or any(map(masking.hides, _ASSIGNED_NAME.findall(text)))


def as_fields(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Turn names and values into a dict. A name that is repeated gets a list of its values."""
    fields: dict[str, list[Any]] = {}
    for name, value in pairs:
        fields.setdefault(name, []).append(value)
    return {name: values[0] if len(values) == 1 else values for name, values in fields.items()}


def query_fields(query: bytes, masking: Masking) -> Any:
    """Return a query string's fields with their secrets masked, or only its size if it is too long."""
    if len(query) > _MAX_QUERY_BYTES:
        return f"[not stored: {len(query)} bytes]"
    pairs = parse_qsl(
        query.decode(errors="backslashreplace"), keep_blank_values=True, errors="backslashreplace"
    )
    hidden = _SECRET_IN_URLS.difference(masking.exempt)
    return scrub(as_fields((name, MASK if name.lower() in hidden else text) for name, text in pairs), masking)


def _secret_parameters(scope: Mapping[str, Any], masking: Masking) -> list[str]:
    """The values of path parameters such as the one in `/reset/{token}`."""
    return [str(value) for name, value in (scope.get("path_params") or {}).items() if masking.hides(name)]


def is_secret_parameter(value: Any, scope: Mapping[str, Any], masking: Masking) -> bool:
    """Whether `value` comes from a secret path parameter.

    The comparison is loose, because the path may spell a number, a UUID or a subpath differently from the
    converted parameter.
    """

    def parts(text: str) -> set[str]:
        return {squashed_name(part).lstrip("0") for part in text.split("/") if part}

    return any(parts(str(value)) & parts(secret) for secret in _secret_parameters(scope, masking))


def safe_path(scope: Mapping[str, Any], path: str, masking: Masking) -> str:
    """Return `path` with the values of its secret parameters masked."""
    if not _secret_parameters(scope, masking):
        return path
    # The path is rebuilt from its template, because a search for a converted value could miss it.
    values = scope["path_params"]
    return re.sub(
        r"\{(?P<name>\w+)(?::\w+)?\}",
        lambda match: MASK if masking.hides(match["name"]) else str(values.get(match["name"])),
        scope["path_template"],
    )
