"""One description of a tracked table, which is the same whatever ORM declared the table."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

from litestar_audit.core.masking import Masking

FieldKind = Literal[
    "boolean",
    "bytes",
    "date",
    "decimal",
    "float",
    "integer",
    "interval",
    "json",
    "text",
    "time",
    "timestamp",
    "timestamptz",
    "uuid",
    "other",
]
StorageForm = Literal["native", "bytes", "epoch", "hex", "iso"]
Bookkeeping = Literal["counter", "sentinel", "stamp"]
OnDelete = Literal["CASCADE", "NO ACTION", "RESTRICT", "SET DEFAULT", "SET NULL"]


class Choice(NamedTuple):
    """One value that a field may hold, and the label that people see for it."""

    value: Any
    label: str


class Label(NamedTuple):
    """What names a record.

    Attributes:
        paths: The fields to show. Each is a field's name, after those of any foreign keys that lead to it.
        texts: What stands before, between and after the fields' values.
    """

    paths: tuple[tuple[str, ...], ...]
    texts: tuple[str, ...]

    @classmethod
    def of(cls, paths: Sequence[tuple[str, ...]], separator: str = " ") -> Self:
        """The label that shows the fields with `separator` between them."""
        return cls(tuple(paths), (*(separator if n else "" for n in range(len(paths))), ""))


class ForeignKeyConstraint(NamedTuple):
    """A whole foreign key, which may span several columns. `schema` and `table` are the target's."""

    columns: tuple[str, ...]
    schema: str | None
    table: str
    target_columns: tuple[str, ...]
    on_delete: OnDelete


class Storage(NamedTuple):
    """How one database holds a column's values, for an ORM whose column types do not show it.

    Attributes:
        kind: The kind of value.
        form: "bytes" is a UUID as 16 bytes, and "hex" one as 32 digits. "epoch" is an interval as the
            timestamp that long after 1970. "iso" is a time or a timestamp as text with six decimals, a
            space for the `T` and no zone. "native" is any other value, as the database's own type holds it.
        scale: A decimal's declared number of digits after the point.
        dimensions: How deeply an array is nested, or 0 for a column that is not an array.
        members: For each member of an enum, the text that is stored and the JSON that is logged.
    """

    kind: FieldKind
    form: StorageForm = "native"
    scale: int | None = None
    dimensions: int = 0
    members: tuple[tuple[str, str], ...] = ()


class ColumnAddress(NamedTuple):
    """Where a column is in the database. Two classes for one table give its columns the same addresses."""

    schema: str
    table: str
    column: str

    @classmethod
    def of(cls, schema: str | None, table: str, column: str) -> Self:
        """The address of a column whose model may leave the default schema unnamed."""
        return cls(schema or "public", table, column)


@dataclass(frozen=True, kw_only=True)
class ForeignKeyDescription:
    """What a foreign key points at.

    Attributes:
        schema: The target table's schema, or None for the default schema.
        table: The target table's name in the database.
        target: The field that the key points at, as its own model declares it.
        on_delete: What the database does to the pointing row when the target row is deleted.
    """

    schema: str | None
    table: str
    target: "FieldDescription"
    on_delete: OnDelete


@dataclass(frozen=True, kw_only=True)
class FieldDescription:
    """One column of a table.

    Attributes:
        name: The attribute's name on the model, which is also the field's name in the log.
        column: The column's name in the database.
        kind: The kind of value. An array has its elements' kind, and a foreign key its target's.
        choices: The values that the model allows. Empty if it allows any.
        scale: A decimal's declared number of digits after the point.
        dimensions: How deeply an array is nested, or 0 for a column that is not an array.
        secret: Whether the model marks the column as secret.
        masked: Whether the table's `Track` lists the column in `mask`.
        ignored: Whether the column is left out: by the table's `Track`, or as the ORM's own bookkeeping.
        foreign_key: What the column points at, if it is a foreign key.
        storage: How PostgreSQL holds the values. None if the column's type in the database shows that.
        sqlite_storage: The same for SQLite.
        bookkeeping: What the ORM keeps in the column. Each update sets a "stamp", such as `updated_at`, and
            adds one to a "counter". A "sentinel" has a meaning only while its row is being inserted.
        encoded: Whether the ORM decrypts or unpickles each value that it reads, and fails on any other.
        nullable: Whether the model allows NULL.
    """

    name: str
    column: str
    kind: FieldKind
    choices: tuple[Choice, ...] = ()
    scale: int | None = None
    dimensions: int = 0
    secret: bool = False
    masked: bool = False
    ignored: bool = False
    foreign_key: ForeignKeyDescription | None = None
    storage: Storage | None = None
    sqlite_storage: Storage | None = None
    bookkeeping: Bookkeeping | None = None
    encoded: bool = False
    nullable: bool = False

    def on_sqlite(self) -> Self:
        """A copy whose `kind`, `scale`, `dimensions` and `storage` are those that it has on SQLite."""
        if (held := self.sqlite_storage) is None:
            return self
        return replace(self, kind=held.kind, scale=held.scale, dimensions=held.dimensions, storage=held)

    def needs_mask(self, masking: Masking) -> bool:
        """Whether the log must hide this field's values: it is secret or masked, or has a secret's name."""
        if self.secret or self.masked or masking.hides(self.name) or masking.hides(self.column):
            return True
        # A foreign key holds a copy of the value that it points at.
        return self.foreign_key is not None and self.foreign_key.target.needs_mask(masking)

    def with_targets_masked(self, masked: Collection[ColumnAddress]) -> Self:
        """A copy whose chain of foreign keys is masked wherever it reaches one of the `masked` columns."""
        if (key := self.foreign_key) is None:
            return self
        target = key.target.with_targets_masked(masked)
        if ColumnAddress.of(key.schema, key.table, target.column) in masked:
            target = replace(target, masked=True)
        return replace(self, foreign_key=replace(key, target=target))


