"""The care that `log_all_writes` needs, because it records routes of which nobody has said what they do."""

import re
from typing import Any
from urllib.parse import unquote

from litestar_audit.core.entry import AuditOutcome
from litestar_audit.core.masking import MASK
from litestar_audit.web.middleware.credential_routes import (
    is_credential_word,
    is_login_word,
    takes_credentials,
)

_REPEAT_THE_REQUEST = (307, 308)
_ORIGIN = re.compile(r"^(?:\w+:)?//[^/]*")
_LOOKS_LIKE_A_TOKEN = re.compile(r"(?=.*\d).{6,}|.{24,}", re.DOTALL)


def judge_redirect(status: int, location: str, path: str, *, has_actor: bool) -> AuditOutcome:
    """Return the outcome of a write to `path` that was answered with a redirect to `location`.

    A form answers a good edit with a redirect. Two kinds of redirect mean that nothing was done: one that
    sends an anonymous client to the login, and one that asks for the request again with another slash.
    """
    goal = unquote(_ORIGIN.sub("", location).partition("?")[0]).rstrip("/")
    if status in _REPEAT_THE_REQUEST and goal and (goal.endswith(path) or path.endswith(goal)):
        return AuditOutcome.FAILURE
    # A logout, a registration or a reset also ends at the login, when it has succeeded.
    if not has_actor and is_login_word(goal.rpartition("/")[2]) and not takes_credentials(path):
        return AuditOutcome.DENIED
    return AuditOutcome.SUCCESS


def without_typed_values(metadata: dict[str, Any]) -> dict[str, Any]:
    """Return the metadata of a request that may be a login, without anything that the client typed.

    Such a request may hold a secret under any name, and a password is often typed as the username.
    """
    kept = {**metadata, "path": _without_tokens(metadata["path"])}
    if isinstance(query := kept.get("query_params"), dict):
        kept["query_params"] = dict.fromkeys(query, MASK)
    if kept.pop("request_body", None) is not None:
        kept["request_body_omitted"] = {"reason": "may hold credentials"}
    return kept


def _without_tokens(path: str) -> str:
    """Mask what looks like a token after a word such as `reset`. In a mounted app, no parameter names it."""
    segments, is_after_word = [], False
    for segment in path.split("/"):
        segments.append(MASK if is_after_word and _LOOKS_LIKE_A_TOKEN.fullmatch(segment) else segment)
        is_after_word = is_after_word or is_credential_word(segment)
    return "/".join(segments)
