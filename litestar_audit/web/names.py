"""The names of the records, foreign keys and choices that one page or one answer of the API shows."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, NamedTuple

from litestar_audit.core.entry import KEY_CHANGE, NEW_RECORD_ID, AuditAction, AuditEntry
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.json_values import as_utc, format_value
from litestar_audit.history.lives import Life
from litestar_audit.history.logged_names import RecordName, ReferenceAt, key_of, side_of
from litestar_audit.history.record_entries import old_record_id
from litestar_audit.repository.reader import Reader
from litestar_audit.tracking.choices import ChoiceHistory
from litestar_audit.tracking.labels import Reference, choice_label, reference_in
from litestar_audit.tracking.tracked_tables import TrackedTable, TrackedTables

logger = logging.getLogger("litestar_audit")

Values = Mapping[str, Any]
# An entry, meaning just after it, or a time. None is now.
Moment = datetime | AuditEntry | None
Side = Literal["old", "new"]


class FieldName(NamedTuple):
    """What a field's value stands for: a choice, or the record that `model_name` and `record_id` give.

    `at` is the moment that a link to the record needs, if another may have had its id since.
    """

    text: str | None
    model_name: str | None = None
    record_id: str | None = None
    at: Moment = None


class RowAt(NamedTuple):
    """Some values of a row at one moment. `is_new` says that the entry `at` wrote them."""

    model_name: str
    values: Values
    at: Moment = None
    is_new: bool = False


@dataclass
class AuditNames:
    """Names by model and id, and by model, field and value. A key that stands for two records is left out."""

    records: dict[str, dict[str, str]]
    values: dict[str, dict[str, dict[str, str]]]


@dataclass
class AuditEntryNames:
    """The name of one entry's own record, and by field those of its old and its new values."""

    record: str | None
    old: dict[str, str]
    new: dict[str, str]


