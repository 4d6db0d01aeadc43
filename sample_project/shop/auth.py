"""Token logins for the shop's own API. The audit log finds the user that this puts in the scope."""

from dataclasses import dataclass
from typing import Any

from litestar import Request, Response, post
from litestar.connection import ASGIConnection
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler
from litestar.security.jwt import JWTAuth, Token
from piccolo.apps.user.tables import BaseUser

from litestar_audit import annotate_entry
from settings import TOKEN_SECRET


async def find_user(token: Token, connection: ASGIConnection[Any, Any, Any, Any]) -> BaseUser | None:
    return await BaseUser.objects().get((BaseUser.id == int(token.sub)) & BaseUser.active.eq(True))


auth = JWTAuth[BaseUser](
    retrieve_user_handler=find_user,
    token_secret=TOKEN_SECRET.read_text(),
    # piccolo-admin and the audit pages go by the admin's cookie.
    exclude=["^/admin", "^/api/login$", "^/schema", "^/$"],
)


def superusers_only(connection: ASGIConnection[Any, Any, Any, Any], handler: BaseRouteHandler) -> None:
    """Every admin may read the audit log. This says who may also undo what it shows."""
    if not connection.user.superuser:
        raise PermissionDeniedException("Only superusers may undo.")


@dataclass
class Credentials:
    username: str
    password: str


@post("/api/login", audit_action="login")
async def login(request: Request[Any, Any, Any], data: Credentials) -> Response[Any]:
    user_id = await BaseUser.login(data.username, data.password)
    user = await BaseUser.objects().get(BaseUser.id == user_id) if user_id else None
    if user is None or not user.active:
        raise NotAuthorizedException("The username or the password is wrong.")
    annotate_entry(request, actor=user)
    return auth.login(str(user.id), send_token_as_response_body=True)
