"""The tracked tables as their installed triggers describe them, in the names that the log uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from litestar_audit.core.entry import record_id_of
from litestar_audit.core.masking import MASK
from litestar_audit.tracking.table_description import Label, OnDelete


@dataclass(frozen=True, kw_only=True)
class TrackedForeignKey:
    """A foreign key of a tracked table.

    Attributes:
        fields: The pointing fields. A composite key has them in the order of the target's key, if that is
            what it points at.
        target_model: The target table's name in the log, or None if that table is not tracked.
        target_fields: The field that each of `fields` points at. Empty if the target is not tracked.
        on_delete: What the database does to the pointing row when the target row is deleted.
    """

    fields: tuple[str, ...]
    target_model: str | None
    target_fields: tuple[str, ...]
    on_delete: OnDelete

    def key_in(self, values: Mapping[str, Any]) -> str | None:
        """The values of `fields`, formatted as a record id. None if one of them is missing or NULL."""
        parts = [values.get(name) for name in self.fields]
        return None if None in parts else record_id_of(parts)


@dataclass(frozen=True, kw_only=True)
class TrackedTable:
    """One tracked table. The triggers of an earlier version give it no foreign keys, choices or label.

    Attributes:
        model_name: The table's name in the log.
        key_fields: The fields that make up the record id, in order.
        key_is_secret: Whether entries have the mask as their record id.
        recorded: The fields whose values are logged.
        masked: The fields whose changes are logged without their values.
        ignored: The fields that are left out.
        automatic: The fields that an ORM sets by itself, such as a time stamp or a version.
        foreign_keys: The foreign keys that the model declares, also on masked and ignored fields.
        choices: For each recorded field that has choices, the label for the text of each value.
        label: What the model or its `Track` names a record by, or None if neither says.
        is_recording: False if one of the triggers is missing or switched off.
        tenant_field: The recorded field that holds each row's tenant, if this table has one of its own.
        soft_delete_field: The recorded field that marks a row as deleted, if the table has one.
        base_model: Under joined inheritance, the tracked table of the base class.
    """

    model_name: str
    key_fields: tuple[str, ...]
    key_is_secret: bool = False
    recorded: tuple[str, ...] = ()
    masked: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    automatic: tuple[str, ...] = ()
    foreign_keys: tuple[TrackedForeignKey, ...] = ()
    choices: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    label: Label | None = None
    is_recording: bool = True
    tenant_field: str | None = None
    soft_delete_field: str | None = None
    base_model: str | None = None

    def is_soft_deleted(self, values: Mapping[str, Any]) -> bool | None:
        """Whether a row with these logged `values` is marked as deleted. None if they do not tell."""
        value = values.get(self.soft_delete_field, MASK) if self.soft_delete_field else MASK
        return None if value == MASK else value is not None and value is not False

    @cached_property
    def recorded_foreign_keys(self) -> list[TrackedForeignKey]:
        """The foreign keys whose values are logged, and whose targets are tracked."""
        return [key for key in self.foreign_keys if key.target_model and {*key.fields} <= {*self.recorded}]

    def foreign_key_of(self, name: str) -> TrackedForeignKey | None:
        """The one of `recorded_foreign_keys` that consists of the field `name` alone."""
        return next((key for key in self.recorded_foreign_keys if key.fields == (name,)), None)


# By model name.
TrackedTables = Mapping[str, TrackedTable]


def pointing_at(tables: TrackedTables, model_name: str) -> list[tuple[TrackedTable, TrackedForeignKey]]:
    """Each recorded foreign key that points at the model, with the table that has the key."""
    return [
        (table, key)
        for table in tables.values()
        for key in table.recorded_foreign_keys
        if key.target_model == model_name
    ]