class TenantDescription(NamedTuple):
    """Where a table's rows have their tenant.

    Attributes:
        field: The column that holds the tenant's id.
        parent: The table that has the column, if the rows inherit it from there.
        links: Each key column of the inheriting table, with the parent's column that it points at.
    """

    field: FieldDescription
    parent: "TableDescription | None" = None
    links: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, kw_only=True)
class TableDescription:
    """A table as its model declares it. The database may have other columns until it is migrated.

    Attributes:
        model_name: The table's name in the log.
        schema: The table's schema, or None for the default schema.
        table: The table's name in the database.
        key_columns: The database's names for the columns of the primary key, or of what stands in for one.
        fields: Every column, in the model's order.
        ignores_undeclared: Whether a column that only the database has is ignored. If not, it is masked.
        undeclared_fields: The columns that the table's `Track` names, although the model lacks them.
        has_key: False if nothing tells the rows apart but all of their values, which are then the key.
        migrate_command: What gives the table the columns of its model, to follow "Run" in a message.
        foreign_keys: Every foreign key, each as a whole.
        label: What names a record, or None if neither the model nor its `Track` says.
        tenant: Where the rows have their tenant, or None if entries take it from the writer's context.
        soft_delete: The name of the field that marks a row as deleted, if this table has one.
        extends: Under joined inheritance, the schema and the name of the base class's table.
    """

    model_name: str
    schema: str | None
    table: str
    key_columns: tuple[str, ...]
    fields: tuple[FieldDescription, ...]
    ignores_undeclared: bool = False
    undeclared_fields: tuple[FieldDescription, ...] = ()
    has_key: bool = True
    migrate_command: str = "your migrations"
    foreign_keys: tuple[ForeignKeyConstraint, ...] = ()
    label: Label | None = None
    tenant: TenantDescription | None = None
    soft_delete: str | None = None
    extends: tuple[str | None, str] | None = None

    @classmethod
    def from_catalog(
        cls,
        schema: str | None,
        table: str,
        fields: tuple[FieldDescription, ...],
        primary_key: Sequence[str],
        foreign_keys: tuple[ForeignKeyConstraint, ...],
    ) -> Self:
        """The description of a table that has no model. `primary_key` may be empty."""
        return cls(
            model_name=table,
            schema=schema,
            table=table,
            key_columns=tuple(primary_key or (field.column for field in fields)),
            fields=fields,
            has_key=bool(primary_key),
            foreign_keys=foreign_keys,
        )

    @property
    def key_fields(self) -> tuple[FieldDescription, ...]:
        """The fields of the primary key, in the order of `key_columns`."""
        by_column = {field.column: field for field in self.fields}
        return tuple(by_column[column] for column in self.key_columns)

    def with_targets_masked(self, masked: Collection[ColumnAddress]) -> Self:
        """A copy in which each foreign key that leads to one of the `masked` columns needs a mask too."""
        return replace(self, fields=tuple(field.with_targets_masked(masked) for field in self.fields))

    def on_sqlite(self) -> Self:
        """A copy with each field as it is on SQLite, where a model may give a column another type."""
        return replace(self, fields=tuple(field.on_sqlite() for field in self.fields))

    def with_json_masked(self, columns: Collection[str]) -> Self:
        """A copy that masks the JSON fields among `columns`, where a trigger cannot look for secrets."""
        fields = (
            replace(field, masked=True) if field.kind == "json" and field.column in columns else field
            for field in self.fields
        )
        return replace(self, fields=tuple(fields))