class Names:
    """Answers from what `read_names` has read. Made without arguments, it knows no name.

    A key that is asked about at a moment for which it was not read has a name only if it stands for one
    record all over the page.
    """

    def __init__(
        self,
        tables: TrackedTables | None = None,
        found: Mapping[ReferenceAt, RecordName | None] | None = None,
        shown: Sequence[RowAt] = (),
        planned_from: Moment = None,
        choices: Mapping[str, ChoiceHistory] | None = None,
    ) -> None:
        self._tables = tables or {}
        self._choices = choices or {}
        self._found = found or {}
        self._shown = shown
        self._planned_from = planned_from
        self._naming_fields: dict[str, set[str]] = {}

    def record(self, model_name: str | None, record_id: Any, at: Moment = None) -> str | None:
        """The name of the record that had this id at the moment, or None if it has none or was not read."""
        found = self.find(model_name, record_id, at)
        return found.text if found else None

    def find(
        self, model_name: str | None, record_id: Any, at: Moment = None, is_new: bool = False
    ) -> RecordName | None:
        """The record that had this id at the moment, with its life."""
        if record_id is None:
            return None
        return self._lookup(Reference(model_name or "", format_value(record_id)), at, is_new)

    def has_read(self, reference: Reference, at: Moment, is_new: bool = False) -> bool:
        """Whether the key was read for this very moment."""
        return ReferenceAt.of(reference, at, is_new) in self._found

    def subject(self, entry: AuditEntry) -> str | None:
        """The name of the record that `entry` is about."""
        return self.record(entry.model_name, entry.record_id, _subject_moment(entry, self._planned_from))

    def is_succeeded(self, model_name: str | None, record_id: Any, at: Moment, is_new: bool = False) -> bool:
        """Whether another record is known to have taken this id since the moment."""
        found = self.find(model_name, record_id, at, is_new)
        return bool(found and found.life and found.life.successor)

    def link_moment(self, entry: AuditEntry) -> Moment:
        """The moment that a link to the entry's record needs, if another may have had its id since."""
        at = _subject_moment(entry, self._planned_from)
        found = self.find(entry.model_name, entry.record_id, at)
        return at if found and not found.is_latest else None

    def side(self, entry: AuditEntry, side: Side) -> RowAt:
        """The entry's old or new values, with the moment whose records their foreign keys mean."""
        return _side(entry, side, self._planned_from)

    def field(
        self,
        model_name: str | None,
        field: str,
        value: Any,
        values: Values | None = None,
        at: Moment = None,
        is_new: bool = False,
    ) -> FieldName | None:
        """What `value` stands for in the field. A composite foreign key needs the row's other `values`."""
        if (table := self._tables.get(model_name or "")) is None or field not in self._naming_in(table):
            return None
        if reference := self._reference(table, field, {**(values or {}), field: value}):
            if found := self._lookup(reference, at, is_new):
                since = at if not found.is_latest and self.has_read(reference, at, is_new) else None
                return FieldName(found.text, reference.model_name, found.record_id, since)
            return None if reference.by else FieldName(None, reference.model_name, reference.key)
        label = self._label(table.model_name, field, value, at)
        return None if label is None else FieldName(label)

    def field_of(self, row: RowAt, field: str) -> FieldName | None:
        """What the row's value of the field stands for."""
        return self.field(row.model_name, field, row.values.get(field), row.values, row.at, row.is_new)

    def for_api(self) -> AuditNames | None:
        """The names that hold all over the page, or None if there are none."""
        names = AuditNames({}, {})
        for reference, found in sorted(self._unambiguous.items(), key=lambda item: item[0].model_name):
            if found.text is not None:
                names.records.setdefault(reference.model_name, {})[found.record_id] = found.text
        texts: dict[tuple[str, str, str], set[str | None]] = defaultdict(set)
        for row in self._shown:
            for field in self._naming(row):
                value = row.values[field]
                for item in value if isinstance(value, list) else [value]:
                    target = self._reference(self._tables[row.model_name], field, {field: item})
                    if target and target not in self._unambiguous:
                        continue
                    name = self.field(row.model_name, field, item, at=None if target else row.at)
                    if name or field in self._tables[row.model_name].choices:
                        texts[row.model_name, field, format_value(item)].add(name.text if name else None)
        for (model_name, field, value), (text, *others) in texts.items():
            if text is not None and not others:
                names.values.setdefault(model_name, {}).setdefault(field, {})[value] = text
        return names if names.records or names.values else None

    def by_entry(self, entries: Iterable[AuditEntry]) -> dict[str, AuditEntryNames]:
        """The names in each of the entries that has any, by its id."""
        found = {}
        for entry in entries:
            old, new = self._texts(self.side(entry, "old")), self._texts(self.side(entry, "new"))
            if (record := self.subject(entry)) or old or new:
                found[entry.id] = AuditEntryNames(record, old, new)
        return found

    def _texts(self, row: RowAt) -> dict[str, str]:
        return {f: name.text for f in self._naming(row) if (name := self.field_of(row, f)) and name.text}

    def _naming(self, row: RowAt) -> list[str]:
        table = self._tables.get(row.model_name)
        return [*filter(self._naming_in(table).__contains__, row.values)] if table else []

    def _naming_in(self, table: TrackedTable) -> set[str]:
        """The table's fields whose values may stand for something."""
        if (fields := self._naming_fields.get(table.model_name)) is None:
            fields = self._naming_fields[table.model_name] = {
                k.fields[-1] for k in table.recorded_foreign_keys
            }
            if history := self._choices.get(table.model_name):
                fields.update(history.current, *(period.choices or () for period in history.periods))
        return fields

    def _label(self, model_name: str, field: str, value: Any, at: Moment) -> str | None:
        if (history := self._choices.get(model_name)) is None:
            return None
        moment = at.timestamp if isinstance(at, AuditEntry) else at
        return choice_label((history.at(as_utc(moment)) if moment else history.current).get(field, {}), value)

    def _reference(self, table: TrackedTable, field: str, values: Values) -> Reference | None:
        # A composite key is named once, at its last field.
        if not (keys := [key for key in table.recorded_foreign_keys if key.fields[-1] == field]):
            return None
        references = (
            reference_in(self._tables, k, values) for k in sorted(keys, key=lambda k: len(k.fields))
        )
        return next(filter(None, references), None)

    def _lookup(self, reference: Reference, at: Moment, is_new: bool) -> RecordName | None:
        try:
            return self._found[ReferenceAt.of(reference, at, is_new)]
        except KeyError:
            return self._unambiguous.get(reference)

    @cached_property
    def _unambiguous(self) -> dict[Reference, RecordName]:
        return _unambiguous(self._found)


