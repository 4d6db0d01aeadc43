"""Which tables to track, and how."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace

from piccolo.columns import Column
from piccolo.table import Table

from litestar_audit.capture.adapter import ModelAdapter
from litestar_audit.capture.piccolo_adapter import PiccoloAdapter
from litestar_audit.core import limits
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.table_description import ColumnAddress, FieldDescription, TableDescription


@dataclass(frozen=True, eq=False)
class Track:
    """Record every write to a table, with a choice of columns. Goes in `AuditConfig(track=[...])`.

    A column is given as `Customer.iban` or as `"iban"`. Columns that are declared secret, or that have a
    name such as `password`, are masked without being listed. A string may also name a column that only the
    database has. A sync refuses a name that neither has.

    Args:
        table: The Piccolo table class.
        include: The only columns to record. None records them all.
        exclude: Columns to ignore. An update that changes only ignored columns makes no entry.
        mask: Columns whose entries show that the value changed, but not the value. The foreign keys
            that lead to them from the other tables in the list are masked too.
        name: The model name in the log. By default, the name of the class.

    Raises:
        AuditConfigError: `table` is not a table class or is one of the log's own, a column belongs to
            another table, or `name` is empty, too long or not printable.
    """

    table: type[Table]
    _: KW_ONLY
    include: Sequence[Column | str] | None = None
    exclude: Sequence[Column | str] = ()
    mask: Sequence[Column | str] = ()
    name: str | None = None

    def __post_init__(self) -> None:
        adapter = adapter_for(self.table)
        if adapter.table_name.startswith("admin_audit_"):
            raise AuditConfigError(f"The log cannot track itself. Remove {adapter.class_name} from `track`.")
        if not (0 < len(self.model_name) <= limits.NAME and self.model_name.isprintable()):
            raise AuditConfigError(f"Track(name=...) must be 1 to {limits.NAME} printable characters.")
        for columns in (self.include or (), self.exclude, self.mask):
            _field_names(adapter, columns)

    @property
    def model_name(self) -> str:
        """The table's name in the log: `name` if it was given, or else the name of the class."""
        return adapter_for(self.table).class_name if self.name is None else self.name


def adapter_for(model: object) -> ModelAdapter:
    """The adapter of the ORM that declared `model`. This is the one place that chooses between ORMs.

    Raises:
        AuditConfigError: `model` is not a model class of a supported ORM.
    """
    if isinstance(model, type) and issubclass(model, Table):
        return PiccoloAdapter(model)
    raise AuditConfigError(f"Track takes a Piccolo table class, not {model!r}.")


def describe(track: Track) -> TableDescription:
    """The tracked table, with the model name and the masked and ignored fields that `track` gives it.

    This follows lazy foreign keys, so call it only once the app's modules are all imported.
    """
    adapter = adapter_for(track.table)
    included = None if track.include is None else _field_names(adapter, track.include)
    excluded, masked = _field_names(adapter, track.exclude), _field_names(adapter, track.mask)
    declared = adapter.description.fields
    undeclared = sorted({*(included or ()), *excluded, *masked} - {field.name for field in declared})

    def configured(field: FieldDescription) -> FieldDescription:
        return replace(
            field,
            masked=field.name in masked,
            ignored=field.name in excluded or (included is not None and field.name not in included),
        )

    return replace(
        adapter.description,
        model_name=track.model_name,
        fields=tuple(map(configured, declared)),
        undeclared_fields=tuple(
            configured(FieldDescription(name=name, column=name, kind="other")) for name in undeclared
        ),
        ignores_undeclared=included is not None,
    )


def masked_columns(tracks: Iterable[Track]) -> set[ColumnAddress]:
    """The columns that `tracks` list in `mask`. Like `describe`, this follows lazy foreign keys."""
    return {
        ColumnAddress.of(table.schema, table.table, field.column)
        for table in map(describe, tracks)
        for field in (*table.fields, *table.undeclared_fields)
        if field.masked
    }


def as_tracks(tables: Iterable[type[Table] | Track]) -> list[Track]:
    """A `Track` for each item of `tables`. A bare table class gets the default settings.

    Raises:
        AuditConfigError: `tables` is not a list of tables, or has one table or one model name twice.
    """
    if isinstance(tables, type | Track):
        raise AuditConfigError("`track` takes a list, such as [Product, Track(Customer)].")
    tracks = [table if isinstance(table, Track) else Track(table) for table in tables]
    table_names, model_names = set(), set()
    for track in tracks:
        adapter = adapter_for(track.table)
        table_name = ".".join(f'"{part}"' for part in (adapter.schema, adapter.table_name) if part)
        if table_name in table_names:
            raise AuditConfigError(f"Table {table_name} is in `track` twice. Keep one.")
        if track.model_name in model_names:
            raise AuditConfigError(
                f"Two tracked tables are both called {track.model_name}. Give one Track(..., name=...)."
            )
        table_names.add(table_name)
        model_names.add(track.model_name)
    return tracks


def _field_names(adapter: ModelAdapter, columns: Sequence[Column | str]) -> set[str]:
    # An iterator is refused because checking it would use it up, and it would then mask nothing.
    if isinstance(columns, str | Iterator) or adapter.is_column(columns):
        raise AuditConfigError("Track's include, exclude and mask each take a list of columns.")
    return {_field_name(adapter, column) for column in columns}


def _field_name(adapter: ModelAdapter, column: Column | str) -> str:
    try:
        return adapter.field_name(column)
    except AuditConfigError:
        if not isinstance(column, str):
            raise
        # The database may have a column that the model lacks. A sync refuses the name if it does not.
        return column
