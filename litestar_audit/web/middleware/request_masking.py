"""Masks the secrets of a request that masking by key alone would miss, in its body, query and path."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any
from urllib.parse import parse_qsl, unquote

from litestar_audit.core import limits
from litestar_audit.core.json_values import TOO_DEEP
from litestar_audit.core.masking import MASK, Masking
from litestar_audit.core.text import squashed_name
from litestar_audit.web.middleware.credential_routes import takes_credentials

# These names hold credentials in a query string, although they are harmless as the names of columns.
_SECRET_IN_URLS = frozenset({"auth", "code", "key", "sig", "signature", "xamzsignature"})
# These hold one-time codes and proofs of a login, in a body too. They are matched against squashed names.
_ONE_TIME_CODE = re.compile(
    r"""code | mfa | 2fa | codeverifier | samlresponse | (?:client)?assertion
    | .*(?: 2fa | mfa | tfa | factor | onetime | sms | email | auth | authentication | authenticator | login
          | verify | verification | confirm | confirmation | activation | challenge | backup | reset | access
          | device | invite | invitation ) codes?""",
    re.VERBOSE,
)
# A name in a URL's query, or a key of JSON that was sent as text.
_EMBEDDED_NAME = re.compile(r"""[?&#](?P<in_url>[\w-]{1,40})=|"(?P<in_json>[\w-]{1,40})\\?"\s?:""")
_ASSIGNED_NAME = re.compile(r"""(?<![\w.-])([\w.-]++)[\]\\"' ]{0,3}[=:]""")
_URL_PASSWORD = re.compile(r"://[^/\s:@]*+:[^/\s@]++@")
_PLAIN_NAME = re.compile(r"[\w.\[\] $:-]*")
_NAME_PARTS = re.compile(r"__|[./\[\]]")
_NAMING_KEYS = ("name", "key", "field", "path")
_MAX_QUERY_BYTES = 16_384


def scrub(value: Any, masking: Masking, depth: int = 0) -> Any:
    """Return a copy of a parsed body or query, with secrets masked that no key gives away.

    These are one-time codes, text with a secret inside, such as a URL with a password, and the value in a
    pair such as `["password", "x"]` or `{"name": "password", "value": "x"}`.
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
        is_secret = is_payload or _is_one_time_code(key, masking)
        scrubbed[MASK if is_payload else key] = MASK if is_secret else scrub(item, masking, depth + 1)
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
    if not isinstance(name, str) or re.fullmatch(r"[\w./-]{1,100}", name) is None:
        return False
    return masking.hides(name) or _is_one_time_code(name, masking)


def _is_one_time_code(name: str, masking: Masking) -> bool:
    """Whether a field holds a one-time code. In a name such as `mfa[code]`, the last part counts."""
    last = squashed_name(_NAME_PARTS.split(name[-100:].rstrip("[]"))[-1])
    return last not in masking.exempt and _ONE_TIME_CODE.fullmatch(last) is not None


def _is_secret_in_url(name: str, masking: Masking) -> bool:
    squashed = squashed_name(name)
    return (squashed in _SECRET_IN_URLS and squashed not in masking.exempt) or _is_one_time_code(
        name, masking
    )


def _holds_secret(text: str, masking: Masking) -> bool:
    text = unquote(text[: limits.VALUE])
    if _URL_PASSWORD.search(text) or any(map(masking.hides, _ASSIGNED_NAME.findall(text))):
        return True
    return any(
        _is_secret_in_url(in_url, masking) if in_url else _is_one_time_code(in_json, masking)
        for in_url, in_json in _EMBEDDED_NAME.findall(text)
    )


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
    masked = ((name, MASK if _is_secret_in_url(name, masking) else text) for name, text in pairs)
    return scrub(as_fields(masked), masking)


def _secret_parameters(scope: Mapping[str, Any], masking: Masking) -> dict[str, Any]:
    """Return the secret path parameters, such as those of `/reset/{token}` and `/verify/{code}`.

    A name such as `code` counts only on a route that takes credentials, as `/products/{code}` has an id.
    """
    return {
        name: value
        for name, value in (scope.get("path_params") or {}).items()
        if masking.hides(name) or (_is_secret_in_url(name, masking) and _follows_credential_word(scope, name))
    }


def _follows_credential_word(scope: Mapping[str, Any], name: str) -> bool:
    return takes_credentials(scope.get("path_template", "").partition(f"{{{name}}}")[0])


def is_secret_parameter(value: Any, scope: Mapping[str, Any], masking: Masking) -> bool:
    """Whether `value` comes from a secret path parameter.

    The comparison is loose, because the path may write a number, a UUID or a subpath differently from the
    converted parameter.
    """

    def parts(text: str) -> set[str]:
        return {squashed_name(part).lstrip("0") for part in text.split("/") if part}

    secrets = _secret_parameters(scope, masking).values()
    return any(parts(str(value)) & parts(str(secret)) for secret in secrets)


def safe_path(scope: Mapping[str, Any], path: str, masking: Masking) -> str:
    """Return `path` with the values of its secret parameters masked."""
    if not (secrets := _secret_parameters(scope, masking)):
        return path
    # The path is rebuilt from its template, because a search for a converted value could miss it.
    values = scope["path_params"]
    return re.sub(
        r"\{(?P<name>\w+)(?::\w+)?\}",
        lambda match: MASK if match["name"] in secrets else str(values.get(match["name"])),
        scope["path_template"],
    )


def mask_keys(path: str, keys: Iterable[Any]) -> str:
    """Return `path` with the mask in place of each segment that holds one of `keys`."""
    segments = path.split("/")
    for part in dict.fromkeys(part for key in keys for part in str(key).split("/") if part):
        # The path may write a number or a UUID differently from the converted parameter.
        found = {segment for segment in segments if segment and _plain(segment) == _plain(part)}
        # A path pattern can also take a key from within a segment, as in `invitation-KEY.pdf`.
        found = found or {segment for segment in segments if _plain(part) in _plain(segment) and segment}
        segments = [MASK if segment in found else segment for segment in segments]
    return "/".join(segments)


def _plain(text: str) -> str:
    return squashed_name(text).lstrip("0")
