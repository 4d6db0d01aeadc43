"""Version 1 of the leaf encoding, which docs/formats.md specifies. No byte of it may ever change."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

import msgspec

from litestar_audit.core.columns import EntryRow
from litestar_audit.sealing.merkle_tree import HASH_BYTES, hash_leaf

SALT_BYTES = 16
# The parts of an entry that can be erased, and their columns. Each has an opening in the seal table:
# its salt, or once it is erased, its digest.
PARTS = {
    "actor": ("actor_id", "actor_email", "ip_address", "user_agent"),
    "changes": ("changes",),
    "metadata": ("metadata",),
}


class Parts(msgspec.Struct, frozen=True, gc=False):
    """One value for each part of an entry: its bytes, or its opening. An absent part has None."""

    actor: bytes | None
    changes: bytes | None
    metadata: bytes | None

    def __iter__(self) -> Iterator[bytes | None]:
        return iter((self.actor, self.changes, self.metadata))


# Fields are in alphabetical order and all values but `v` are text, so the JSON is that of RFC 8785.
class _Actor(msgspec.Struct, omit_defaults=True, gc=False):
    actor_email: str | None = None
    actor_id: str | None = None
    ip_address: str | None = None
    user_agent: str | None = None


class _Leaf(msgspec.Struct, omit_defaults=True, gc=False):
    action: str | None = None
    actor: str | None = None
    changes: str | None = None
    id: str | None = None
    metadata: str | None = None
    model_name: str | None = None
    outcome: str | None = None
    record_id: str | None = None
    request_id: str | None = None
    seq: str | None = None
    tenant_id: str | None = None
    timestamp: str | None = None
    v: int = 0


_encode = msgspec.json.Encoder().encode


def texts_of(entry: EntryRow) -> Parts:
    """The bytes that are hashed for each part of the entry."""
    actor = _encode(
        _Actor(
            actor_email=entry.actor_email,
            actor_id=entry.actor_id,
            ip_address=entry.ip_address,
            user_agent=entry.user_agent,
        )
    )
    return Parts(
        None if actor == b"{}" else actor,
        None if entry.changes is None else entry.changes.encode(),
        None if entry.metadata is None else entry.metadata.encode(),
    )


def digest(text: bytes | None, opening: Any) -> str | None:
    """What the leaf holds for one part. Raises ValueError if the opening does not fit the text."""
    if text is not None:
        if type(opening) is bytes and len(opening) == SALT_BYTES:
            return sha256(opening + text).hexdigest()
    elif opening is None:
        return None
    elif type(opening) is bytes and len(opening) == HASH_BYTES:
        return opening.hex()
    raise ValueError


def leaf_hash(entry: EntryRow, seq: str | None, texts: Parts, openings: Parts) -> bytes:
    """The hash of the entry's leaf. Raises ValueError if an opening does not fit its part.

    `seq` is the entry's `Database.sealed_order`.
    """
    leaf = _Leaf(
        action=entry.action,
        actor=digest(texts.actor, openings.actor),
        changes=digest(texts.changes, openings.changes),
        id=entry.id,
        metadata=digest(texts.metadata, openings.metadata),
        model_name=entry.model_name,
        outcome=entry.outcome,
        record_id=entry.record_id,
        request_id=entry.request_id,
        seq=seq,
        tenant_id=entry.tenant_id,
        timestamp=entry.timestamp,
        v=1,
    )
    return hash_leaf(_encode(leaf))
