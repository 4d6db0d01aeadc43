"""Reads a response as it is sent, to learn when it is complete and which record it created."""

import importlib
import zlib
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

import msgspec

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
        """Note a message, and say whether the client has the whole response once it is sent.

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
