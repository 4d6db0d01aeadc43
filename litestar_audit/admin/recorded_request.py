"""Records a request to piccolo-admin, whose status alone does not tell whether it succeeded."""

import logging
import re
from collections.abc import Awaitable, Collection, Mapping
from dataclasses import replace
from http.cookies import SimpleCookie
from typing import Any

from piccolo.apps.user.tables import BaseUser

from litestar_audit.admin.login import COOKIE, Sessions
from litestar_audit.admin.route_matching import FORM, FORMS_PATH, MFA_CHANGE, MFA_DISABLE, MFA_ENABLE, UPLOAD
from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.ids import new_id
from litestar_audit.core.masking import MASK
from litestar_audit.piccolo.adapter import PiccoloAdapter
from litestar_audit.tracking.table_description import ColumnAddress
from litestar_audit.web.actor import identify
from litestar_audit.web.middleware.recorded_request import RecordedRequest
from litestar_audit.web.middleware.request_context import RequestContext
from litestar_audit.web.middleware.route_matching import RouteTarget

logger = logging.getLogger("litestar_audit")

_UPLOAD_FIELD = re.compile(rb'form-data; name="(table_name|column_name)"\r\n\r\n([^\r]{1,255})\r\n')


class RecordedAdminRequest(RecordedRequest):
    """One request to piccolo-admin, which is recorded with the admin's own user as its actor."""

    reads_bodies = True

    def __init__(
        self,
        context: RequestContext,
        target: RouteTarget,
        sessions: Sessions,
        tables: Mapping[str, PiccoloAdapter],
        masked_columns: Collection[ColumnAddress],
    ) -> None:
        super().__init__(context, target, context.shared)
        self._sessions = sessions
        self._tables = tables
        table = tables.get(target.model_name or "")
        self._table = table.description.with_targets_masked(masked_columns) if table else None
        target.model_name = self._model_name(table)
        self._masking = context.shared.recorder.masking
        is_user = table is not None and issubclass(table.table, BaseUser)
        self._may_set_password = is_user and target.action is AuditAction.UPDATE

    def _model_name(self, table: PiccoloAdapter | None) -> str | None:
        if table is None:
            return None
        return self.context.shared.tracked_name(table.table_name) or table.class_name

    async def name_cookie_owner(self) -> None:
        """Make the user of the request's session cookie the actor, if the cookie is valid."""
        await self._name_actor(self._sessions.user_of(self.context.scope))

    async def _name_actor(self, lookup: Awaitable[BaseUser | None]) -> BaseUser | None:
        try:
            user = await lookup
        except Exception as error:
            # The database may be down, and the entry must still be written or spooled without its actor.
            logger.exception("The user of an admin session could not be looked up.")
            self.metadata["actor_error"] = type(error).__name__
            return None
        if user is not None:
            self.context.actor = identify(user)
        return user

    def hidden_columns(self, tracked: str | None) -> list[str]:
        """The columns to mask, which include the table's secret ones even if the table is not tracked."""
        fields = self._table.fields if self._table else ()
        secret = [field.name for field in fields if field.needs_mask(self._masking)]
        return [*super().hidden_columns(tracked), *secret]

    def hide_secret_key(self, model_name: str | None, record_id: Any) -> bool:
        """Mask a secret key in the path's last segment, even if the table is not tracked."""
        shared = self.context.shared
        tracked = shared.tracked_name(model_name)
        keys = self._table.key_fields if self._table else ()
        is_secret = any(key.needs_mask(self._masking) for key in keys) or (
            tracked is not None and shared.has_secret_key(tracked)
        )
        if is_secret and self._table and record_id is not None:
            self.context.mask_key = _mask_last_segment
        return is_secret

    def created_id(self) -> Any:
        """The new record's key from the response."""
        keys = self._table.key_fields if self._table else ()
        return self.response.created_id(*(key.name for key in keys), "id")

    async def judge(self, status: int) -> AuditOutcome:
        """The request's outcome. Also fills in what only the body or the response tells of its target."""
        outcome, action = await super().judge(status), self.target.action
        if action is AuditAction.LOGIN:
            return await self._judge_login(outcome)
        if self.context.describe().actor_id is None:
            # The admin names no user when it refuses a request for a bad CSRF token or for lack of rights.
            await self.name_cookie_owner()
        if action in (AuditAction.PASSWORD_CHANGE, MFA_CHANGE):
            self.target.model_name = self._model_name(PiccoloAdapter(self._sessions.auth_table))
            self.target.record_id = self.context.describe().actor_id
            is_done = self._mfa_changed() if action == MFA_CHANGE else status == 303
            return AuditOutcome.FAILURE if outcome is AuditOutcome.SUCCESS and not is_done else outcome
        if action == FORM:
            form, _, _ = self.context.scope["path"].removeprefix(FORMS_PATH).partition("/")
            self.metadata["form"] = form
        elif action == UPLOAD and self.body:
            fields = _upload_fields(self.body.kept)
            self.target.model_name = self._model_name(self._tables.get(fields.get("table_name", "")))
            self.metadata |= {
                "column": fields.get("column_name"),
                "file": self.response.created_id("file_key"),
            }
        return outcome

    async def store(self, entry: AuditEntry, *, join: bool = False) -> None:
        """Store `entry`. An edit of a user that sets a password is also recorded as a password change."""
        await super().store(entry, join=join)
        if self._may_set_password and self.request_fields().get("password"):
            self._may_set_password = False
            metadata = {key: value for key, value in (entry.metadata or {}).items() if key != "request_body"}
            change = replace(
                entry, id=new_id(), action=AuditAction.PASSWORD_CHANGE, changes=None, metadata=metadata
            )
            await super().store(change, join=join)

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


def _mask_last_segment(path: str) -> str:
    parent, _, _ = path.rpartition("/")
    return f"{parent}/{MASK}"


def _upload_fields(body: bytearray) -> dict[str, str]:
    """The table and the column that an upload names. If a field is repeated, its first value counts.

    They are found by a pattern, because only the start of a large upload is kept and no parser accepts it.
    """
    found = _UPLOAD_FIELD.findall(bytes(body))
    return {name.decode(): text.decode(errors="replace") for name, text in reversed(found)}
