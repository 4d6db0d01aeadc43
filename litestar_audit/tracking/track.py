"""`Track`, which says how a table is tracked, and the description of the table that follows from it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace

from litestar_audit.core import limits
from litestar_audit.core.errors import AuditConfigError, AuditStoreError
from litestar_audit.orms import AnyColumn, Model, adapter_for, adapters_for
from litestar_audit.tracking.adapter import ModelAdapter
from litestar_audit.tracking.named_table import NamedTable, ReadTable, read_named_table
from litestar_audit.tracking.table_description import (
    ColumnAddress,
    FieldDescription,
    Label,
    TableDescription,
    TenantDescription,
)

_EXAMPLES = {"tenant": "Order.org", "soft_delete": "Order.deleted_at"}


def field_names(model: Model, columns: Sequence[AnyColumn]) -> set[str]:
    """The names of those of `columns` that are in `model`'s own table, or may be in the database's."""
    adapter = adapter_for(model)
    # An iterator is refused because checking it would use it up, and it would then mask nothing.
    if isinstance(columns, str | Iterator) or adapter.is_column(columns):
        raise AuditConfigError("Track's include, exclude and mask each take a list of columns.")
    return declared_names(adapter, columns) | undeclared_names(model, columns)


def declared_names(adapter: ModelAdapter, columns: Sequence[AnyColumn]) -> set[str]:
    """The field names of those of `columns` that the adapter's table declares."""
    names = set()
    for column in columns:
        # A column that this table lacks is either in another of the model's tables, or in `undeclared_names`.
        with suppress(AuditConfigError):
            names.add(adapter.field_name(column))
    return names


def undeclared_names(model: Model, columns: Sequence[AnyColumn]) -> set[str]:
    """The strings among `columns` that none of `model`'s tables declares. Such a column object is refused.

    The database may have a column that the model lacks. A sync refuses the name if it does not.
    """
    adapters = adapters_for(model).values()
    unknown = (
        column for column in columns if not any(declared_names(adapter, [column]) for adapter in adapters)
    )
    return {name if isinstance(name, str) else adapter_for(model).field_name(name) for name in unknown}


def label_paths(model: Model, columns: Sequence[AnyColumn]) -> list[tuple[str, ...]]:
    """The field path of each of `columns` that `model`'s own table has. An unknown one is refused."""
    adapter, *others = adapters_for(model).values()
    if isinstance(columns, str | Iterator) or adapter.is_column(columns) or not isinstance(columns, Iterable):
        raise AuditConfigError("Track's label takes a list of columns, such as label=[Product.name].")
    paths = []
    for column in columns:
        try:
            paths.append(adapter.field_path(column))
        except AuditConfigError:
            if not any(declared_names(other, [column]) for other in others):
                raise
    return paths


def tenant_field_name(model: Model, column: AnyColumn) -> str:
    """The field name of `column`. Unlike `describe_tenant`, this follows no foreign key."""
    return _holder(model, column, "tenant").field_name(column)


def describe_tenant(model: Model, column: AnyColumn) -> TenantDescription:
    """Where the rows of `model`'s own table have their tenant."""
    own, holder = adapter_for(model).description, _holder(model, column, "tenant")
    table = holder.description
    field = next(field for field in table.fields if field.name == holder.field_name(column))
    if field.kind == "json" or field.dimensions:
        raise AuditConfigError(
            f"{table.model_name}.{field.name} holds a document or a list, so it cannot be the tenant."
        )
    if (table.schema, table.table) == (own.schema, own.table):
        return TenantDescription(field)
    links = {key.column: target for key in own.key_fields if (target := _column_reached(key, table))}
    if {*links.values()} != {*table.key_columns}:
        raise AuditConfigError(
            f"The rows of {own.model_name} cannot take their tenant from {table.model_name}.{field.name}. "
            "Move the column to the base class, and have each subclass's key point at its parent's."
        )
    return TenantDescription(field, table, tuple(links.items()))


def soft_delete_field_name(model: Model, column: AnyColumn) -> str:
    """The field name of `column`, which may be in any of `model`'s tables."""
    return _holder(model, column, "soft_delete").field_name(column)


