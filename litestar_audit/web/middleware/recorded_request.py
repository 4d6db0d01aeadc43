"""Runs one recorded request, and writes its entry before the client has the whole response."""

import asyncio
import base64
import importlib
import re
import zlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Any
from urllib.parse import unquote

import msgspec
from litestar.exceptions import HTTPException, LitestarException
from litestar.types import ASGIApp, Message, Receive, Scope, Send

from litestar_audit.core.context import Attribution, AttributionBlock, current_source
from litestar_audit.core.entry import NAME_TRIED, ROUTE, AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.ids import new_id
from litestar_audit.core.masking import MASK
from litestar_audit.core.text import squashed_name
from litestar_audit.recording.deduplication import soft_forms
from litestar_audit.web.actor import stored_user
from litestar_audit.web.middleware.before_send import HookedSend
from litestar_audit.web.middleware.credential_routes import (
    CREDENTIAL_ACTIONS,
    is_credential_word,
    is_login_word,
    takes_credentials,
)
from litestar_audit.web.middleware.request_body import BodyObserver
from litestar_audit.web.middleware.request_context import RequestContext, header_of
from litestar_audit.web.middleware.request_masking import (
    is_secret_parameter,
    mask_columns,
    mask_keys,
    query_fields,
)
from litestar_audit.web.middleware.route_matching import RouteTarget
from litestar_audit.web.middleware.shared_state import SharedState

_MAX_BYTES = 1_000_000
_BODY_TYPES = ("http.response.body", "http.response.pathsend", "http.response.zerocopysend")
# A response of one of these types is a feed, which goes on until the client leaves.
_FEED_TYPES = ("text/event-stream", "multipart/x-mixed-replace")


class ResponseObserver:
    """Keeps a response's status and headers and, with `keep_body`, the start of its body."""

    def __init__(self, keep_body: bool) -> None:
        self.status: int | None = None
        self.is_feed = False
        self._headers: dict[bytes, list[bytes]] = {}
        self._keep_body = keep_body
        self._kept = bytearray()
        self._remaining: float = float("inf")

    def completes(self, message: Mapping[str, Any]) -> bool:
        """Remember a message, and say whether the client has the whole response once it is sent.

        A feed has no end to wait for, so it counts as whole when it starts.
        """
        if message["type"] == "http.response.start":
            self.status = message["status"]
            for name, value in message.get("headers") or ():
                self._headers.setdefault(name.lower(), []).append(value)
            if (length := self.header(b"content-length")).isdecimal():
                self._remaining = int(length)
            self.is_feed = self.header(b"content-type").lower().startswith(_FEED_TYPES)
            return self.is_feed or self.status in (204, 304) or self._remaining == 0
        if message["type"] not in _BODY_TYPES:
            return False
        chunk = message.get("body", b"")
        self._remaining -= len(chunk)
        if self._keep_body and len(self._kept) < _MAX_BYTES:
            self._kept += chunk[:_MAX_BYTES]
        return self._remaining <= 0 or not message.get("more_body", False)

    def headers(self, name: bytes) -> list[str]:
        return [value.decode("latin-1") for value in self._headers.get(name, ())]

    def header(self, name: bytes) -> str:
        return self._headers[name][0].decode("latin-1") if name in self._headers else ""

    def body(self) -> bytes:
        """Return the kept part of the body. Litestar may have compressed it, so it is decompressed."""
        encoding = self.header(b"content-encoding")
        if encoding == "gzip":
            return zlib.decompressobj(31).decompress(self._kept, _MAX_BYTES)
        if encoding == "br":
            # Litestar sends this encoding only if brotli is installed, so the import is safe.
            return bytes(importlib.import_module("brotli").Decompressor().process(bytes(self._kept)))
        return bytes(self._kept)

    def created_id(self, *names: str) -> Any:
        """Return the first of `names` in the JSON body, or else the end of a 201 response's `Location`."""
        try:
            document = msgspec.json.decode(self.body()) if "json" in self.header(b"content-type") else None
        except (msgspec.DecodeError, ValueError, RecursionError, zlib.error, ImportError):
            document = None
        for _ in range(3):
            if isinstance(document, list) and len(document) == 1:
                document = document[0]
            if not isinstance(document, dict):
                break
            for name in names:
                if type(document.get(name)) in (str, int, float):
                    return document[name]
            document = document.get("data") or document.get("record")
        location = self.header(b"location").partition("?")[0].rstrip("/")
        return unquote(location.rpartition("/")[2]) if self.status == 201 and location else None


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


