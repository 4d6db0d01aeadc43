"""An index of the entries that set or end a foreign key's value, which finds the rows that ever had it.

A row holds a short digest of the model, field and value, and the entry's position. It is only a hint: readers
decide from the entries themselves.
"""

import json
from collections.abc import Collection, Sequence
from hashlib import blake2b
from typing import Any

from litestar_audit.core.changes import document_in, is_change, key_text, like_patterns
from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import BOOKMARKS, LOG, REFERENCES, Database, Params, Row, Session
from litestar_audit.derived.bookmarks import read_bookmarks, read_past_bookmark
from litestar_audit.derived.kind import Builder, Derived, IndexedField, Removed
from litestar_audit.sealing.queries import SealedRow

_KIND = "reference "
_BOOKMARKS = f"FROM {BOOKMARKS} WHERE name LIKE '{_KIND}%'"
# With more values than this, comparing each entry's text with them all is slower than reading the entry.
_MOST_PATTERNS = 30


class References(Builder[Sequence[Row]]):
    """The index for one field of one model."""

    model_name: str

    def __init__(self, model_name: str, field: str) -> None:
        self.model_name = model_name
        self.name = _KIND + json.dumps([model_name, field])
        self.field = field

    def derive(self, sealed: Sequence[SealedRow]) -> Sequence[Row]:
        return [(target, row.position) for row in sealed if row.entry for target in self.targets(row.entry)]

    async def store(self, session: Session, derived: Sequence[Row]) -> None:
        await session.insert(
            REFERENCES, {"target": "bigint", "position": "bigint"}, derived, "ON CONFLICT DO NOTHING"
        )

    def targets(self, entry: EntryRow) -> set[int]:
        """The digests under which `entry` is indexed."""
        if entry.model_name != self.model_name:
            return set()
        return set(map(self._target, self._values_in(entry.changes)))

    async def record_ids(self, database: Database, session: Session, values: Collection[str]) -> set[str]:
        """The records with an entry in which the field has one of `values`, before or after."""
        reached = (await read_bookmarks(database, session) or {}).get(self.name, 0)
        found = await self._past_bookmark(database, session, values, reached)
        if reached:
            params = Params()
            # As subqueries, these are look-ups by key whatever the planner's statistics say.
            found.update(
                await session.column(
                    f"""SELECT (SELECT l.record_id FROM {LOG} l WHERE l.id =
                            (SELECT s.entry_id FROM admin_audit_seal s WHERE s.position = r.position))
                        FROM {REFERENCES} r
                        WHERE r.target {database.among(params, map(self._target, values), "bigint")}""",
                    *params.values,
                )
            )
        return {record_id for record_id in found if record_id is not None}

    async def exceeds(self, database: Database, session: Session, values: Collection[str], most: int) -> bool:
        """Whether the index holds more than `most` entries for these values."""
        if not (await read_bookmarks(database, session) or {}).get(self.name):
            return False
        params = Params()
        targets = database.among(params, map(self._target, values), "bigint")
        sql = f"SELECT 1 FROM {REFERENCES} WHERE target {targets} ORDER BY target LIMIT 1 OFFSET {most:d}"
        return bool(await session.value(sql, *params.values))

    async def _past_bookmark(
        self, database: Database, session: Session, values: Collection[str], reached: int
    ) -> set[str | None]:
        params, changes = Params(), "CAST(l.changes AS TEXT)"
        patterns = [pattern for value in values for pattern in like_patterns(value)]
        fits = " OR ".join(
            f"replace({changes}, ' ', '') LIKE {params(pattern)}"
            for pattern in (patterns if len(patterns) <= _MOST_PATTERNS else ["%"])
        )
        columns, model = f"l.record_id, {changes}", params(self.model_name)
        if reached:
            where = f"l.model_name || '' = {model} AND ({fits})"
            rows: Sequence[Row] = await read_past_bookmark(database, session, reached, columns, where, params)
        else:
            sql = f"SELECT {columns} FROM {LOG} l WHERE l.model_name = {model} AND ({fits})"
            rows = await session.fetch(sql, *params.values)
        return {record_id for record_id, text in rows if not self._values_in(text).isdisjoint(values)}

    def _values_in(self, changes: str | None) -> set[str]:
        change = (document_in(changes) or {}).get(self.field, {})
        texts = map(key_text, change.values()) if is_change(change) else ()
        return {text for text in texts if text is not None}

    def _target(self, value: str) -> int:
        digest = blake2b(f"{self.name}{value}".encode(errors="replace"), digest_size=8).digest()
        return int.from_bytes(digest, signed=True)


class ReferenceIndexes(Derived):
    """The indexes of all fields, which share one table. Each has a bookmark of its own."""

    name = "references"
    table = REFERENCES

    async def builders(self, session: Session, indexed: Sequence[IndexedField]) -> Sequence[Builder[Any]]:
        return [References(model_name, field) for model_name, field in indexed]

    async def forget(self, session: Session, removed: Removed) -> None:
        if not removed.lost("changes"):
            return
        # A role that may not read this table gets an error, since the removal would leave digests behind.
        names = await session.column(f"SELECT name {_BOOKMARKS}")
        indexes = [References(*json.loads(name.removeprefix(_KIND))) for name in names]
        # One statement for each row: a digest can have very many positions, of which few are wanted.
        sql = f"DELETE FROM {REFERENCES} WHERE target = $1 AND position = $2"
        for position, entry in removed.entries.items():
            for target in {target for index in indexes for target in index.targets(entry)}:
                await session.fetch(sql, target, position)

    async def mend(self, session: Session) -> None:
        await session.fetch(f"""
            DELETE FROM {REFERENCES} WHERE position IN (
                SELECT s.position FROM admin_audit_seal s
                WHERE s.receipt_id IS NOT NULL AND NOT EXISTS (
                    SELECT 1 FROM {LOG} l WHERE l.id = s.entry_id AND l.changes IS NOT NULL))""")

    async def start_over(self, session: Session) -> None:
        await session.fetch(f"DELETE FROM {REFERENCES}")
        await session.fetch(f"DELETE {_BOOKMARKS}")
