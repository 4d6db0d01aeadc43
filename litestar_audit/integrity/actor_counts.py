"""How many entries each actor has, in a form that is quick to pack and to add up.

An actor is one string, since a Counter handles those much more quickly than pairs.
"""

import heapq
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable

import msgspec

from litestar_audit.derived.summary import TOP_ACTORS

ActorCounts = Counter[str]

# For each number of entries, the actors who have that many.
_PACKED = msgspec.msgpack.Decoder(dict[int, list[str]])
_QUICKEST = 1


class DamagedCountsError(ValueError):
    pass


def actor_key(actor_id: str | None, email: str | None) -> str:
    """Keys are in the order of their ids, and then of their emails."""
    # Only an outside client of SQLite can store a NUL.
    return (actor_id or "").replace("\0", "\\x00") + "\0" + (email or "")


def pack(counts: Iterable[tuple[str, int]]) -> bytes:
    by_entries: dict[int, list[str]] = defaultdict(list)
    for key, entries in counts:
        by_entries[entries].append(key)
    # In sorted order each actor is much like the one before, which compresses well.
    for keys in by_entries.values():
        keys.sort()
    return zlib.compress(msgspec.msgpack.encode(by_entries), _QUICKEST)


def add_packed(counts: ActorCounts, parts: Iterable[bytes]) -> None:
    known = counts.get
    for packed in parts:
        try:
            by_entries = _PACKED.decode(zlib.decompress(packed))
        except (zlib.error, msgspec.DecodeError, TypeError, UnicodeError) as error:
            raise DamagedCountsError(error) from error
        counts.update(by_entries.pop(1, ()))
        for entries, keys in by_entries.items():
            for key in keys:
                counts[key] = known(key, 0) + entries


def most_active(counts: ActorCounts) -> dict[tuple[str, str], int]:
    """The overview's actors, by id and email."""
    least = min(heapq.nlargest(TOP_ACTORS, counts.values()), default=0)
    keys = [key for key, entries in counts.items() if entries >= least]
    above = [key for key in keys if counts[key] > least]
    found = {}
    for key in [*above, *heapq.nsmallest(TOP_ACTORS, keys)]:
        actor_id, _, email = key.partition("\0")
        found[actor_id, email] = counts[key]
    return found
