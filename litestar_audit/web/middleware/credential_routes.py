"""Tells which requests take credentials, as a login or a password reset does."""

import re

from litestar_audit.core.entry import AuditAction

# The body of such a request may hold a secret under any name, so it is never stored.
CREDENTIAL_ACTIONS = (AuditAction.LOGIN, AuditAction.PASSWORD_CHANGE, AuditAction.PASSWORD_RESET_COMPLETE)

_WORD = re.compile(r"[A-Z]?[a-z0-9]+|[A-Z]+")
_LOGIN = re.compile(r"(?:^|-)(?:log|sign)-?(?:in|on)(?:$|-)")
_CREDENTIALS = re.compile(
    r"""(?:^|-)(?:
        (?:log|sign)-?(?:in|on|out|up) | register | registration | auth | authenticate | authorize | oauth2?
        | sso | saml | sudo | sessions? | tokens? | credentials? | passwords? | passwd | pin | reset | recover
        | recovery | unlock | mfa | 2fa | two-factor | t?otp | verify | verification | confirm | activate
        | magic | invites? | invitations?
    )(?:$|-)""",
    re.VERBOSE,
)


def _hyphenated(segment: str) -> str:
    return "-".join(_WORD.findall(segment)).lower()


def is_login_word(segment: str) -> bool:
    """Whether one segment of a path says "log in", in any of its usual forms."""
    return _LOGIN.search(_hyphenated(segment)) is not None


def is_credential_word(segment: str) -> bool:
    """Whether one segment of a path is about proving who one is, such as `login` or `reset-password`."""
    return _CREDENTIALS.search(_hyphenated(segment)) is not None


def takes_credentials(route: str) -> bool:
    """Whether a path or a route has such a segment. The names of a route's parameters do not count."""
    return any(is_credential_word(segment) for segment in route.split("/") if not segment.startswith("{"))
