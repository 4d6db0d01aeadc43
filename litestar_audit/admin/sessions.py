"""piccolo-admin's login cookie."""

from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Any

from piccolo.apps.user.tables import BaseUser
from piccolo_api.session_auth.tables import SessionsBase
from starlette.requests import HTTPConnection

COOKIE = "id"


@dataclass(frozen=True)
class Sessions:
    auth_table: type[BaseUser]
    session_table: type[SessionsBase]

    async def user_of(self, scope: MutableMapping[str, Any]) -> BaseUser | None:
        # Starlette's parser, so that of two cookies with one name both sides pick the same.
        return await self.user_for(HTTPConnection(scope).cookies.get(COOKIE))

    async def user_for(self, token: str | None) -> BaseUser | None:
        if not token or not token.isprintable():
            return None
        user_id = await self.session_table.get_user_id(token)
        if user_id is None:
            return None
        return await self.auth_table.objects().get(self.auth_table._meta.primary_key == user_id)