def _check_soft_delete(table: TableDescription, name: str) -> None:
    """Raise `AuditConfigError` unless the field `name` can be set and cleared to mark a row as deleted."""
    field = next(field for field in table.fields if field.name == name)
    if field.kind == "json" or field.dimensions:
        cause = "holds a document or a list"
    elif field.column in table.key_columns:
        cause = "is a part of the record id"
    elif field.bookkeeping:
        cause = "is set by the ORM itself"
    elif not (field.nullable or field.kind == "boolean"):
        cause = "cannot be NULL and is no boolean"
    else:
        return
    raise AuditConfigError(
        f"{table.model_name}.{name} {cause}, so it cannot mark a row as deleted. "
        "Give `soft_delete` a nullable column, such as deleted_at, or a boolean, such as is_deleted."
    )


def _holder(model: Model, column: AnyColumn, setting: str) -> ModelAdapter:
    """The adapter of the one of `model`'s tables that has `column`, which was given as `setting`."""
    own = adapter_for(model)
    if not (isinstance(column, str) or own.is_column(column)):
        raise AuditConfigError(f"Track's {setting} takes one column, such as {setting}={_EXAMPLES[setting]}.")
    for adapter in adapters_for(model).values():
        if declared_names(adapter, [column]):
            return adapter
    # This raises the adapter's own error, which lists the model's columns.
    own.field_name(column)
    return own


def _column_reached(field: FieldDescription, table: TableDescription) -> str | None:
    """The column of `table` that a chain of foreign keys from `field` leads to."""
    while (key := field.foreign_key) is not None:
        if (key.schema, key.table) == (table.schema, table.table):
            return key.target.column
        field = key.target
    return None


@dataclass(frozen=True, eq=False)
class Track:
    """Record every write to a table, with a choice of columns. Goes in `AuditConfig(track=[...])`.

    A column is given as `Customer.iban` or as `"iban"`. Columns that are declared secret, or that have a
    name such as `password`, are masked without being listed. A string may also name a column that only the
    database has. A sync refuses a name that neither has.

    Args:
        table: A Piccolo table class, or SQLAlchemy's mapped class or Core `Table`. A mapped class brings
            the tables that it inherits columns from, and those of its subclasses. A table without a model
            is given by its name, such as "invoice" or "billing.invoice", and is described by the database.
        include: The only columns to record. None records them all.
        exclude: Columns to ignore. An update that changes only ignored columns makes no entry.
        mask: Columns whose entries show that the value changed, but not the value. The foreign keys
            that lead to them from the other tables in the list are masked too.
        name: The model name in the log. By default, the name of the class, or else of the table.
        label: The columns whose values name a record on the pages. A foreign key stands for the name of
            its target. By default Piccolo's `get_readable`, or else a column such as `name` or `title`.
            An empty list shows no names. A masked or ignored column is never shown.
        tenant: The column that holds the id of each row's tenant, which its entries then get whoever
            writes. NULL or an empty text is no tenant. It is recorded, so it cannot be masked or excluded.
        soft_delete: The column that marks a row as deleted: a boolean that is true, or any other column
            that is not NULL. An update that sets it is logged as `soft_delete`, and one that clears it
            as `undelete`. It is recorded, so it cannot be masked or excluded.

    Raises:
        AuditConfigError: `table` is not a model or is one of the log's own, a column belongs to
            another table, or `name` is empty, too long or not printable.
    """

    table: Model
    _: KW_ONLY
    include: Sequence[AnyColumn] | None = None
    exclude: Sequence[AnyColumn] = ()
    mask: Sequence[AnyColumn] = ()
    name: str | None = None
    label: Sequence[AnyColumn] | None = None
    tenant: AnyColumn | None = None
    soft_delete: AnyColumn | None = None

    def __post_init__(self) -> None:
        adapter = adapter_for(self.table)
        if adapter.table_name.lower().startswith("admin_audit_"):
            raise AuditConfigError(f"The log cannot track itself. Remove {adapter.class_name} from `track`.")
        if not (0 < len(self.model_name) <= limits.NAME and self.model_name.isprintable()):
            raise AuditConfigError(f"Track(name=...) must be 1 to {limits.NAME} printable characters.")
        for columns in (() if self.include is None else self.include, self.exclude, self.mask):
            field_names(self.table, columns)
        if self.label is not None:
            label_paths(self.table, self.label)
        if self.tenant is not None:
            tenant = tenant_field_name(self.table, self.tenant)
            if tenant in field_names(self.table, [*self.exclude, *self.mask]):
                raise AuditConfigError(
                    f"{adapter.class_name}.{tenant} is the tenant, which every entry shows. "
                    "Take it out of `mask` and `exclude`."
                )
        if self.soft_delete is not None:
            marker = soft_delete_field_name(self.table, self.soft_delete)
            if marker in field_names(self.table, [*self.exclude, *self.mask]):
                raise AuditConfigError(
                    f"{adapter.class_name}.{marker} marks a row as deleted, which the entry's action shows. "
                    "Take it out of `mask` and `exclude`."
                )

    @property
    def model_name(self) -> str:
        """The table's name in the log: `name` if it was given, or else the name of the class."""
        return adapter_for(self.table).class_name if self.name is None else self.name


