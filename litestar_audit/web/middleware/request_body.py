"""Keeps a copy of a request's body as the handler reads it, and parses the copy for the entry."""

import asyncio
import json
from collections import deque
from collections.abc import Iterator
from email import policy
from email.parser import BytesParser
from typing import Any
from urllib.parse import parse_qsl

from litestar.types import Receive, ReceiveMessage

from litestar_audit.core.masking import Masking
from litestar_audit.web.middleware.request_masking import as_fields, scrub

_UNREAD_SECONDS = 0.25


class BodyObserver:
    """Wraps an ASGI `receive`, and keeps the first `max_bytes` of the body."""

    def __init__(self, receive: Receive, content_type: str, max_bytes: int) -> None:
        self._receive = receive
        self._content_type = content_type
        self._max_bytes = max_bytes
        self.kept = bytearray()
        self._size = 0
        self._ended = False
        self._is_whole = False
        self._readers = 0
        self._read_ahead: deque[ReceiveMessage] = deque()

    async def receive(self) -> ReceiveMessage:
        return self._read_ahead.popleft() if self._read_ahead else await self._read()

    async def _read(self) -> ReceiveMessage:
        self._readers += 1
        try:
            message = await self._receive()
        finally:
            self._readers -= 1
        if message["type"] != "http.request":
            self._ended = True
        elif not self._ended:
            chunk = message.get("body", b"")
            self._size += len(chunk)
            self.kept += chunk[: self._max_bytes - len(self.kept)]
            self._ended = self._is_whole = not message.get("more_body", False)
        return message

    async def finish(self) -> None:
        """Read the part of the body that the handler left unread, as happens when it refuses a request.

        The messages are queued, so the app can still receive them afterwards.
        """
        if self._ended:
            return
        try:
            async with asyncio.timeout(_UNREAD_SECONDS):
                while not (self._ended or self._readers or self._size > self._max_bytes):
                    self._read_ahead.append(await self._read())
        except TimeoutError:
            # `fields` will say that the body did not arrive.
            return

    def fields(self) -> Any:
        """Return the parsed body, unmasked. If it cannot be parsed, raise ValueError with the reason."""
        media_type = self._content_type.partition(";")[0].strip().lower()
        if self._size > self._max_bytes:
            raise ValueError("larger than max_body_size")
        if not self._is_whole:
            raise ValueError("not received in full")
        try:
            if media_type == "multipart/form-data":
                return as_fields(_multipart_fields(self._content_type, bytes(self.kept)))
            if media_type == "application/x-www-form-urlencoded" and not self.kept.lstrip().startswith(
                (b"{", b"[")
            ):
                return as_fields(parse_qsl(self.kept.decode(), keep_blank_values=True, strict_parsing=True))
            if media_type in (
                "",
                "application/json",
                "application/x-www-form-urlencoded",
            ) or media_type.endswith("+json"):
                document = json.loads(self.kept)
                if isinstance(document, dict | list):
                    return document
        except (ValueError, RecursionError, LookupError) as error:
            raise ValueError("not well formed") from error
        raise ValueError("not a JSON object, a JSON array or a form")

    def metadata(self, masking: Masking, max_bytes: int) -> dict[str, Any]:
        """Return the metadata for the body: its masked fields, or the reason why they are left out."""
        if self._size == 0 and self._is_whole:
            return {}
        try:
            if self._size > max_bytes:
                raise ValueError("larger than max_body_size")
            return {"request_body": scrub(self.fields(), masking)}
        except ValueError as reason:
            media_type = self._content_type.partition(";")[0][:100]
            return {
                "request_body_omitted": {"reason": str(reason), "type": media_type, "bytes_read": self._size}
            }


def _multipart_fields(content_type: str, body: bytes) -> Iterator[tuple[str, Any]]:
    head = f"Content-Type: {content_type}\r\n\r\n".encode("latin-1")
    message = BytesParser(policy=policy.compat32).parsebytes(head + body)
    parts: Any = message.get_payload()
    if message.defects or not message.is_multipart():
        raise ValueError
    for part in parts:
        name = part.get_param("name", header="content-disposition")
        content = part.get_payload(decode=True)
        if not isinstance(name, str) or content is None:
            raise ValueError
        if (filename := part.get_filename()) is not None or part.get_content_type() != "text/plain":
            yield name, {"filename": filename, "type": part.get_content_type(), "bytes": len(content)}
        else:
            yield name, content.decode(errors="backslashreplace")
