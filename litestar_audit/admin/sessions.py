"""piccolo-admin's login cookie."""

from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Any

from piccolo.apps.user.tables import BaseUser
from piccolo_api.session_auth.tables import SessionsBase
from starlette.requests import HTTPConnection

from litestar_audit.piccolo.adapter import PiccoloAdapter

COOKIE = "id"


@dataclass(frozen=True)
class Sessions:
    """Finds the user behind a session of piccolo-admin."""

    auth_table: type[BaseUser]
    session_table: type[SessionsBase]

    async def user_of(self, scope: MutableMapping[str, Any]) -> BaseUser | None:
        """The user whose session cookie the request carries, or None if it has no valid one."""
        # The admin also uses Starlette's parser, so both pick the same of two cookies with one name.
        return await self.user_for(HTTPConnection(scope).cookies.get(COOKIE))

    async def user_for(self, token: str | None) -> BaseUser | None:
        """The user of the session with this token, or None if there is no such session or it has expired."""
        if not token or not token.isprintable():
            return None
        user_id = await self.session_table.get_user_id(token)
        if user_id is None:
            return None
        return await self.auth_table.objects().get(PiccoloAdapter(self.auth_table).primary_key == user_id)
