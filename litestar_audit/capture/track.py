"""Which tables to track, and how."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

from piccolo.columns import Column
from piccolo.table import Table

from litestar_audit.core import limits
from litestar_audit.core.errors import AuditConfigError


@dataclass(frozen=True, eq=False)
class Track:
    """Record every write to `table`. Columns are given as `Customer.iban` or as `"iban"`.

    A column in `mask` shows that it changed but not its value. One in `exclude`, or missing from
    `include`, is ignored. `name` is the model name in the log, by default the name of the class.
    """

    table: type[Table]
    _: KW_ONLY
    include: Sequence[Column | str] | None = None
    exclude: Sequence[Column | str] = ()
    mask: Sequence[Column | str] = ()
    name: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.table, type) and issubclass(self.table, Table)):
            raise AuditConfigError(f"Track takes a Piccolo table class, not {self.table!r}.")
        if self.table._meta.tablename.startswith("admin_audit_"):
            raise AuditConfigError(f"The log cannot track itself. Remove {self.table.__name__} from `track`.")
        if not (0 < len(self.model_name) <= limits.NAME and self.model_name.isprintable()):
            raise AuditConfigError(f"Track(name=...) must be 1 to {limits.NAME} printable characters.")
        for columns in (self.include or (), self.exclude, self.mask):
            self.field_names(columns)

    @property
    def model_name(self) -> str:
        return self.table.__name__ if self.name is None else self.name

    def field_names(self, columns: Sequence[Column | str]) -> set[str]:
        # An iterator would be used up by the first look, and mask nothing afterwards.
        if isinstance(columns, str | Column | Iterator):
            raise AuditConfigError("Track's include, exclude and mask each take a list of columns.")
        return {self._field_name(column) for column in columns}

    def _field_name(self, column: Column | str) -> str:
        owner, own = self.table.__name__, self.table._meta.columns
        if isinstance(column, Column):
            if column._meta.call_chain or not issubclass(self.table, column._meta.table):
                name = f"{column._meta.table.__name__}.{column._meta.name}"
                raise AuditConfigError(
                    f"{name} is not a column of {owner}. Name it in its own table's Track."
                )
            return column._meta.name
        for candidate in own:
            if column in (candidate._meta.name, candidate._meta.db_column_name):
                return candidate._meta.name
        names = ", ".join(candidate._meta.name for candidate in own)
        raise AuditConfigError(f"{owner} has no column {column!r}. Choose from: {names}.")


def as_tracks(tables: Iterable[type[Table] | Track]) -> list[Track]:
    if isinstance(tables, type | Track):
        raise AuditConfigError("`track` takes a list, such as [Product, Track(Customer)].")
    tracks = [table if isinstance(table, Track) else Track(table) for table in tables]
    tablenames, models = set(), set()
    for track in tracks:
        tablename = track.table._meta.get_formatted_tablename()
        if tablename in tablenames:
            raise AuditConfigError(f"Table {tablename} is in `track` twice. Keep one.")
        if track.model_name in models:
            raise AuditConfigError(
                f"Two tracked tables are both called {track.model_name}. Give one Track(..., name=...)."
            )
        tablenames.add(tablename)
        models.add(track.model_name)
    return tracks