def describe(track: Track) -> TableDescription:
    """The tracked table, with the model name and the masked and ignored fields that `track` gives it.

    This follows lazy foreign keys, so call it only once the app's modules are all imported.
    """
    adapter = adapter_for(track.table)
    included = None if track.include is None else field_names(track.table, track.include)
    excluded, masked = field_names(track.table, track.exclude), field_names(track.table, track.mask)
    tenant = None if track.tenant is None else describe_tenant(track.table, track.tenant)
    if tenant and tenant.parent is None and included is not None:
        included.add(tenant.field.name)
    # Under joined inheritance, only the table that has the column gets the setting.
    markers = [] if track.soft_delete is None else [track.soft_delete]
    soft_delete = next(iter(declared_names(adapter, markers)), None)
    if soft_delete and included is not None:
        included.add(soft_delete)
    declared = adapter.description.fields
    undeclared = sorted({*(included or ()), *excluded, *masked} - {field.name for field in declared})

    def configured(field: FieldDescription) -> FieldDescription:
        is_left_out = field.name in excluded or (included is not None and field.name not in included)
        return replace(field, masked=field.name in masked, ignored=field.ignored or is_left_out)

    fields = tuple(map(configured, declared))
    key = adapter.description.key_columns
    if not adapter.description.has_key:
        # The record id is made of the row's values, so it must leave out those that the log may not hold.
        plain = (f for f in fields if not (f.ignored or f.masked or f.secret or f.kind == "json"))
        key = tuple(field.column for field in plain) or key
    label = adapter.description.label
    if track.label is not None:
        label = Label.of(label_paths(track.table, track.label))
    description = replace(
        adapter.description,
        label=label,
        tenant=tenant,
        soft_delete=soft_delete,
        model_name=track.model_name,
        migrate_command=adapter.migrate_command,
        key_columns=key,
        fields=fields,
        undeclared_fields=tuple(
            configured(FieldDescription(name=name, column=name, kind="other")) for name in undeclared
        ),
        ignores_undeclared=included is not None,
    )
    if soft_delete:
        _check_soft_delete(description, soft_delete)
    return description


async def with_catalog(tracks: Sequence[Track], read: ReadTable) -> list[Track]:
    """`tracks`, ready for `describe`: each table that is given by name has its description from `read`.

    Raises:
        AuditConfigError: Such a table lacks a column that its `Track` names, or is in the list twice.
        AuditStoreError: Such a table is missing.
    """
    if not any(isinstance(track.table, str) for track in tracks):
        return list(tracks)
    models = (adapter_for(track.table).description for track in tracks if not isinstance(track.table, str))
    secrets = {ColumnAddress.of(m.schema, m.table, f.column) for m in models for f in m.fields if f.secret}
    ready = {}
    for track in tracks:
        if isinstance(track.table, str):
            if (table := await read_named_table(track.table, read, secrets)) is None:
                raise AuditStoreError(
                    f"Table {track.table} is missing, so it cannot be tracked. Run your migrations."
                )
            track = replace(track, table=table)
        adapter = adapter_for(track.table)
        if (address := (adapter.schema or "public", adapter.table_name)) in ready:
            raise _listed_twice(track.table)
        ready[address] = track
    return list(ready.values())


def without_catalog(track: Track) -> Track:
    """`track`, ready for `describe` before the catalog has been read.

    A table that is given by name has only its masked and excluded columns. Any of them may be in its key.
    """
    if not isinstance(track.table, str):
        return track
    names = dict.fromkeys(map(str, (*track.mask, *track.exclude)))
    fields = tuple(FieldDescription(name=name, column=name, kind="other") for name in names)
    given = NamedTable(track.table)
    table = TableDescription.from_catalog(given.schema, given.table_name, fields, [*names], ())
    return Track(NamedTable(track.table, table), mask=track.mask, exclude=track.exclude, name=track.name)


