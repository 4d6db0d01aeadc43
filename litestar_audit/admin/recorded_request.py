"""Tells how a request to piccolo-admin ended, which its status alone does not."""

import logging
import re
from collections.abc import Awaitable, Mapping
from http.cookies import SimpleCookie
from typing import Any

from piccolo.apps.user.tables import BaseUser
from piccolo.table import Table

from litestar_audit.admin.route_matching import FORM, MFA_CHANGE, MFA_DISABLE, MFA_ENABLE, UPLOAD
from litestar_audit.admin.sessions import COOKIE, Sessions
from litestar_audit.core.entry import AuditAction, AuditOutcome
from litestar_audit.core.masking import MASK
from litestar_audit.web.actor import identify
from litestar_audit.web.middleware.recorded_request import RecordedRequest
from litestar_audit.web.middleware.request_context import RequestContext
from litestar_audit.web.middleware.route_matching import Target

logger = logging.getLogger("litestar_audit")

_UPLOAD_FIELD = re.compile(rb'form-data; name="(table_name|column_name)"\r\n\r\n([^\r]{1,255})\r\n')


class RecordedAdminRequest(RecordedRequest):
    reads_bodies = True

    def __init__(
        self, context: RequestContext, target: Target, sessions: Sessions, tables: Mapping[str, type[Table]]
    ) -> None:
        super().__init__(context, target, context.shared)
        self._sessions = sessions
        self._tables = tables
        self._table = tables.get(target.model_name or "")
        target.model_name = self._model_name(self._table)
        key = self._table._meta.primary_key._meta if self._table else None
        self._key_is_secret = key is not None and (
            key.secret or context.shared.recorder.masking.hides(key.name)
        )
        if self._key_is_secret and target.record_id is not None:
            target.record_id, context.ends_in_secret = MASK, True

    def _model_name(self, table: type[Table] | None) -> str | None:
        return (
            None
            if table is None
            else self.context.shared.tracked_name(table._meta.tablename) or table.__name__
        )

    async def name_cookie_owner(self) -> None:
        await self._name_actor(self._sessions.user_of(self.context.scope))

    async def _name_actor(self, lookup: Awaitable[BaseUser | None]) -> BaseUser | None:
        try:
            user = await lookup
        except Exception as error:
            # The entry must still be written, or spooled.
            logger.exception("The user of an admin session could not be looked up.")
            self.metadata["actor_error"] = type(error).__name__
            return None
        if user is not None:
            self.context.actor = identify(user)
        return user

    def hidden_columns(self, tracked: str | None) -> list[str]:
        secret = self._table._meta.secret_columns if self._table else []
        return [*super().hidden_columns(tracked), *(column._meta.name for column in secret)]

    def created_id(self) -> Any:
        if self._key_is_secret:
            return MASK
        return self.response.created_id(
            self._table._meta.primary_key._meta.name if self._table else "id", "id"
        )

    async def judge(self, status: int) -> AuditOutcome:
        outcome, action = await super().judge(status), self.target.action
        if action is AuditAction.LOGIN:
            return await self._judge_login(outcome)
        if self.context.describe().actor_id is None:
            # Refused before the admin named its user: for a bad CSRF token, or for lack of rights.
            await self.name_cookie_owner()
        if action in (AuditAction.PASSWORD_CHANGE, MFA_CHANGE):
            self.target.model_name = self._model_name(self._sessions.auth_table)
            self.target.record_id = self.context.describe().actor_id
            is_done = self._mfa_changed() if action == MFA_CHANGE else status == 303
            return AuditOutcome.FAILURE if outcome is AuditOutcome.SUCCESS and not is_done else outcome
        if action == FORM:
            self.metadata["form"] = self.context.scope["path"].split("/")[3]
        elif action == UPLOAD and self.body:
            fields = {name.decode(): text.decode(errors="replace") for name, text in _first(self.body.kept)}
            self.target.model_name = self._model_name(self._tables.get(fields.get("table_name", "")))
            self.metadata |= {
                "column": fields.get("column_name"),
                "file": self.response.created_id("file_key"),
            }
        return outcome

    async def _judge_login(self, outcome: AuditOutcome) -> AuditOutcome:
        cookies = SimpleCookie()
        for header in self.response.headers(b"set-cookie"):
            cookies.load(header)
        if COOKIE not in cookies or not cookies[COOKIE].value:
            if b"MFA code required" in self.response.body():
                self.metadata["reason"] = "MFA code required"
            return AuditOutcome.DENIED if outcome is AuditOutcome.SUCCESS else outcome
        user = await self._name_actor(self._sessions.user_for(cookies[COOKIE].value))
        if user is not None and not (user.active and user.admin):
            self.metadata["reason"] = "not an admin" if user.active else "inactive user"
            return AuditOutcome.DENIED
        return outcome

    def _mfa_changed(self) -> bool:
        asked = str(self.request_fields().get("action"))
        self.target.action = {"register": MFA_ENABLE, "revoke": MFA_DISABLE}.get(asked, MFA_CHANGE)
        return self.response.body() != b"<p>Error</p>"


def _first(body: bytearray) -> list[tuple[bytes, bytes]]:
    """The form's fields, with the first of each name last. A file is too large to parse the whole."""
    return _UPLOAD_FIELD.findall(bytes(body))[::-1]
