"""Version 1 of the leaf encoding, which docs/formats.md specifies. No byte of it may ever change."""

from collections.abc import Sequence
from hashlib import sha256
from typing import Any

import msgspec

from litestar_audit.integrity.merkle_tree import HASH_BYTES, hash_leaf
from litestar_audit.repositories.sql.database import Row

SALT_BYTES = 16
# The parts of an entry that can be erased, and their columns. Each has an opening in the seal table:
# its salt, or once it is erased, its digest.
PARTS = {
    "actor": ("actor_id", "actor_email", "ip_address", "user_agent"),
    "changes": ("changes",),
    "metadata": ("metadata",),
}

Texts = tuple[bytes | None, bytes | None, bytes | None]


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
    timestamp: str | None = None
    v: int = 0


_encode = msgspec.json.Encoder().encode


def texts_of(row: Row) -> Texts:
    """The bytes of each part, or None for one that is absent. `row` is COLUMNS, then the sealed order."""
    actor = _encode(_Actor(row[4], row[3], row[9], row[10]))
    changes, metadata = row[7], row[8]
    return (
        None if actor == b"{}" else actor,
        None if changes is None else changes.encode(),
        None if metadata is None else metadata.encode(),
    )


def digest(text: bytes | None, opening: Any) -> str | None:
    """Raises ValueError if the two do not belong together."""
    if text is not None:
        if type(opening) is bytes and len(opening) == SALT_BYTES:
            return sha256(opening + text).hexdigest()
    elif opening is None:
        return None
    elif type(opening) is bytes and len(opening) == HASH_BYTES:
        return opening.hex()
    raise ValueError


def leaf_hash(row: Row, texts: Texts, openings: Sequence[Any]) -> bytes:
    leaf = _Leaf(
        row[2],
        digest(texts[0], openings[0]),
        digest(texts[1], openings[1]),
        row[0],
        digest(texts[2], openings[2]),
        row[5],
        row[11],
        row[6],
        row[12],
        row[13],
        row[1],
        1,
    )
    return hash_leaf(_encode(leaf))
