"""An index of the entries whose metadata has an impersonator, or the name that a login tried.

It spares an erasure a search of the whole log. A row holds a digest and the entry's position. The digest of a
tried name is negative. That of an impersonator covers the whole value, so one entry speaks for all that share
it. Each look-up gives ids, from which the caller decides, or None if the log must be searched after all.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from hashlib import blake2b
from typing import Any

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.entry import NAME_TRIED, AuditAction
from litestar_audit.core.impersonation import IMPERSONATOR, impersonator_in
from litestar_audit.db.database import MENTIONS, Database, Params, Row, Scan, Session
from litestar_audit.db.entry_rows import read_document
from litestar_audit.db.text_patterns import Substring
from litestar_audit.derived.bookmarks import read_bookmarks, read_past_bookmark
from litestar_audit.derived.kind import Bookmarked, Removed
from litestar_audit.sealing.queries import SealedRow, read_head, read_sealed_at

# With more ids than this, the log is searched instead, so that memory stays bounded.
MOST_IDS = 10_000
_NAME = "mentions"
_READ_AT_ONCE = 100
_BY_DIGEST = Scan("mention", ("digest",), ())
# Each step jumps to the next digest, so the cost follows the impersonators and not their entries.
_FIRST_OF_EACH_IMPERSONATOR = f"""
    WITH RECURSIVE found(digest) AS (
        SELECT min(digest) FROM {MENTIONS} WHERE digest >= 0
        UNION ALL
        SELECT (SELECT min(m.digest) FROM {MENTIONS} m WHERE m.digest > found.digest)
        FROM found WHERE found.digest IS NOT NULL)
    SELECT found.digest, (SELECT min(m.position) FROM {MENTIONS} m WHERE m.digest = found.digest)
    FROM found WHERE found.digest IS NOT NULL LIMIT {MOST_IDS}"""


class Mentions(Bookmarked[Sequence[Row]]):
    name = _NAME
    table = MENTIONS

    def derive(self, sealed: Sequence[SealedRow]) -> Sequence[Row]:
        return [(digest, row.position) for row in sealed if row.entry for digest in _digests(row.entry)]

    async def store(self, session: Session, derived: Sequence[Row]) -> None:
        types = {"digest": "bigint", "position": "bigint"}
        await session.insert(MENTIONS, types, derived, "ON CONFLICT DO NOTHING")

    async def forget(self, session: Session, removed: Removed) -> None:
        if removed.lost("metadata"):
            sql = f"DELETE FROM {MENTIONS} WHERE digest = $1 AND position = $2"
            for position, entry in removed.entries.items():
                for digest in _digests(entry):
                    await session.fetch(sql, digest, position)

    async def mend(self, session: Session) -> None:
        # Every purge and every erasure takes the metadata.
        await session.fetch(f"""
            DELETE FROM {MENTIONS}
            WHERE (SELECT s.receipt_id FROM admin_audit_seal s WHERE s.position = {MENTIONS}.position)
                IS NOT NULL""")


def names_tried(entry: EntryRow) -> set[str]:
    """The names with which someone tried to log in, in folded case."""
    is_login = entry.action == AuditAction.LOGIN
    tried = (read_document(entry.metadata) or {}).get(NAME_TRIED) if is_login else None
    # A request that held several names has them all stored, with commas between.
    names = [] if tried is None else [str(tried), *str(tried).split(", ")]
    return {name.strip().casefold() for name in names}


async def logins_that_tried(database: Database, name: str) -> list[str] | None:
    async with database.read(None) as session:
        if (recent := await _past_bookmark(database, session, NAME_TRIED)) is None:
            return None
        return _if_few([*recent, *await _indexed(database, session, [_of_name(name)])])


async def find_impersonations(
    database: Database, is_wanted: Callable[[Any], bool] | None = None
) -> list[str] | None:
    """The ids of the entries whose impersonator is wanted.

    Without `is_wanted`, they include at least one entry of each impersonator.
    """
    async with database.read(None) as session:
        if (ids := await _past_bookmark(database, session, IMPERSONATOR)) is None:
            return None
        digests = {first: digest for digest, first in await session.fetch(_FIRST_OF_EACH_IMPERSONATOR)}
        positions, wanted = list(digests), []
        if len(positions) >= MOST_IDS:
            return None
        for start in range(0, len(positions), _READ_AT_ONCE):
            some = positions[start : start + _READ_AT_ONCE]
            rows = await read_sealed_at(database, session, some)
            entries = {row.position: row.entry for row in rows if row.entry}
            for position in some:
                metadata = read_document(entries[position].metadata) if position in entries else None
                if metadata is None or _of_impersonator(metadata) != digests[position]:
                    # An earlier version has removed this entry, so it cannot speak for the others.
                    return None
                if is_wanted is None:
                    ids.append(entries[position].id)
                elif is_wanted(metadata[IMPERSONATOR]):
                    wanted.append(digests[position])
        return _if_few([*ids, *await _indexed(database, session, wanted)])


async def _past_bookmark(database: Database, session: Session, key: str) -> list[str] | None:
    """The entries beyond the index that may have `key` in their metadata."""
    reached = (await read_bookmarks(database, session) or {}).get(_NAME, 0)
    if not reached or not 0 <= (await read_head(session)).last_position - reached < MOST_IDS:
        return None
    params = Params()
    has_key = database.may_hold(params, Substring(key, is_key=True), (), ("metadata",))
    rows = await read_past_bookmark(database, session, reached, "l.id", f"{has_key} LIMIT {MOST_IDS}", params)
    return [str(entry_id) for (entry_id,) in rows]


async def _indexed(database: Database, session: Session, digests: Sequence[int]) -> list[str | None]:
    params = Params()
    await session.follow_index(_BY_DIGEST)
    return await session.column(
        f"""SELECT (SELECT s.entry_id FROM admin_audit_seal s WHERE s.position = m.position)
            FROM {MENTIONS} m WHERE m.digest {database.among(params, digests, "bigint")} LIMIT {MOST_IDS}""",
        *params.values,
    )


def _if_few(ids: Sequence[str | None]) -> list[str] | None:
    """The distinct ids, or None if a limit may have cut them short."""
    return list(dict.fromkeys(filter(None, ids))) if len(ids) < MOST_IDS else None


def _digests(entry: EntryRow) -> list[int]:
    text = entry.metadata
    # This runs for every entry that is sealed. JSON can write a key's letters as escapes.
    if not isinstance(text, str) or not (IMPERSONATOR in text or NAME_TRIED in text or "\\u00" in text):
        return []
    digest = _of_impersonator(read_document(text) or {})
    return [*map(_of_name, names_tried(entry)), *(() if digest is None else (digest,))]


def _of_impersonator(metadata: Mapping[str, Any]) -> int | None:
    return None if impersonator_in(metadata) is None else _digest(json.dumps(metadata[IMPERSONATOR]))


def _of_name(name: str) -> int:
    return ~_digest(name)


def _digest(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(errors="replace"), digest_size=8).digest()) >> 1
