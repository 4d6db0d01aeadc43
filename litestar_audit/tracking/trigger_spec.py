"""The spec of a table's triggers, which says what they record.

The triggers carry a copy in SQL comments, which survives renaming the table. The comments' names, `plan`,
`additions` and `notes`, are installed text and cannot change.
"""

import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.json_values import format_value
from litestar_audit.core.masking import Masking
from litestar_audit.tracking.choices import Choices, redefined_fields
from litestar_audit.tracking.table_description import (
    Bookkeeping,
    FieldDescription,
    ForeignKeyConstraint,
    Label,
    Storage,
    TableDescription,
)


@dataclass(frozen=True)
class ModelInfo:
    """What the triggers carry for the log's readers, such as a table's foreign keys, choices and label.

    Attributes:
        schema: The schema that the model declares, or None for the default schema.
        table: The name that the model declares, by which other tables' foreign keys know this one.
        foreign_keys: The foreign keys that the model declares.
        choices: For each field that has choices, the label for the text of each value.
        label: What names a record, or None if neither the model nor its `Track` says.
        ignored_secrets: The ignored fields that would otherwise be masked.
        bookkeeping: The fields that the ORM keeps by itself, and what each holds.
        encoded: The fields whose values the ORM decrypts or unpickles.
        extends: Under joined inheritance, the `schema` and the `table` of the base class.
    """

    schema: str | None
    table: str
    foreign_keys: tuple[ForeignKeyConstraint, ...]
    choices: dict[str, dict[str, str]]
    label: Label | None
    ignored_secrets: tuple[str, ...] = ()
    bookkeeping: dict[str, Bookkeeping] = field(default_factory=dict)
    encoded: tuple[str, ...] = ()
    extends: tuple[str | None, str] | None = None

    @classmethod
    def of(cls, description: TableDescription, masking: Masking) -> Self:
        """The info for the described table."""
        choices = {
            field.name: dict(
                sorted((format_value(choice.value), str(choice.label)) for choice in field.choices)
            )
            for field in description.fields
            if field.choices
        }
        secrets = tuple(f.name for f in description.fields if f.ignored and f.needs_mask(masking))
        return cls(
            description.schema,
            description.table,
            description.foreign_keys,
            choices,
            description.label,
            secrets,
            {f.name: f.bookkeeping for f in description.fields if f.bookkeeping},
            tuple(f.name for f in description.fields if f.encoded),
            description.extends,
        )

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Self:
        """The info that `document` wrote."""
        foreign_keys = tuple(
            ForeignKeyConstraint(
                columns=tuple(key["columns"]),
                schema=key["schema"],
                table=key["table"],
                target_columns=tuple(key["target_columns"]),
                on_delete=key["on_delete"],
            )
            for key in document["foreign_keys"]
        )
        if label := document["label"]:
            label = Label(tuple(map(tuple, label["paths"])), tuple(label["texts"]))
        return cls(
            document["schema"],
            document["table"],
            foreign_keys,
            document["choices"],
            label,
            tuple(document.get("ignored_secrets", ())),
            document.get("bookkeeping", {}),
            tuple(document.get("encoded", ())),
            tuple(document["extends"]) if "extends" in document else None,
        )

    def document(self) -> dict[str, Any]:
        """The info in JSON's types."""
        return {
            "schema": self.schema,
            "table": self.table,
            "foreign_keys": [key._asdict() for key in self.foreign_keys],
            "choices": self.choices,
            "label": self.label._asdict() if self.label else None,
            "ignored_secrets": self.ignored_secrets,
            "bookkeeping": self.bookkeeping,
            "encoded": self.encoded,
            # Any other table keeps the text that its triggers have.
            **({"extends": self.extends} if self.extends else {}),
        }


Mode = Literal["log", "mask", "skip"]

# Raise this when the triggers' SQL changes, so that a sync can tell an upgrade from a change of settings.
VERSION = 2

# The comments that hold a spec. Version 1 fails on an unknown key in the first, so new keys go in the second.
_COMMENT = re.compile(r"/\* plan: (?P<plan>\{.*\}) \*/(?:\s*/\* additions: (?P<additions>\{.*\}) \*/)?")
_MODEL_INFO = re.compile(r"\n/\* notes: (?P<notes>\{.*\}) \*/")


