"""Names records from their live rows, and deleted ones from the log."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from litestar_audit.core.entry import record_id_of
from litestar_audit.db.database import Database, Session
from litestar_audit.history.record_traces import last_values
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.labels import RecordName, Reference, compose, label_of, part_text, reference_in
from litestar_audit.tracking.tracked_tables import TrackedTable

# How many times a name may lead to another record's name. It ends the chain where a row points at itself.
_DEPTH = 2


class _Record(NamedTuple):
    record_id: str
    values: Mapping[str, Any]
    is_deleted: bool


class RecordNamer:
    """Finds records' names. Its number of queries depends on the models, not on the number of records."""

    def __init__(self, database: Database, session: Session, live: LiveRows) -> None:
        self._database = database
        self._session = session
        self._live = live
        self._tables = live.tables
        self._labels = {model: label_of(table, live.tables) for model, table in live.tables.items()}
        self._fields = self._fields_in_labels()
        self._records: dict[Reference, _Record | None] = {}

    async def name(
        self, references: Collection[Reference], depth: int = _DEPTH
    ) -> dict[Reference, RecordName]:
        """The name of each record that was found. An erased record is never found."""
        worth_reading = [r for r in references if r.by or self._labels.get(r.model_name)]
        by_model: dict[str, dict[Reference, _Record]] = defaultdict(dict)
        for reference, record in (await self._find(worth_reading)).items():
            by_model[reference.model_name][reference] = record
        names = {}
        for model, records in by_model.items():
            label = self._labels[model]
            paths = label.paths if label else ()
            columns = [await self._parts(self._tables[model], path, records, depth) for path in paths]
            for reference, record in records.items():
                parts = [column.get(reference) for column in columns]
                text = compose(label, parts, record.record_id) if label else None
                is_marked = not record.is_deleted and self._tables[model].is_soft_deleted(record.values)
                # Inside another record's name, the word would seem to be about that record.
                if text and is_marked and depth == _DEPTH:
                    text += " (deleted)"
                names[reference] = RecordName(record.record_id, text, record.is_deleted)
        return names

    async def _parts(
        self, table: TrackedTable, path: tuple[str, ...], records: Mapping[Reference, _Record], depth: int
    ) -> dict[Reference, str | None]:
        """The text that `path` leads to from each of the table's `records`."""
        field, rest = path[0], path[1:]
        own = {reference: part_text(table, field, record.values) for reference, record in records.items()}
        if (key := table.foreign_key_of(field)) is None:
            return {} if rest else own
        targets = {
            reference: target
            for reference, record in records.items()
            if (target := reference_in(self._tables, key, record.values))
        }
        if not rest:
            names = await self.name({*targets.values()}, depth - 1) if depth else {}
            return own | {r: text for r, t in targets.items() if t in names and (text := names[t].text)}
        found = await self._find(targets.values())
        parts = await self._parts(self._tables[key.target_model or ""], rest, found, depth)
        # A key that is NULL leads to nothing, which is not the same as a value that is withheld.
        unset: dict[Reference, str | None] = {r: "" for r, text in own.items() if text == ""}
        return unset | {reference: parts.get(target) for reference, target in targets.items()}

    async def _find(self, references: Collection[Reference]) -> dict[Reference, _Record]:
        unread: dict[tuple[str, tuple[str, ...] | None], set[str]] = defaultdict(set)
        for reference in {*references} - self._records.keys():
            self._records[reference] = None
            unread[reference.model_name, reference.by].add(reference.key)
        for (model, by), keys in unread.items():
            await self._read(model, by, keys)
        return {reference: record for reference in references if (record := self._records[reference])}

    async def _read(self, model: str, by: tuple[str, ...] | None, keys: set[str]) -> None:
        found = await self._live.read(model, keys, by=by, fields={*self._fields[model], *(by or ())})
        for record_id, values in found.rows.items():
            key = record_id_of([values.get(name) for name in by]) if by else record_id
            self._records[Reference(model, key or "", by)] = _Record(record_id, values, is_deleted=False)
        if by is None and not self._tables[model].key_is_secret:
            missing = keys - found.rows.keys() - found.erased
            for record_id, values in (
                await last_values(self._database, self._session, model, missing, self._live.scope)
            ).items():
                self._records[Reference(model, record_id)] = _Record(record_id, values, is_deleted=True)

    def _fields_in_labels(self) -> dict[str, set[str]]:
        """The fields of each model that some label uses, so that no row is read twice."""
        fields: dict[str, set[str]] = defaultdict(set)
        for start, label in self._labels.items():
            fields[start].update(filter(None, [self._tables[start].soft_delete_field]))
            for path in label.paths if label else ():
                model = start
                for field in path:
                    fields[model].add(field)
                    if (key := self._tables[model].foreign_key_of(field)) is None:
                        break
                    model = key.target_model or ""
        return fields


# How many rows a search of names reads. It is more than a page shows, as SQL lets some false matches through.
_CANDIDATES = 30


async def find_by_name(
    database: Database, session: Session, words: Sequence[str], scope: Scope | None = None
) -> dict[Reference, str]:
    """The names of some records that may have one of `words` in a field of their own label."""
    live = await LiveRows.open(database, session, scope)
    candidates = []
    for model_name, table in live.tables.items():
        label = label_of(table, live.tables)
        fields = [name for name, *_ in (label.paths if label else ()) if not table.foreign_key_of(name)]
        record_ids = await live.containing(model_name, fields, words, _CANDIDATES)
        candidates += [Reference(model_name, record_id) for record_id in record_ids]
    names = await RecordNamer(database, session, live).name(candidates)
    return {reference: name.text for reference, name in names.items() if name.text is not None}
