"""Tells the log's tables from the app's."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from alembic.autogenerate.api import AutogenContext

_PREFIX = "admin_audit_"
_LOG = "admin_audit_log"
_HISTORY = "migration"
_HISTORY_COLUMNS = {"id", "name", "app_name", "ran_on"}


class LogTables:
    """The tables that belong to the log, in the database that `context` compares with the app's models."""

    def __init__(self, context: "AutogenContext") -> None:
        self._inspector = context.inspector
        self._default_schema = context.dialect.default_schema_name
        self._declared = {self._key(table.schema, table.name): table for table in context.sorted_tables}

    def includes(self, schema: str | None, name: str) -> bool:
        """Whether the table is the log's.

        Raises:
            CommandError: The app has a model for a table `migration`, but the database has Piccolo's.
        """
        declared = self._declared.get(self._key(schema, name))
        if name != _HISTORY:
            # litestar-admin declares a model for the log's own table, which our migration has taken over.
            return name == _LOG or (name.startswith(_PREFIX) and declared is None)
        if not self._inspector.has_table(name, schema):
            return False
        if not _is_history(column["name"] for column in self._inspector.get_columns(name, schema)):
            return False
        if declared is not None and not _is_history(column.name for column in declared.columns):
            from alembic.util import CommandError

            raise CommandError(
                "Your models have a table `migration`, but the table of that name in this database is "
                "Piccolo's, and records the audit log's migrations. Give your table another name."
            )
        return True

    def _key(self, schema: str | None, name: str) -> tuple[str | None, str]:
        return schema or self._default_schema, name


def _is_history(columns: Iterable[str]) -> bool:
    return _HISTORY_COLUMNS.issubset(columns)
