"""The names of the records, foreign keys and choices that one page or one answer of the API shows."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.json_values import format_value
from litestar_audit.repository.reader import Reader
from litestar_audit.tracking.labels import (
    RecordName,
    Reference,
    choice_label,
    compose,
    label_of,
    part_text,
    reference_in,
)
from litestar_audit.tracking.tracked_tables import TrackedTable, TrackedTables

logger = logging.getLogger("litestar_audit")

Values = Mapping[str, Any]


class FieldName(NamedTuple):
    """What a field's value stands for: a choice, or the record that `model_name` and `record_id` give."""

    text: str | None
    model_name: str | None = None
    record_id: str | None = None


@dataclass
class AuditNames:
    """Names as they are today: of records by model and id, and of values by model, field and value."""

    records: dict[str, dict[str, str]]
    values: dict[str, dict[str, dict[str, str]]]


class Names:
    """Answers from what `read_names` has read. Made without arguments, it knows no name."""

    def __init__(
        self,
        tables: TrackedTables | None = None,
        found: Mapping[Reference, RecordName] | None = None,
        shown: Sequence[tuple[str, Values]] = (),
    ) -> None:
        self._tables = tables or {}
        self._found = found or {}
        self._shown = shown

    def record(self, model_name: str | None, record_id: Any) -> str | None:
        """The record's name, or None if it has none or was not read."""
        found = self._found.get(Reference(model_name or "", format_value(record_id)))
        return found.text if found and record_id is not None else None

    def subject(self, entry: AuditEntry) -> str | None:
        """The name of the record that `entry` is about."""
        found = self._found.get(Reference(entry.model_name or "", format_value(entry.record_id)))
        table = self._tables.get(entry.model_name or "")
        if found and table and entry.action == AuditAction.DELETE and entry.changes and not found.is_deleted:
            # Another row has the id now, and it is not the one that was deleted.
            return _name_from(table, self._tables, side_of(entry, "old"), found.record_id)
        return self.record(entry.model_name, entry.record_id)

    def field(
        self, model_name: str | None, field: str, value: Any, values: Values | None = None
    ) -> FieldName | None:
        """What `value` stands for in the field. A composite foreign key needs the row's other `values`."""
        if (table := self._tables.get(model_name or "")) is None:
            return None
        # A composite key is named once, at its last field.
        keys = (key for key in table.recorded_foreign_keys if key.fields[-1] == field)
        for key in sorted(keys, key=lambda key: len(key.fields)):
            if reference := reference_in(self._tables, key, {**(values or {}), field: value}):
                if found := self._found.get(reference):
                    return FieldName(found.text, reference.model_name, found.record_id)
                return None if reference.by else FieldName(None, reference.model_name, reference.key)
        label = choice_label(table.choices.get(field, {}), value)
        return None if label is None else FieldName(label)

    def for_api(self) -> AuditNames | None:
        """All the names, or None if there are none."""
        names = AuditNames({}, {})
        for reference, found in sorted(self._found.items(), key=lambda item: item[0].model_name):
            if found.text is not None:
                names.records.setdefault(reference.model_name, {})[found.record_id] = found.text
        for model_name, values in self._shown:
            for field, value in values.items():
                for item in value if isinstance(value, list) else [value]:
                    if (name := self.field(model_name, field, item)) and name.text is not None:
                        names.values.setdefault(model_name, {}).setdefault(field, {})[format_value(item)] = (
                            name.text
                        )
        return names if names.records or names.values else None


def side_of(entry: AuditEntry, side: str) -> dict[str, Any]:
    """The "old" or the "new" value of each field in the entry's changes."""
    changes = entry.changes or {}
    return {name: pair[side] for name, pair in changes.items() if isinstance(pair, dict) and side in pair}


async def read_names(
    reader: Reader, entries: Iterable[AuditEntry], states: Iterable[tuple[str, Values]] = ()
) -> Names:
    """Read the names for one page, which shows `entries` and the values of some models in `states`.

    A failure is logged, and the page then shows ids.
    """
    listed = [entry for entry in entries if entry.model_name is not None]
    sides = [(entry.model_name or "", side_of(entry, side)) for entry in listed for side in ("old", "new")]
    shown = [*sides, *states]
    tables: TrackedTables = {}
    found: dict[Reference, RecordName] = {}
    try:
        if shown:
            tables = await reader.tracked_tables()
        found |= _from_entries([entry for entry in listed if entry.model_name not in tables])
        if references := {*_references(tables, listed, shown)}:
            found |= await reader.record_names(references)
    except Exception:
        logger.exception("The names of records could not be read, so their ids are shown alone.")
    return Names(tables, found, shown)


def _references(
    tables: TrackedTables, entries: Iterable[AuditEntry], shown: Iterable[tuple[str, Values]]
) -> Iterator[Reference]:
    for entry in entries:
        if entry.model_name and entry.model_name in tables and entry.record_id is not None:
            yield Reference(entry.model_name, format_value(entry.record_id))
    for model_name, values in shown:
        for key in tables[model_name].recorded_foreign_keys if model_name in tables else ():
            if reference := reference_in(tables, key, values):
                yield reference


def _from_entries(entries: Iterable[AuditEntry]) -> dict[Reference, RecordName]:
    """The names of records that have no table to read, from the values in the page's own entries."""
    latest: dict[Reference, dict[str, Any]] = defaultdict(dict)
    for entry in sorted(entries, key=lambda entry: entry.timestamp, reverse=True):
        if entry.record_id is not None and entry.outcome == AuditOutcome.SUCCESS:
            values = latest[Reference(entry.model_name or "", format_value(entry.record_id))]
            for name, value in side_of(entry, "old" if entry.action == AuditAction.DELETE else "new").items():
                values.setdefault(name, value)
    names = {}
    for reference, values in latest.items():
        texts = tuple(name for name, value in values.items() if isinstance(value, str))
        table = TrackedTable(model_name=reference.model_name, key_fields=(), recorded=texts)
        names[reference] = RecordName(reference.key, _name_from(table, {}, values, reference.key))
    return names


def _name_from(table: TrackedTable, tables: TrackedTables, values: Values, record_id: str) -> str | None:
    if (label := label_of(table, tables)) is None:
        return None
    parts = [None if rest else part_text(table, field, values) for field, *rest in label.paths]
    return compose(label, parts, record_id)