_LOGIN_NAMES = ("username", "email", "login", "user", "name", "user_name", "userName", "identifier")
_DESCRIBING_ANNOTATIONS = ("action", "model_name", "record_id", "changes", "metadata")
_LOGIN_BYTES = 65_536
_UNAVAILABLE = b'{"status_code":503,"detail":"The audit log is unavailable, so this request was not run."}'


class RecordedRequest:
    """One request that the middleware records. A subclass can change how its outcome and record are found."""

    # A subclass sets this to have both bodies kept for it to read, whatever the settings say.
    reads_bodies = False

    def __init__(self, context: RequestContext, target: RouteTarget, shared: SharedState) -> None:
        context.is_being_recorded = True
        self.context = context
        self._shared = shared
        self.target = target
        self.metadata: dict[str, Any] = {}
        self.response = ResponseObserver(self.reads_bodies or target.action is AuditAction.CREATE)
        self.body: BodyObserver | None = None
        self._config = self._shared.config
        self._is_recorded = False
        # The innermost block that the host's middleware has put around the request.
        self._block: AttributionBlock | None = None
        self._secret_keys: list[Any] = []
        self._started_at = datetime.now(UTC)
        self._hooked_send: HookedSend | None = None
        self._entry_made: AuditEntry | None = None
        self._annotations_used: dict[str, Any] | None = None
        # Whether the entry was made inside a transaction, which may yet be rolled back.
        self._is_in_transaction = False

    async def run(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        """Run `app`, and record the request before the response's last message is sent.

        With `fail_closed`, a request that arrives during an outage is answered with 503 and is not run.
        """
        if self._shared.recorder.refuses_requests():
            await _send_unavailable(send)
            return
        # A trigger's entry also holds the path, so the key is masked before the handler can write.
        self.hide_secret_key(self.target.model_name, self.target.record_id)
        if stored_user(scope) is not None:
            # The authentication has run already, as when it comes before `AuditMiddleware`.
            self.context.remember_actor()
        max_bytes = self._config.max_body_size if self._config.include_request_body else -1
        if self.reads_bodies or self.target.action is AuditAction.LOGIN:
            max_bytes = max(max_bytes, _LOGIN_BYTES)
        if max_bytes >= 0:
            self.body = BodyObserver(receive, header_of(self.context.scope, b"content-type") or "", max_bytes)
            receive = self.body.receive

        async def send_after_recording(message: Message) -> None:
            await self._observe(message)
            await send(message)

        if (host := scope.get("litestar_app")) is not None and host.before_send:
            self._hooked_send = HookedSend(host, send, self._observe)
        try:
            await app(scope, receive, self._hooked_send or send_after_recording)
        except BaseException as error:
            if self.response.status is None:
                self._block = self.context.block_left_by(error) or self._block
            if self._is_recorded:
                await self._record_ending(error)
            else:
                await self._record(error)
            raise
        await self._record_ending(None)
        if not self._is_recorded:
            # The client left, so the response was never finished.
            self.metadata["interrupted"] = True
            await self._record(None)

    async def judge(self, status: int) -> AuditOutcome:
        """Return the outcome that a response's status stands for."""
        if 300 <= status < 400 and self.target.may_be_form:
            who = self._attribution()
            has_actor = who.actor_id is not None or who.actor_email is not None
            return judge_redirect(
                status, self.response.header(b"location"), who.route["path"], has_actor=has_actor
            )
        if status < 400:
            return AuditOutcome.SUCCESS
        return AuditOutcome.DENIED if status in (401, 403) else AuditOutcome.FAILURE

    def created_id(self) -> Any:
        """Return the id of the new record as the response gives it, or None."""
        return self.response.created_id("id", "pk", f"{self.target.model_name}_id".lower(), "uuid")

    def hidden_columns(self, tracked: str | None) -> list[str]:
        """Return the columns to mask in the query and the body. `tracked` is the name of a tracked model."""
        return [*self._shared.hidden_columns(tracked)] if tracked else []

    def hide_secret_key(self, model_name: str | None, record_id: Any) -> bool:
        """If the model's key is a secret, mask it in the request's path from now on, and return True."""
        tracked = self._shared.tracked_name(model_name)
        if tracked is None or not self._shared.has_secret_key(tracked):
            return False
        # When the record's id is unknown, any parameter of the path may be the key.
        parameters = self.context.scope.get("path_params") or {}
        self._secret_keys += parameters.values() if record_id is None else [record_id]
        self.context.mask_key = partial(mask_keys, keys=self._secret_keys)
        return True

    async def _observe(self, message: Message) -> None:
        """Remember a message that is about to go to the server, and record the request if it is the last."""
        if self.response.status is None and isinstance(source := current_source.get(), AttributionBlock):
            self._block = source
        if self.response.completes(message) and not self._is_recorded:
            await self._record(None, app_is_running=True)

    async def _record_ending(self, error: BaseException | None) -> None:
        """Store what has become known since the entry was made, now that the app has returned or raised."""
        if (entry := self._entry_made) is None:
            return
        if error is not None and entry.outcome is AuditOutcome.SUCCESS and self._undoes_success(error):
            metadata = {**(entry.metadata or {}), "exception": type(error).__name__, "interrupted": True}
            failure = replace(entry, id=new_id(), outcome=AuditOutcome.FAILURE, metadata=metadata)
            await self.store(failure)
        elif self._is_in_transaction:
            # If the entry was committed with the transaction, storing it again does no harm.
            await self.store(entry)
        if self.response.is_feed and (annotations := self.context.annotations) is not self._annotations_used:
            # The stored entry cannot change, so what the feed has added since then gets an entry of its own.
            assert annotations is not None
            outcome = annotations.get("outcome", entry.outcome if error is None else AuditOutcome.FAILURE)
            await self._shared.recorder.record(self._entry(self.response.status, outcome, annotations))

    def _undoes_success(self, error: BaseException) -> bool:
        """Whether an error that came after the entry was made means that the request has failed after all."""
        if self._is_in_transaction:
            return True
        if self.response.is_feed:
            # A feed that is cancelled has merely lost its client.
            return isinstance(error, Exception) and not isinstance(error.__cause__, OSError)
        # Litestar wraps the error of a background task, which undoes nothing. Any other error comes from a
        # middleware, which may have failed to commit a transaction that we cannot see.
        return isinstance(error, Exception) and type(error) is not LitestarException

    async def store(self, entry: AuditEntry, *, join: bool = False) -> None:
        """Store `entry`, unless the handler or a trigger has recorded the same action in this request."""
        recorder, unless_recorded = self._shared.recorder, self.context.has_written
        if unless_recorded:
            tracked, since = self._shared.tracked_name(entry.model_name), None
            forms = soft_forms(entry, self._shared.soft_deleting(tracked)) if tracked else []
            if entry.request_id != self.context.own_request_id():
                # The host has chosen the id, perhaps from a header, so an earlier request may share it.
                forms, since, unless_recorded = [entry, *forms], self._started_at, False
            if forms and await recorder.has_recorded(entry, forms, since=since):
                return
        await (recorder.join if join else recorder.record)(entry, unless_recorded=unless_recorded)

    async def _record(self, error: BaseException | None, *, app_is_running: bool = False) -> None:
        # This method can be cancelled while it reads the rest of the body or the admin's session. `run` then
        # calls it again.
        status = self.response.status
        is_cut_short = error is not None and (status is not None or isinstance(error, asyncio.CancelledError))
        if error is not None:
            self.metadata["exception"] = type(error).__name__
            status = status or getattr(error, "status_code", None if is_cut_short else 500)
        if self._hooked_send and (hook_error := self._hooked_send.error):
            self.metadata |= {"exception": type(hook_error).__name__, "interrupted": True}
        if is_cut_short:
            self.metadata["interrupted"] = True
        if self.body and not is_cut_short:
            await self.body.finish()
        annotations = self.context.annotations or {}
        outcome, is_wanted = (AuditOutcome.FAILURE, False)
        if status is not None and not is_cut_short:
            outcome, is_wanted = await self._outcome(status)
        if "outcome" in annotations:
            outcome = annotations["outcome"]
            is_wanted = outcome is AuditOutcome.SUCCESS
        if self._hooked_send and self._hooked_send.error:
            outcome = AuditOutcome.FAILURE
        elif self._hooked_send and self._hooked_send.uncommitted and outcome is AuditOutcome.SUCCESS:
            outcome, self.metadata["commit_failed"] = AuditOutcome.FAILURE, True
        is_wanted |= self.target.always or annotations.get("action") is AuditAction.LOGIN
        # An interrupted request is always recorded, because it may have changed or sent something.
        is_wanted |= "interrupted" in self.metadata or not self._config.log_successful_only
        entry = self._entry(status, outcome, annotations) if is_wanted else None
        self._is_recorded = True
        if entry is None:
            return
        self._entry_made, self._annotations_used = entry, self.context.annotations
        self._is_in_transaction = app_is_running and self._shared.recorder.is_in_transaction()
        if not self._is_in_transaction:
            await self.store(entry)
        elif outcome is AuditOutcome.SUCCESS:
            # On SQLite, a write outside the transaction would wait for the lock that this request holds.
            await self.store(entry, join=True)

    async def _outcome(self, status: int) -> tuple[AuditOutcome, bool]:
        """Return the outcome of a complete response, and whether it passes `log_successful_only`."""
        looks_fine = status < 300 or (status < 400 and self.target.may_redirect)
        if status < 400 and (handled := self.context.handled_error) is not None:
            # An exception handler may answer a refusal with a redirect to the login page.
            self.metadata["exception"] = type(handled).__name__
            if not isinstance(handled, HTTPException):
                # Some apps raise an exception of their own to answer a success, so the request is recorded
                # wherever a success would be.
                return AuditOutcome.FAILURE, looks_fine
            status = handled.status_code
        outcome = await self.judge(status)
        return outcome, looks_fine and outcome is AuditOutcome.SUCCESS

    def _entry(self, status: int | None, outcome: AuditOutcome, annotations: dict[str, Any]) -> AuditEntry:
        context, target, masking = self.context, self.target, self._shared.recorder.masking
        action, model = (
            annotations.get("action", target.action),
            annotations.get("model_name", target.model_name),
        )
        tracked = self._shared.tracked_name(model)
        key_is_secret = self.hide_secret_key(model, annotations.get("record_id", target.record_id))
        attribution = self._attribution()
        metadata = {**attribution.route, "status_code": status, **attribution.metadata, **self.metadata}
        if query := context.scope.get("query_string"):
            metadata["query_params"] = query_fields(query, masking)
        has_credentials = target.action in CREDENTIAL_ACTIONS or action in CREDENTIAL_ACTIONS
        if self.body and self._config.include_request_body and not has_credentials:
            metadata |= self.body.metadata(masking, self._config.max_body_size)
        for key in metadata.keys() & {"query_params", "request_body"}:
            if not self._shared.knows_columns():
                del metadata[key]
                continue
            # A request that names no model may be about any.
            hidden = [*self.hidden_columns(tracked), *(() if model else self._shared.all_masked_columns())]
            metadata[key] = mask_columns(metadata[key], set(map(squashed_name, hidden)))
        actor_id, actor_email = attribution.actor_id, attribution.actor_email
        # A login has no user yet, unless its handler names one.
        is_anonymous = context.actor is not None or (actor_id is None and actor_email is None)
        if target.may_be_login or (target.route and is_anonymous):
            metadata = without_typed_values(metadata)
        if target.route and not any(annotations.get(key) for key in _DESCRIBING_ANNOTATIONS):
            metadata[ROUTE] = target.route
        if action is AuditAction.LOGIN and context.actor is None:
            metadata[NAME_TRIED] = self._name_tried()
            if outcome is AuditOutcome.SUCCESS:
                # The request's user is whoever was logged in before, who may be someone else.
                actor_id = actor_email = None
        record_id = annotations.get("record_id", target.record_id)
        if record_id is None and target.action is AuditAction.CREATE and outcome is AuditOutcome.SUCCESS:
            # The id in the response to a login may be the session's id, which is a secret.
            record_id = self.created_id() if target.id_in_response and not has_credentials else None
        elif record_id is not None and is_secret_parameter(record_id, context.scope, masking):
            record_id = MASK
        if record_id is not None and key_is_secret:
            record_id = MASK
        # For a tracked model, this entry is stored only if the triggers wrote none, which means that the
        # update changed nothing.
        # The entry of a feed comes too early to tell.
        is_unchanged = tracked and action is AuditAction.UPDATE and not self.response.is_feed
        unchanged: dict[str, Any] | None = {} if is_unchanged else None
        return AuditEntry(
            action,
            actor_id=actor_id,
            actor_email=actor_email,
            model_name=tracked or model,
            record_id=record_id,
            changes=annotations.get("changes", unchanged if outcome is AuditOutcome.SUCCESS else None),
            metadata={**metadata, **annotations.get("metadata", {})},
            ip_address=attribution.ip_address,
            user_agent=attribution.user_agent,
            outcome=outcome,
            request_id=attribution.request_id,
            tenant_id=attribution.tenant_id or None,
        )

    def _attribution(self) -> Attribution:
        attribution = self.context.describe(self._block)
        if self.context.actor is None:
            return attribution
        # The actor that the handler has named outranks that of a block around the handler.
        actor_id, actor_email = self.context.actor
        return attribution._replace(actor_id=actor_id, actor_email=actor_email)

    def request_fields(self) -> dict[str, Any]:
        """The request's JSON object or form, unmasked. Empty if it has neither."""
        try:
            fields = self.body.fields() if self.body else None
        except ValueError:
            return {}
        return fields if isinstance(fields, dict) else {}

    def _name_tried(self) -> str | None:
        fields = self.request_fields()
        # Every name in the request is kept, because only the handler knows which one it used.
        names = [fields[key][:255] for key in _LOGIN_NAMES if isinstance(fields.get(key), str)]
        scheme, _, encoded = (header_of(self.context.scope, b"authorization") or "").partition(" ")
        if scheme.lower() == "basic":
            try:
                name, colon, _ = base64.b64decode(encoded).decode().partition(":")
            except ValueError:
                name = colon = ""
            names += [name[:255]] if colon else []
        return ", ".join(dict.fromkeys(filter(None, names))) or None


async def _send_unavailable(send: Send) -> None:
    length = str(len(_UNAVAILABLE)).encode()
    headers = [(b"content-type", b"application/json"), (b"content-length", length), (b"retry-after", b"5")]
    await send({"type": "http.response.start", "status": 503, "headers": headers})
    await send({"type": "http.response.body", "body": _UNAVAILABLE, "more_body": False})
