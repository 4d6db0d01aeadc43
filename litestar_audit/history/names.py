"""Names the record that an entry means: from its live row, its delete, or its entries before a gap."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from litestar_audit.core.entry import AuditAction, record_id_of
from litestar_audit.db.database import Database, Session
from litestar_audit.history.coverage import read_choices
from litestar_audit.history.life_queries import KeyAt, read_lives, read_own_writes, read_settled
from litestar_audit.history.lives import Life, Place
from litestar_audit.history.logged_names import NOW, RecordName, ReferenceAt
from litestar_audit.history.record_traces import logged_values, unchanged_since
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.choices import ChoiceHistory
from litestar_audit.tracking.labels import Reference, compose, label_of, part_text, reference_in
from litestar_audit.tracking.tracked_tables import TrackedTable

# How many times a name may lead to another record's name. It ends the chain where a row points at itself.
_DEPTH = 2


class _Record(NamedTuple):
    record_id: str
    values: Mapping[str, Any]
    # Where its values were last logged, or else now. Its foreign keys mean the records of that place.
    place: Place = NOW
    # Whether the entry at that place wrote the values, and did not delete them.
    is_new: bool = False


class RecordNamer:
    """Finds records' names. Its number of queries depends on the models, not on the number of records."""

    def __init__(self, database: Database, session: Session, live: LiveRows) -> None:
        self._database = database
        self._session = session
        self._live = live
        self._tables = live.tables
        self._labels = {model: label_of(table, live.tables) for model, table in live.tables.items()}
        self._fields = self._fields_in_labels()
        self._rows: dict[Reference, _Record | None] = {}
        self._erased: set[Reference] = set()
        self._choices: dict[str, ChoiceHistory] = {}

    async def name(self, mentions: Collection[ReferenceAt]) -> dict[ReferenceAt, RecordName]:
        """Each mention's record. A unique value is left out unless its present row held it then."""
        lives = await self._lives([m for m in mentions if m.reference.model_name in self._tables])
        texts = await self._texts(await self._records(self._labelled(lives), lives), _DEPTH)
        return {
            mention: RecordName(life.record_id, texts.get(mention), life, not (life.successor or life.doubt))
            for mention, life in lives.items()
        }

    async def name_live(self, references: Collection[Reference]) -> dict[Reference, str]:
        """The names that these keys' live rows have."""
        texts = await self._texts(
            await self._find(self._labelled([*map(ReferenceAt.of, references)])), _DEPTH
        )
        return {mention.reference: text for mention, text in texts.items()}

    def _labelled(self, mentions: Collection[ReferenceAt]) -> list[ReferenceAt]:
        return [mention for mention in mentions if self._labels.get(mention.reference.model_name)]

    async def _texts(self, found: Mapping[ReferenceAt, _Record], depth: int) -> dict[ReferenceAt, str]:
        by_model: dict[str, dict[ReferenceAt, _Record]] = defaultdict(dict)
        # Many mentions lead to one record, whose name is put together once.
        first: dict[tuple[Reference, Place], ReferenceAt] = {}
        for mention, record in found.items():
            if first.setdefault((mention.reference, record.place), mention) is mention:
                by_model[mention.reference.model_name][mention] = record
        texts = {}
        for model, records in by_model.items():
            label = self._labels[model]
            paths = label.paths if label else ()
            columns = [await self._parts(self._tables[model], path, records, depth) for path in paths]
            for mention, record in records.items():
                parts = [column.get(mention) for column in columns]
                if label and (text := compose(label, parts, record.record_id)):
                    is_marked = record.place == NOW and self._tables[model].is_soft_deleted(record.values)
                    # Inside another record's name, the word would seem to be about that record.
                    texts[mention] = f"{text} (deleted)" if is_marked and depth == _DEPTH else text
        named = {key: texts[mention] for key, mention in first.items() if mention in texts}
        return {m: text for m, record in found.items() if (text := named.get((m.reference, record.place)))}

    async def _parts(
        self, table: TrackedTable, path: tuple[str, ...], records: Mapping[ReferenceAt, _Record], depth: int
    ) -> dict[ReferenceAt, str | None]:
        """The text that `path` leads to from each of the table's `records`."""
        name, rest = path[0], path[1:]
        own = {
            mention: part_text(await self._as_logged(table, name, record), name, record.values)
            for mention, record in records.items()
        }
        if (key := table.foreign_key_of(name)) is None:
            return {} if rest else own
        targets = {
            mention: ReferenceAt.of(target, record.place, record.is_new)
            for mention, record in records.items()
            if (target := reference_in(self._tables, key, record.values))
        }
        if not rest:
            found = await self._find(self._labelled({*targets.values()})) if depth else {}
            texts = await self._texts(found, depth - 1)
            return own | {mention: texts[target] for mention, target in targets.items() if target in texts}
        found = await self._find({*targets.values()})
        parts = await self._parts(self._tables[key.target_model or ""], rest, found, depth)
        # A key that is NULL leads to nothing, which is not the same as a value that is withheld.
        unset: dict[ReferenceAt, str | None] = {m: "" for m, text in own.items() if text == ""}
        return unset | {mention: parts.get(target) for mention, target in targets.items()}

    async def _as_logged(self, table: TrackedTable, field: str, record: _Record) -> TrackedTable:
        """`table` with the choices that the field had when the record's values were logged."""
        if record.place == NOW or field not in table.choices:
            return table
        if table.model_name not in self._choices:
            self._choices |= await read_choices(self._database, self._session, {table.model_name: table})
        return replace(table, choices=self._choices[table.model_name].at(record.place.timestamp))

    async def _find(self, mentions: Collection[ReferenceAt]) -> dict[ReferenceAt, _Record]:
        return await self._records(mentions, await self._lives([m for m in mentions if m.when != NOW]))

    async def _lives(self, mentions: Collection[ReferenceAt]) -> dict[ReferenceAt, Life]:
        keys = {
            mention: KeyAt(mention.reference.model_name, mention.reference.key, mention.at, mention.is_new)
            for mention in mentions
            if mention.reference.by is None
        }
        keys |= await self._holders([mention for mention in mentions if mention.reference.by])
        source, scope = (self._database, self._session, self._tables), self._live.scope
        settled = await read_settled(*source, [*keys.values()], scope)
        labelled = self._labelled(keys)
        await self._read_rows(labelled)
        # The name of a row that is gone lies in the entry that ended its life.
        settled -= {keys[mention][:2] for mention in labelled if self._rows[mention.reference] is None}
        current = {key: Life(*key, 0) for key in settled}
        lives = {mention: current[key[:2]] for mention, key in keys.items() if key[:2] in current}
        rest = {mention: key for mention, key in keys.items() if mention not in lives}
        lives.update(zip(rest, await read_lives(*source, [*rest.values()], scope), strict=True))
        return {
            mention: life
            for mention, life in lives.items()
            if mention.reference.by is None or (life.is_current and not life.doubt)
        }

    async def _holders(self, mentions: Collection[ReferenceAt]) -> dict[ReferenceAt, KeyAt]:
        """The key of the live row that has each unique value, unless an update since has given it that."""
        await self._read_rows(mentions)
        groups: dict[tuple[str, tuple[str, ...]], dict[ReferenceAt, str]] = defaultdict(dict)
        for mention in mentions:
            if row := self._rows[reference := mention.reference]:
                groups[reference.model_name, reference.by or ()][mention] = row.record_id
        keys = {}
        for (model, by), ids in groups.items():
            changed = await unchanged_since(
                self._database, self._session, model, {*ids.values()}, by, self._live.scope
            )
            for mention, record_id in ids.items():
                moment, since = mention.at.timestamp, changed.get(record_id)
                if since is None or since < moment or (since == moment and mention.is_new):
                    keys[mention] = KeyAt(model, record_id, mention.at)
        return keys

    async def _records(
        self, mentions: Collection[ReferenceAt], lives: Mapping[ReferenceAt, Life]
    ) -> dict[ReferenceAt, _Record]:
        await self._read_rows(mentions)
        found, writes, doubtful = {}, {}, {}
        for mention in mentions:
            row, life = self._rows[mention.reference], lives.get(mention)
            if row and mention.when == NOW:
                found[mention] = row
            elif (
                life is None
                or mention.reference in self._erased
                or self._tables[life.model_name].key_is_secret
            ):
                continue
            elif life.doubt:
                doubtful[mention] = life
            elif row and life.is_current:
                found[mention] = row
            elif life.ending and life.ending.action == AuditAction.DELETE:
                writes[mention] = [life.ending]
        source = self._database, self._session
        own = await read_own_writes(
            *source, self._tables, [*doubtful.values()], self._fields, self._live.scope
        )
        writes.update(zip(doubtful, own, strict=True))
        logged = await logged_values(*source, {step.entry_id for steps in writes.values() for step in steps})
        for mention, steps in writes.items():
            if steps := [step for step in steps if step.entry_id in logged]:
                values = {name: value for step in steps for name, value in logged[step.entry_id].items()}
                found[mention] = _Record(
                    mention.reference.key, values, steps[-1].place, steps[-1].kind != "end"
                )
        return found

    async def _read_rows(self, mentions: Collection[ReferenceAt]) -> None:
        unread: dict[tuple[str, tuple[str, ...] | None], set[str]] = defaultdict(set)
        for reference in {mention.reference for mention in mentions} - self._rows.keys():
            self._rows[reference] = None
            unread[reference.model_name, reference.by].add(reference.key)
        for (model, by), keys in unread.items():
            found = await self._live.read(model, keys, by=by, fields={*self._fields[model], *(by or ())})
            self._erased.update(Reference(model, record_id) for record_id in found.erased)
            for record_id, values in found.rows.items():
                key = record_id_of([values.get(name) for name in by]) if by else record_id
                self._rows[Reference(model, key or "", by)] = _Record(record_id, values)

    def _fields_in_labels(self) -> dict[str, set[str]]:
        """The fields of each model that some label uses, so that no row is read twice."""
        fields: dict[str, set[str]] = defaultdict(set)
        for start, label in self._labels.items():
            fields[start].update(filter(None, [self._tables[start].soft_delete_field]))
            for path in label.paths if label else ():
                model = start
                for name in path:
                    fields[model].add(name)
                    if (key := self._tables[model].foreign_key_of(name)) is None:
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
    return await RecordNamer(database, session, live).name_live(candidates)