def masked_columns(tracks: Iterable[Track]) -> set[ColumnAddress]:
    """The columns that `tracks` list in `mask`. Like `describe`, this follows lazy foreign keys."""
    return {
        ColumnAddress.of(table.schema, table.table, field.column)
        for table in map(describe, tracks)
        for field in (*table.fields, *table.undeclared_fields)
        if field.masked
    }


def as_tracks(tables: Iterable[Model | Track]) -> list[Track]:
    """A `Track` for each table that the items of `tables` write to. A bare model gets the default settings.

    Raises:
        AuditConfigError: `tables` is not a list of tables, or has one table or one model name twice.
    """
    if isinstance(tables, type | Track | str) or not isinstance(tables, Iterable):
        raise AuditConfigError("`track` takes a list, such as [Product, Track(Customer)].")
    listed = [table if isinstance(table, Track) else Track(table) for table in tables]
    by_owner: dict[Model, list[Track]] = {}
    for track in listed:
        for owner in adapters_for(track.table):
            by_owner.setdefault(owner, []).append(track)
    tracks = [_merged(owner, covering) for owner, covering in by_owner.items()]
    table_names, model_names = set(), set()
    for track in tracks:
        if (table_name := _full_name(track.table)) in table_names:
            raise _listed_twice(track.table)
        if track.model_name in model_names:
            raise AuditConfigError(
                f"Two tracked tables are both called {track.model_name}. Give one Track(..., name=...)."
            )
        table_names.add(table_name)
        model_names.add(track.model_name)
    return tracks


def _merged(owner: Model, covering: Sequence[Track]) -> Track:
    """The settings of `owner`'s table, from the `Track` of each listed class that has columns in it."""
    if len({track.table for track in covering}) < len(covering):
        raise _listed_twice(owner)
    if len(covering) == 1 and list(adapters_for(covering[0].table)) == [owner]:
        return covering[0]
    adapter = adapter_for(owner)
    direct = [track for track in covering if next(iter(adapters_for(track.table))) is owner]

    def fields(track: Track, columns: Sequence[AnyColumn] | None) -> set[str]:
        # A name that no class declares is taken for a column of the listed class's own table.
        unknown = undeclared_names(track.table, columns or ()) if track in direct else set()
        return declared_names(adapter, columns or ()) | unknown

    if len(names := {track.name for track in direct} - {None}) > 1:
        raise AuditConfigError(f"The classes that share table {_full_name(owner)} can have only one name.")
    tenants = {tenant_field_name(track.table, track.tenant) for track in covering if track.tenant is not None}
    if len(tenants) > 1:
        raise AuditConfigError(f"The classes that share table {_full_name(owner)} can have only one tenant.")
    markers = declared_names(adapter, [t.soft_delete for t in covering if t.soft_delete is not None])
    if len(markers) > 1:
        raise AuditConfigError(
            f"The classes that share table {_full_name(owner)} can have only one soft_delete column."
        )
    # A subclass's label may use inherited columns, which name the record in the table that holds them.
    labels = (
        [column for column in track.label if declared_names(adapter, [column])]
        for track in (*direct, *covering)
        if track.label is not None
    )
    is_unnamed = any(track.label is not None and not track.label for track in covering)
    choosing = direct or covering
    includes_all = any(track.include is None for track in choosing)
    return Track(
        owner,
        include=None if includes_all else sorted({n for t in choosing for n in fields(t, t.include)}),
        exclude=sorted({name for track in covering for name in fields(track, track.exclude)}),
        mask=sorted({name for track in covering for name in fields(track, track.mask)}),
        name=next(iter(names), None),
        label=[] if is_unnamed else next(filter(None, labels), None),
        tenant=next(iter(tenants), None),
        soft_delete=next(iter(markers), None),
    )


def _full_name(model: Model) -> str:
    adapter = adapter_for(model)
    return ".".join(f'"{part}"' for part in (adapter.schema, adapter.table_name) if part)


def _listed_twice(model: Model) -> AuditConfigError:
    return AuditConfigError(f"Table {_full_name(model)} is in `track` twice. Keep one.")