class ColumnIdentity(NamedTuple):
    """What tells a column from another of the same name, on a database that numbers its columns.

    Attributes:
        number: Its number in the catalog, which counts dropped columns too.
        restored_number: The number that it gets in a restored dump, which leaves dropped columns out.
        type: Its type, with any precision that rounds its values.
    """

    number: int
    restored_number: int
    type: str

    def continues(self, earlier: "ColumnIdentity") -> bool:
        """Whether this is the column that `earlier` described, and still of the same type."""
        is_restored = self.number == self.restored_number == earlier.restored_number
        return self.type == earlier.type and (self.number == earlier.number or is_restored)


@dataclass(frozen=True)
class ColumnRule:
    """Whether the triggers log, mask or skip one column, and the field name that they give it."""

    column: str
    field: str
    mode: Mode
    # The scale and the dimensions come from the model, because SQLite's catalog holds neither.
    scale: int | None = None
    dimensions: int = 0
    # Whether the model keeps JSON in the column, whatever type the database gives it.
    holds_json: bool = False
    identity: ColumnIdentity | None = None
    # None if the column's type in the database shows how it holds its values.
    storage: Storage | None = None

    def continues(self, earlier: "ColumnRule") -> bool:
        """Whether the values that were logged under `earlier` are still those of this rule's column."""
        if self.identity and earlier.identity and not self.identity.continues(earlier.identity):
            return False
        if self.storage and earlier.storage and _form(self.storage) != _form(earlier.storage):
            return False
        return (self.column, self.mode) == (earlier.column, earlier.mode)


def _form(storage: Storage) -> tuple[str, ...]:
    """How the ORM uses a column, which can change while the column's type in the database stays."""
    return ("enum",) if storage.members else (storage.kind, storage.form)


class TenantRule(NamedTuple):
    """Where the triggers read a row's tenant.

    Attributes:
        column: The column. It is None once an ALTER TABLE has taken it away, and entries then get no tenant.
        parent: The table that has the column, as the catalog writes it, if the rows inherit it from there.
        links: Each key column of the tracked table, with the parent's column that it points at.
        text: SQL for the tenant's id in the parent's row, which has the alias `PARENT_ROW`.
    """

    column: str | None
    parent: str | None = None
    links: tuple[tuple[str, str], ...] = ()
    text: str | None = None


