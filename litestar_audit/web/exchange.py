"""Runs one recorded request, and writes its entry before the client has the whole response."""

import asyncio
import base64
from typing import Any

from litestar.types import ASGIApp, Message, Receive, Scope, Send

from litestar_audit.core.entry import NAME_TRIED, AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.masking import MASK
from litestar_audit.web.bodies import BodyTap
from litestar_audit.web.responses import ResponseTap
from litestar_audit.web.scrub import query_fields, secret_parameters
from litestar_audit.web.targets import Target
from litestar_audit.web.visit import Policy, Visit, header_of

# The fields of these may be secrets under any name, so their bodies are never stored.
_CREDENTIAL_ACTIONS = (AuditAction.LOGIN, AuditAction.PASSWORD_CHANGE, AuditAction.PASSWORD_RESET_COMPLETE)
_LOGIN_NAMES = ("username", "email", "login", "user", "name", "user_name", "userName", "identifier")
_LOGIN_BYTES = 65_536
_UNAVAILABLE = b'{"status_code":503,"detail":"The audit log is unavailable, so this request was not run."}'


class Exchange:
    # Whether a subclass reads the bodies for its own ends.
    reads_bodies = False

    def __init__(self, visit: Visit, target: Target, policy: Policy) -> None:
        visit.is_watched = True
        self.visit = visit
        self._policy = policy
        self.target = target
        self.metadata: dict[str, Any] = {}
        self.response = ResponseTap(self.reads_bodies or target.action is AuditAction.CREATE)
        self.body: BodyTap | None = None
        self._config = self._policy.config
        self._is_recorded = False

    async def run(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        if self._policy.recorder.refuses_requests():
            await _refuse(send)
            return
        most = self._config.max_body_size if self._config.include_request_body else -1
        if self.reads_bodies or self.target.action is AuditAction.LOGIN:
            most = max(most, _LOGIN_BYTES)
        if most >= 0:
            self.body = BodyTap(receive, header_of(self.visit.scope, b"content-type") or "", most)
            receive = self.body.receive

        async def send_after_recording(message: Message) -> None:
            if self.response.completes(message) and not self._is_recorded:
                await self._record(None)
            await send(message)

        try:
            await app(scope, receive, send_after_recording)
        except BaseException as error:
            if not self._is_recorded:
                await self._record(error)
            raise
        if not self._is_recorded:
            # The client left, so the response was never finished.
            self.metadata["interrupted"] = True
            await self._record(None)

    async def judge(self, status: int) -> AuditOutcome:
        if status < 400:
            return AuditOutcome.SUCCESS
        return AuditOutcome.DENIED if status in (401, 403) else AuditOutcome.FAILURE

    def created_id(self) -> Any:
        return self.response.created_id("id", "pk", f"{self.target.model_name}_id".lower(), "uuid")

    async def _record(self, error: BaseException | None) -> None:
        # Reading the rest of the body or the admin's session can be cancelled. Then this runs again.
        status = self.response.status
        is_cut_short = error is not None and (status is not None or isinstance(error, asyncio.CancelledError))
        if error is not None:
            self.metadata["exception"] = type(error).__name__
            status = status or getattr(error, "status_code", None if is_cut_short else 500)
        if is_cut_short:
            self.metadata["interrupted"] = True
        if self.body and not is_cut_short:
            await self.body.finish()
        noted = self.visit.annotations or {}
        outcome = AuditOutcome.FAILURE if is_cut_short or status is None else await self.judge(status)
        outcome = noted.get("outcome", outcome)
        is_redirect = status is not None and 300 <= status < 400 and not self.target.may_redirect
        is_success = outcome is AuditOutcome.SUCCESS and not is_redirect
        # What was interrupted may still have changed or sent something.
        is_wanted = is_success or self.target.always or "interrupted" in self.metadata
        entry = (
            self._entry(status, outcome, noted) if is_wanted or not self._config.log_successful_only else None
        )
        self._is_recorded = True
        if entry is not None:
            await self._policy.recorder.record(entry, unless_recorded=self.visit.has_written)

    def _entry(self, status: int | None, outcome: AuditOutcome, noted: dict[str, Any]) -> AuditEntry:
        visit, target, masking = self.visit, self.target, self._policy.recorder.masking
        who = visit.describe()
        metadata = {**who.route, "status_code": status, **who.metadata, **self.metadata}
        if query := visit.scope.get("query_string"):
            metadata["query_params"] = query_fields(query, masking)
        if self.body and self._config.include_request_body and target.action not in _CREDENTIAL_ACTIONS:
            metadata |= self.body.metadata(masking, self._config.max_body_size)
        actor = who[:2]
        if target.action is AuditAction.LOGIN and visit.actor is None:
            metadata[NAME_TRIED] = self._name_tried()
            # Whoever was logged in before is not the one who has logged in now.
            actor = (None, None) if outcome is AuditOutcome.SUCCESS else actor
        record_id = noted.get("record_id", target.record_id)
        if record_id is None and target.action is AuditAction.CREATE and outcome is AuditOutcome.SUCCESS:
            record_id = self.created_id()
        elif record_id is not None and str(record_id) in secret_parameters(visit.scope, masking):
            record_id = MASK
        model = noted.get("model_name", target.model_name)
        tracked = self._policy.tracked_name(model)
        # This entry is only kept if the triggers wrote none, and then the update changed nothing.
        unchanged: dict[str, Any] | None = {} if tracked and target.action is AuditAction.UPDATE else None
        return AuditEntry(
            noted.get("action", target.action),
            actor_id=actor[0],
            actor_email=actor[1],
            model_name=tracked or model,
            record_id=record_id,
            changes=noted.get("changes", unchanged if outcome is AuditOutcome.SUCCESS else None),
            metadata={**metadata, **noted.get("metadata", {})},
            ip_address=who.ip_address,
            user_agent=who.user_agent,
            outcome=outcome,
            request_id=who.request_id,
        )

    def request_fields(self) -> dict[str, Any]:
        """The request's JSON object or form, unmasked. Empty if it has neither."""
        try:
            fields = self.body.fields() if self.body else None
        except ValueError:
            return {}
        return fields if isinstance(fields, dict) else {}

    def _name_tried(self) -> str | None:
        fields = self.request_fields()
        # All of them, since only the handler knows which one it believed.
        names = [fields[key][:255] for key in _LOGIN_NAMES if isinstance(fields.get(key), str)]
        scheme, _, encoded = (header_of(self.visit.scope, b"authorization") or "").partition(" ")
        if scheme.lower() == "basic":
            try:
                name, colon, _ = base64.b64decode(encoded).decode().partition(":")
            except ValueError:
                name = colon = ""
            names += [name[:255]] if colon else []
        return ", ".join(dict.fromkeys(filter(None, names))) or None


async def _refuse(send: Send) -> None:
    length = str(len(_UNAVAILABLE)).encode()
    headers = [(b"content-type", b"application/json"), (b"content-length", length), (b"retry-after", b"5")]
    await send({"type": "http.response.start", "status": 503, "headers": headers})
    await send({"type": "http.response.body", "body": _UNAVAILABLE, "more_body": False})
