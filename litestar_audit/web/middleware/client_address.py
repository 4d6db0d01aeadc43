"""Finds the client's address, believing a forwarded header only from trusted proxies."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

from litestar_audit.core.errors import AuditConfigError

LOOPBACK = ("127.0.0.0/8", "::1")

_MAX_HOPS = 32
_MAX_HOP_LENGTH = 100
_WITH_PORT = re.compile(r"\[(?P<bracketed>[^\]]+)\](?::[\w.-]*)?|(?P<bare>[^:]+):[\w.-]*")
_FORWARDED_FOR = re.compile(r"(?:^|;)\s*for=(?P<address>[^;]*)", re.IGNORECASE)


@lru_cache(maxsize=4096)
def parse_address(text: str) -> IPv4Address | IPv6Address | None:
    """Parse an address, or return None. Accepts quotes, brackets, a port, a zone, and IPv4 in IPv6."""
    text = text.strip().strip('"')
    if match := _WITH_PORT.fullmatch(text):
        text = match["bracketed"] or match["bare"]
    try:
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


class TrustedProxies:
    """The proxies whose forwarded header is believed. Raises AuditConfigError for an invalid network."""

    def __init__(self, trusted: Iterable[str], header: str = "x-forwarded-for") -> None:
        if isinstance(trusted, str):
            raise AuditConfigError('trusted_proxies takes a list, such as ["10.0.0.0/8"].')
        try:
            self._networks: list[IPv4Network | IPv6Network] = [ip_network(n, strict=False) for n in trusted]
        except ValueError as error:
            raise AuditConfigError(f"trusted_proxies: {error}. Write one like 10.0.0.0/8.") from error
        self._header = header.lower().encode()
        self._peers = lru_cache(maxsize=4096)(self._read_peer)

    def client(self, peer: str | None, headers: Sequence[tuple[bytes, bytes]]) -> str | None:
        """Return the client's address: the rightmost one in the header that is not a trusted proxy.

        `peer` is the address of the connection, or None for a Unix socket. It is the answer if it is not
        trusted, or if the header is missing or invalid.
        """
        peer_address, is_trusted = self._peers(peer)
        if not is_trusted or not (values := [value for name, value in headers if name == self._header]):
            return peer_address
        chain = b",".join(values).decode("latin-1")
        found = peer_address
        for hop in reversed(chain.rsplit(",", _MAX_HOPS)):
            if self._header == b"forwarded":
                hop = match["address"] if (match := _FORWARDED_FOR.search(hop)) else ""
            address = parse_address(hop) if len(hop) <= _MAX_HOP_LENGTH else None
            if address is None:
                # The client may have made up everything to the left of an invalid address.
                return peer_address
            found = str(address)
            if not self._trusts(address):
                break
        return found

    def _read_peer(self, peer: str | None) -> tuple[str | None, bool]:
        nearest = parse_address((peer or "127.0.0.1")[:_MAX_HOP_LENGTH])
        if nearest is None:
            return peer, False
        return str(nearest) if peer else None, self._trusts(nearest)

    def _trusts(self, address: IPv4Address | IPv6Address) -> bool:
        return any(address in network for network in self._networks)