@dataclass(frozen=True)
class TriggerSpec:
    """All that the SQL of a table's triggers depends on, apart from the database's own column types.

    Attributes:
        model: The table's name in the log.
        key_columns: The columns that make up the record id, in order.
        key_is_secret: Whether entries get the mask as their record id.
        rules: One rule for each column, in the database's order.
        added_names: `Masking.add`, for the keys inside JSON columns.
        exempt_names: `Masking.exempt`, for the keys inside JSON columns.
        version: The `VERSION` of the code that wrote the triggers.
        is_altered: Whether the spec was adapted to an ALTER TABLE. The next sync then replaces it, and so
            logs the table's new fields.
        model_info: What the triggers carry only for the log's readers. None in an earlier version's triggers.
        tenant: Where a row's tenant is read. None if entries take it from the writer's context.
        soft_delete: The column that marks a row as deleted. None if every update is logged as one.
    """

    model: str
    key_columns: tuple[str, ...]
    key_is_secret: bool
    rules: tuple[ColumnRule, ...]
    added_names: tuple[str, ...]
    exempt_names: tuple[str, ...]
    version: int = VERSION
    is_altered: bool = False
    model_info: ModelInfo | None = None
    tenant: TenantRule | None = None
    soft_delete: str | None = None

    @classmethod
    def of(
        cls,
        description: TableDescription,
        masking: Masking,
        present: Mapping[str, ColumnIdentity | None],
        key_columns: Sequence[str],
    ) -> Self:
        """The spec for the columns in `present`, which are those that the database has right now."""
        described = {field.column: field for field in (*description.fields, *description.undeclared_fields)}
        unlisted: Mode = "skip" if description.ignores_undeclared else "mask"
        rules = (
            rule_for(described[column], masking)
            if column in described
            else ColumnRule(column, column, unlisted)
            for column in present
        )
        return cls(
            model=description.model_name,
            key_columns=tuple(key_columns),
            key_is_secret=any(
                described[column].needs_mask(masking) if column in described else masking.hides(column)
                for column in key_columns
            ),
            rules=tuple(replace(rule, identity=present[rule.column]) for rule in rules),
            added_names=tuple(masking.add),
            exempt_names=tuple(masking.exempt),
            model_info=ModelInfo.of(description, masking),
            tenant=_own_tenant(description, masking, present),
            soft_delete=_soft_delete_column(description, masking, present),
        )

    @classmethod
    def from_sql(cls, sources: Iterable[str]) -> Self | None:
        """The spec that all of a table's triggers carry. None if somebody has replaced one."""
        texts = list(sources)
        found, *others = {match and match.groups() for match in map(_COMMENT.search, texts)}
        if others or found is None:
            return None
        model_info = _MODEL_INFO.search(texts[0])
        stored, additions = (json.loads(text or "{}") for text in found)
        identities = {name: ColumnIdentity(*item) for name, item in additions.get("identities", {}).items()}
        json_columns = additions.get("json_columns", ())
        storages = {name: _storage(item) for name, item in additions.get("storage", {}).items()}
        return cls(
            model=stored["model"],
            key_columns=tuple(additions.get("key_columns", [stored["key"]])),
            key_is_secret=stored["key_is_secret"],
            rules=tuple(
                replace(
                    rule,
                    holds_json=rule.column in json_columns,
                    identity=identities.get(rule.column),
                    storage=storages.get(rule.column),
                )
                for rule in (ColumnRule(*listed) for listed in stored["rules"])
            ),
            added_names=tuple(stored["added_names"]),
            exempt_names=tuple(stored["exempt_names"]),
            version=additions.get("version", 1),
            is_altered=additions.get("is_altered", False),
            model_info=ModelInfo.from_document(json.loads(model_info["notes"])) if model_info else None,
            tenant=_tenant(additions["tenant"]) if "tenant" in additions else None,
            soft_delete=additions.get("soft_delete"),
        )

    def comment(self) -> str:
        """The spec as SQL comments, which `from_sql` reads back."""
        spec = {
            "model": self.model,
            "key": self.key_columns[0],
            "key_is_secret": self.key_is_secret,
            "rules": [[r.column, r.field, r.mode, r.scale, r.dimensions] for r in self.rules],
            "added_names": self.added_names,
            "exempt_names": self.exempt_names,
        }
        additions = {
            "version": self.version,
            "is_altered": self.is_altered,
            "key_columns": self.key_columns,
            "json_columns": [rule.column for rule in self.rules if rule.holds_json],
            "identities": {rule.column: rule.identity for rule in self.rules if rule.identity},
        }
        if storages := {rule.column: _listed(rule.storage) for rule in self.rules if rule.storage}:
            additions["storage"] = storages
        if self.tenant:
            additions["tenant"] = self.tenant._asdict()
        if self.soft_delete:
            additions["soft_delete"] = self.soft_delete
        model_info = f"\n/* notes: {_compact(self.model_info.document())} */" if self.model_info else ""
        return f"/* plan: {_compact(spec)} */\n/* additions: {_compact(additions)} */{model_info}"

    def after_altering(self, present: Sequence[str]) -> Self:
        """The spec for the columns in `present`, which are those left by an ALTER TABLE.

        A column that is new, or has a new name, may hold a secret, so it is masked until the next sync.
        """
        known = {rule.column: rule for rule in self.rules}
        rules = tuple(known.get(name) or ColumnRule(name, name, "mask") for name in present)
        tenant = self.tenant
        if tenant and not {*(dict(tenant.links) or [tenant.column])} <= {*present}:
            tenant = TenantRule(None)
        marker = self.soft_delete if self.soft_delete in present else None
        return replace(self, rules=rules, version=VERSION, is_altered=True, tenant=tenant, soft_delete=marker)

    @property
    def tenant_field(self) -> str | None:
        """The field of the table's own that holds a row's tenant."""
        column = self.tenant.column if self.tenant and self.tenant.parent is None else None
        return next((rule.field for rule in self.rules if rule.column == column), None)

    @property
    def soft_delete_field(self) -> str | None:
        """The field that marks a row as deleted."""
        return next((rule.field for rule in self.rules if rule.column == self.soft_delete), None)

    @property
    def choices(self) -> Choices | None:
        """The choices of the recorded fields. None in the first version's triggers, which carry none."""
        if self.model_info is None:
            return None
        recorded = self.fields()["recorded"]
        return {name: labels for name, labels in self.model_info.choices.items() if name in recorded}

    def fields(self) -> dict[str, list[str]]:
        """The names of the recorded, the masked and the ignored fields, for the entry that a sync writes."""
        titles = {"log": "recorded", "mask": "masked", "skip": "ignored"}
        return {title: [r.field for r in self.rules if r.mode == mode] for mode, title in titles.items()}

    def field_names(self, columns: Iterable[str]) -> tuple[str, ...]:
        """The name that each of `columns` has in the log."""
        names = {rule.column: rule.field for rule in self.rules}
        return tuple(names.get(column, column) for column in columns)

    def replaced_fields(self, earlier: "TriggerSpec") -> list[str]:
        """The recorded fields that `earlier` has too, but whose logged values no longer hold."""
        before = {rule.field: rule for rule in earlier.rules}
        return [
            rule.field
            for rule in self.rules
            if rule.mode == "log" and rule.field in before and not rule.continues(before[rule.field])
        ]

    def redefined_fields(self, earlier: "TriggerSpec") -> list[str]:
        """The other recorded fields in which a choice of `earlier` is gone, or has another meaning."""
        kept = {*self.fields()["recorded"]} - {*self.replaced_fields(earlier)}
        return [name for name in redefined_fields(earlier.choices or {}, self.choices or {}) if name in kept]

    def only_upgrades(self, earlier: "TriggerSpec") -> bool:
        """Whether an older version wrote `earlier`, with the same settings for each of this spec's fields."""

        def settings(spec: TriggerSpec) -> tuple[Any, ...]:
            return spec.model, spec.added_names, spec.exempt_names, spec.tenant, spec.soft_delete

        def modes(spec: TriggerSpec) -> set[tuple[str, str, Mode]]:
            return {(rule.column, rule.field, rule.mode) for rule in spec.rules}

        is_older = earlier.version < self.version
        return is_older and settings(self) == settings(earlier) and modes(self) <= modes(earlier)


