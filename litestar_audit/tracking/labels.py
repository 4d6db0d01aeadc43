"""What names a record for people, and how its name is put together."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from litestar_audit.core.json_values import format_value
from litestar_audit.core.masking import MASK
from litestar_audit.core.text import squashed_name
from litestar_audit.tracking.table_description import Label
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable, TrackedTables

LONGEST_NAME = 120
# Stands for a part of a name that may not or cannot be read.
_WITHHELD = "…"
# The first of these that a table has names its records.
_OBVIOUS = (
    *("name", "full_name", "display_name", "title", "first_name last_name", "username", "label", "subject"),
    *("email", "number", "reference", "code", "sku", "slug", "filename"),
)


class Reference(NamedTuple):
    """One record to name. `key` is its record id, or with `by` those fields' values, formatted as one."""

    model_name: str
    key: str
    by: tuple[str, ...] | None = None


def reference_in(
    tables: TrackedTables, key: TrackedForeignKey, values: Mapping[str, Any]
) -> Reference | None:
    """The tracked record that `key` points at in a row with these values, or None if there is none."""
    target, text = tables.get(key.target_model or ""), key.key_in(values)
    if target is None or text is None or any(values[name] == MASK for name in key.fields):
        return None
    return Reference(
        target.model_name, text, None if key.target_fields == target.key_fields else key.target_fields
    )


def obvious_label(fields: Collection[str]) -> Label | None:
    """The label made of a field such as `name` or `title`, or None if `fields` has no such field."""
    present = {squashed_name(name): name for name in fields}
    for candidate in _OBVIOUS:
        wanted = [squashed_name(name) for name in candidate.split()]
        if all(name in present for name in wanted):
            return Label.of([(present[name],) for name in wanted])
    return None


def label_of(table: TrackedTable, tables: TrackedTables) -> Label | None:
    """What names the table's records. A table that only joins or extends others is named after those."""
    if (label := _own_label(table)) is not None:
        return label if label.paths else None
    pointing = {name: key for name in table.recorded if (key := table.foreign_key_of(name))}
    others = [name for name in table.recorded if name not in table.key_fields]
    for fields in (table.key_fields, others if len(others) > 1 else ()):
        if fields and all(name in pointing for name in fields):
            named = [(n,) for n in fields if _own_label(tables[pointing[n].target_model or ""])]
            return Label.of(named, " · ") if named else None
    return None


def _own_label(table: TrackedTable) -> Label | None:
    label = table.label
    if label and (not label.paths or any(first in table.recorded for first, *_ in label.paths)):
        return label
    return obvious_label(table.recorded)


def choice_label(choices: Mapping[str, str], value: Any) -> str | None:
    """The label of `value`, or of each of an array's values. None if one of them is not among `choices`."""
    items = value if isinstance(value, list) else [value]
    if not items or not all(item is not None and format_value(item) in choices for item in items):
        return None
    return ", ".join(choices[format_value(item)] for item in items)


def part_text(table: TrackedTable, field: str, values: Mapping[str, Any]) -> str | None:
    """A field's value as a part of a name, or None if it is not there to be shown."""
    if field not in table.recorded or field not in values or (value := values[field]) == MASK:
        return None
    if isinstance(value, dict | list):
        return choice_label(table.choices.get(field, {}), value) or json.dumps(value, ensure_ascii=False)
    return "" if value is None else choice_label(table.choices.get(field, {}), value) or format_value(value)


def compose(label: Label, parts: Sequence[str | None], record_id: str) -> str | None:
    """The name made of one text for each of the label's fields. None if it says no more than the id."""
    if not any(part and part.strip() for part in parts):
        return None
    shown = (_WITHHELD if part is None else part for part in parts)
    name = "".join(text + part for text, part in zip(label.texts, (*shown, ""), strict=True)).strip()
    if name == record_id:
        return None
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
