"""Token logins for the API and the back office. The audit log finds the user that this puts in the scope."""

import hmac
from dataclasses import dataclass, field
from typing import Any

from litestar import Request, Response, post
from litestar.connection import ASGIConnection
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler
from litestar.security.jwt import JWTCookieAuth, Token
from piccolo.apps.user.tables import BaseUser

from litestar_audit import annotate_entry
from settings import TOKEN_SECRET
from shop.tables import Shop


@dataclass
class User:
    """One of the staff, who serve both shops, or the manager of one shop."""

    id: int
    email: str
    is_staff: bool
    shop_id: int | None
    # Each token carries it, so that a change of password ends the user's sessions.
    password_mark: str = field(repr=False)


async def active_user(user_id: int) -> User | None:
    row = await BaseUser.objects().get((BaseUser.id == user_id) & BaseUser.active.eq(True))
    if row is None:
        return None
    shop = await Shop.objects().get(Shop.manager == user_id)
    mark = hmac.new(TOKEN_SECRET.read_bytes(), row.password.encode(), "sha256").hexdigest()
    return User(user_id, row.email, row.admin, shop.id if shop else None, mark)


async def find_user(token: Token, connection: ASGIConnection[Any, Any, Any, Any]) -> User | None:
    user = await active_user(int(token.sub))
    return user if user and token.extras.get("password_mark") == user.password_mark else None


auth = JWTCookieAuth[User](
    retrieve_user_handler=find_user,
    token_secret=TOKEN_SECRET.read_text(),
    # piccolo-admin and the staff's audit pages go by the admin's cookie.
    exclude=["^/admin", "^/api/login$", "^/shop/login$", "^/shop/static/", "^/schema", "^/$"],
)


def start_session(user: User, *, token_in_body: bool = False) -> Response[Any]:
    extras = {"password_mark": user.password_mark}
    return auth.login(str(user.id), token_extras=extras, send_token_as_response_body=token_in_body)


def staff_only(connection: ASGIConnection[Any, Any, Any, Any], handler: BaseRouteHandler) -> None:
    if not connection.user.is_staff:
        raise PermissionDeniedException("Only staff may use the API.")


def managers_only(connection: ASGIConnection[Any, Any, Any, Any], handler: BaseRouteHandler) -> None:
    if connection.user.shop_id is None:
        raise PermissionDeniedException("Only a shop's manager may read its log.")


def superusers_only(connection: ASGIConnection[Any, Any, Any, Any], handler: BaseRouteHandler) -> None:
    """Every admin may read the audit log. This says who may also undo what it shows."""
    if not connection.user.superuser:
        raise PermissionDeniedException("Only superusers may undo.")


@dataclass
class Credentials:
    username: str
    password: str


async def authenticate(request: Request[Any, Any, Any], data: Credentials) -> User | None:
    user_id = await BaseUser.login(data.username, data.password)
    user = await active_user(user_id) if user_id else None
    if user is not None:
        annotate_entry(request, actor=user)
    return user


@post("/api/login", audit_action="login")
async def login(request: Request[Any, Any, Any], data: Credentials) -> Response[Any]:
    user = await authenticate(request, data)
    if user is None:
        raise NotAuthorizedException("The username or the password is wrong.")
    return start_session(user, token_in_body=True)