def _unambiguous(found: Mapping[ReferenceAt, RecordName | None]) -> dict[Reference, RecordName]:
    """The keys that stand for one record wherever the page mentions them."""
    meanings: dict[Reference, set[tuple[Life | None, str | None] | None]] = defaultdict(set)
    for mention, name in found.items():
        meanings[mention.reference].add(name and (name.life, name.text))
        if name and mention.reference.by:
            meanings[Reference(mention.reference.model_name, name.record_id)].add((name.life, name.text))
    return {
        mention.reference: name
        for mention, name in found.items()
        if name
        and len(meanings[mention.reference]) == 1
        and len(meanings[Reference(mention.reference.model_name, name.record_id)]) == 1
    }


def _side(entry: AuditEntry, side: Side, planned_from: Moment) -> RowAt:
    model_name, values = entry.model_name or "", side_of(entry, side)
    if planned_from is None:
        return RowAt(model_name, values, entry, side == "new")
    return RowAt(model_name, values, planned_from if side == "new" else None)


def _subject_moment(entry: AuditEntry, planned_from: Moment) -> Moment:
    if planned_from is None:
        return entry
    return planned_from if entry.action == AuditAction.CREATE else None


def has_every_newer_entry(filters: AuditQueryFilters) -> bool:
    """Whether a page with these filters that has an entry of a record has all its newer ones too."""
    kept = ("model_name", "record_id", "start_date", "limit")
    return filters == AuditQueryFilters(**{name: getattr(filters, name) for name in kept})


async def read_names(
    reader: Reader,
    entries: Iterable[AuditEntry],
    states: Iterable[RowAt] = (),
    records: Sequence[ReferenceAt] = (),
    *,
    is_unbroken: bool = False,
    planned_from: Moment = None,
) -> Names:
    """Read the names for one page. A failure is logged, and the page then shows ids.

    Args:
        reader: The view of the log.
        entries: The entries that the page shows. Of equal times, the newest comes first.
        states: The other values that it shows.
        records: The other records that it names.
        is_unbroken: Whether no entry of their records is missing between `entries` or is newer.
        planned_from: If `entries` are the writes that an undo plans, the moment that it goes back to.
    """
    listed = list({entry.id: entry for entry in entries if entry.model_name is not None}.values())
    sides: tuple[Side, ...] = ("old", "new")
    shown = [*(_side(entry, side, planned_from) for entry in listed for side in sides), *states]
    tables: TrackedTables = {}
    found: dict[ReferenceAt, RecordName | None] = {}
    choices: Mapping[str, ChoiceHistory] = {}
    try:
        if shown or records:
            tables = await reader.tracked_tables()
        choices = await reader.choice_histories(_with_choices(tables, shown))
        keyed = [entry for entry in listed if entry.record_id is not None]
        untracked = [entry for entry in keyed if entry.model_name not in tables]
        found |= await reader.names_from_entries(untracked, is_unbroken=is_unbroken)
        subjects = (ReferenceAt.of(key_of(e), _subject_moment(e, planned_from)) for e in keyed)
        mentions = {m for m in (*subjects, *_other_ids(keyed), *records) if m.reference.model_name in tables}
        if mentions := mentions.union(_foreign_keys(tables, shown)):
            found |= {**dict.fromkeys(mentions), **await reader.record_names(mentions)}
    except Exception:
        logger.exception("The names of records could not be read, so their ids are shown alone.")
    return Names(tables, found, shown, planned_from, choices)


def _with_choices(tables: TrackedTables, shown: Iterable[RowAt]) -> TrackedTables:
    """The tables of which a field with choices is shown."""
    return {
        row.model_name: table
        for row in shown
        if (table := tables.get(row.model_name)) and not table.choices.keys().isdisjoint(row.values)
    }


def _other_ids(entries: Iterable[AuditEntry]) -> Iterator[ReferenceAt]:
    """The ids that changes of a key came from or led to."""
    for entry in entries:
        has_ended = entry.action == KEY_CHANGE
        other_id = (entry.metadata or {}).get(NEW_RECORD_ID) if has_ended else old_record_id(entry)
        if isinstance(other_id, str):
            yield ReferenceAt.of(Reference(entry.model_name or "", other_id), entry, has_ended)


def _foreign_keys(tables: TrackedTables, shown: Iterable[RowAt]) -> Iterator[ReferenceAt]:
    keys = {model_name: table.recorded_foreign_keys for model_name, table in tables.items()}
    for row in shown:
        for key in keys.get(row.model_name, ()):
            if reference := reference_in(tables, key, row.values):
                yield ReferenceAt.of(reference, row.at, row.is_new)