def without_model_info(definitions: Mapping[str, str]) -> dict[str, str]:
    """The triggers' texts with only what decides how they record."""
    return {name: _MODEL_INFO.sub("", text) for name, text in definitions.items()}


def _own_tenant(
    description: TableDescription, masking: Masking, present: Collection[str]
) -> TenantRule | None:
    """The rule for a tenant column of the table's own. The installers look up an inherited one."""
    if description.tenant is None or description.tenant.parent:
        return None
    field = next(field for field in description.fields if field.name == description.tenant.field.name)
    check_tenant(description, field, masking, present)
    return TenantRule(field.column)


def check_tenant(
    table: TableDescription, field: FieldDescription, masking: Masking, present: Collection[str]
) -> None:
    """Raise `AuditConfigError` unless the tenant's `field` is among the columns `present`, and is logged."""
    if field.column not in present:
        raise AuditConfigError(
            f"Table {table.table} stores no column {field.column}, its tenant. Run {table.migrate_command}."
        )
    if rule_for(field, masking).mode != "log":
        raise AuditConfigError(
            f"{table.model_name}.{field.name} is masked or ignored, or points at a masked column, so it "
            "cannot be the tenant, which every entry shows."
        )


def _soft_delete_column(table: TableDescription, masking: Masking, present: Collection[str]) -> str | None:
    field = next((field for field in table.fields if field.name == table.soft_delete), None)
    if field is None:
        return None
    if field.column not in present:
        raise AuditConfigError(
            f"Table {table.table} stores no column {field.column}, which marks a row as deleted. "
            f"Run {table.migrate_command}."
        )
    if rule_for(field, masking).mode != "log":
        raise AuditConfigError(
            f"{table.model_name}.{field.name} is masked or ignored, or points at a masked column, so it "
            "cannot mark a row as deleted, which the entry's action shows. Choose a column that is recorded."
        )
    return field.column


def rule_for(field: FieldDescription, masking: Masking) -> ColumnRule:
    """How the triggers treat `field`."""
    mode: Mode = "skip" if field.ignored else "mask" if field.needs_mask(masking) else "log"
    holds_json = field.kind == "json"
    return ColumnRule(
        field.column, field.name, mode, field.scale, field.dimensions, holds_json, storage=field.storage
    )


def _listed(storage: Storage) -> dict[str, Any]:
    usual = Storage(storage.kind)._asdict()
    return {name: item for name, item in storage._asdict().items() if name == "kind" or item != usual[name]}


def _storage(listed: dict[str, Any]) -> Storage:
    storage = Storage(**{name: listed[name] for name in Storage._fields if name in listed})
    return storage._replace(members=tuple((stored, logged) for stored, logged in storage.members))


def _tenant(listed: dict[str, Any]) -> TenantRule:
    links = tuple((own, target) for own, target in listed["links"])
    return TenantRule(listed["column"], listed["parent"], links, listed["text"])


def _compact(document: dict[str, Any]) -> str:
    # An escaped asterisk cannot end the comment.
    return json.dumps(document, separators=(",", ":")).replace("*", "\\u002a")
