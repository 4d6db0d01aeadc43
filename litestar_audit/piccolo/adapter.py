"""Reads the metadata of Piccolo's tables, so that the rest of the package need not."""

import logging
import os
import re
from functools import cached_property
from typing import Any

from piccolo import columns
from piccolo.columns import Column
from piccolo.table import Table

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.backend import Backend
from litestar_audit.piccolo.actor.postgres import AuditedPostgresEngine
from litestar_audit.piccolo.actor.sqlite import AuditedSQLiteEngine
from litestar_audit.piccolo.backend import PiccoloBackend, backend_of
from litestar_audit.piccolo.column_types import element_of, kind_of
from litestar_audit.tracking.adapter import ModelAdapter
from litestar_audit.tracking.table_description import (
    Choice,
    FieldDescription,
    ForeignKeyConstraint,
    ForeignKeyDescription,
    Label,
    TableDescription,
)

logger = logging.getLogger("litestar_audit")

# A placeholder of PostgreSQL's format() or of SQLite's printf(), which Piccolo hands the template to.
_PLACEHOLDER = re.compile(r"%(?:(?P<position>[1-9]\d*)\$)?[-+ #0-9]*(?:\.\d+)?(?P<type>[A-Za-z%])")


def path_of(column: Column) -> tuple[str, ...]:
    """The field names that lead to `column`: those of the foreign keys on the way, and then its own."""
    return tuple(step._meta.name for step in (*column._meta.call_chain, column))


def readable_label(table: type[Table]) -> Label | None:
    """The table's label, or None if it has only Piccolo's default, or one that is not made of columns."""
    try:
        readable = table.get_readable()
        label = _parse(readable.template, [path_of(column) for column in readable.columns])
    except Exception as error:
        # The method is the app's own code, and tracking must not depend on it.
        logger.warning("%s.get_readable() cannot name records in the log: %r", table.__name__, error)
        return None
    return None if label == Label.of([path_of(table._meta.primary_key)]) else label


def _parse(template: str, paths: list[tuple[str, ...]]) -> Label:
    # Piccolo puts the template between SQL's quotes as it is.
    template = template.replace("''", "'")
    used, texts, position, end = [], [""], 0, 0
    for match in _PLACEHOLDER.finditer(template):
        texts[-1] += template[end : match.start()]
        end = match.end()
        if match["type"] == "%":
            texts[-1] += "%"
            continue
        position = int(match["position"] or position + 1)
        used.append(paths[position - 1])
        texts.append("")
    texts[-1] += template[end:]
    return Label(tuple(used), tuple(texts))


def piccolo_adapters(model: object) -> dict[Any, ModelAdapter]:
    """The adapter of a Piccolo table class, by that class. Empty if `model` is anything else."""
    return {model: PiccoloAdapter(model)} if isinstance(model, type) and issubclass(model, Table) else {}


class PiccoloAdapter(ModelAdapter):
    """Reads one Piccolo table class."""

    orm = PiccoloBackend.orm
    migrate_command = "`piccolo migrations forwards all`"

    def __init__(self, table: type[Table]) -> None:
        self.table = table

    @property
    def class_name(self) -> str:
        return self.table.__name__

    @property
    def schema(self) -> str | None:
        return self.table._meta.schema or None

    @property
    def table_name(self) -> str:
        return self.table._meta.tablename

    @property
    def primary_key(self) -> Column:
        """Piccolo's own column object for the key, to use in a query."""
        return self.table._meta.primary_key

    @cached_property
    def description(self) -> TableDescription:
        fields = tuple(map(_describe_field, self.table._meta.columns))
        return TableDescription(
            model_name=self.class_name,
            schema=self.schema,
            table=self.table_name,
            key_columns=(self.primary_key._meta.db_column_name,),
            fields=fields,
            foreign_keys=tuple(
                ForeignKeyConstraint(
                    (field.column,), key.schema, key.table, (key.target.column,), key.on_delete
                )
                for field in fields
                if (key := field.foreign_key)
            ),
            label=readable_label(self.table),
        )

    def is_column(self, value: object) -> bool:
        return isinstance(value, Column)

    def field_name(self, column: Any) -> str:
        if isinstance(column, Column):
            if column._meta.call_chain or not issubclass(self.table, column._meta.table):
                name = f"{column._meta.table.__name__}.{column._meta.name}"
                raise AuditConfigError(
                    f"{name} is not a column of {self.class_name}. Name it in its own table's Track."
                )
            return column._meta.name
        declared = [candidate._meta for candidate in self.table._meta.columns]
        for candidate in declared:
            if column in (candidate.name, candidate.db_column_name):
                return candidate.name
        names = ", ".join(candidate.name for candidate in declared)
        raise AuditConfigError(f"{self.class_name} has no column {column!r}. Choose from: {names}.")

    def field_path(self, column: Any) -> tuple[str, ...]:
        if isinstance(column, Column) and column._meta.call_chain:
            first, *_ = column._meta.call_chain
            if issubclass(self.table, first._meta.table):
                return path_of(column)
        return super().field_path(column)

    def own_backend(self) -> Backend:
        return backend_of(self.table._meta.db)

    def prepare_engine(self, log: Backend, masking: Masking) -> None:
        super().prepare_engine(log, masking)
        name, engine = self.class_name, self.table._meta.db
        if not isinstance(engine, AuditedPostgresEngine | AuditedSQLiteEngine):
            audited = "AuditedSQLiteEngine" if engine.engine_type == "sqlite" else "AuditedPostgresEngine"
            raise AuditConfigError(
                f"Tracking {name} needs an engine that tells the triggers who is writing. "
                f"In piccolo_conf.py, change `DB = {type(engine).__name__}(...)` to `DB = {audited}(...)`, "
                f"with the same arguments, after `from litestar_audit.engines import {audited}`."
            )
        if _database_address(engine) != _database_address(log.engine):
            raise AuditConfigError(
                f"{name} is in another database than the log, and a trigger can only write to its own. "
                f"Change the line to `repository=PiccoloAuditRepository({name}._meta.db)`, "
                f"or take {name} out of `track`."
            )
        engine.audit_masking = masking


def _describe_field(column: Column) -> FieldDescription:
    element, dimensions = element_of(column)
    choices = column._meta.get_choices_dict() or {}
    return FieldDescription(
        name=column._meta.name,
        column=column._meta.db_column_name,
        kind=kind_of(element),
        choices=tuple(Choice(choice["value"], choice["display_name"]) for choice in choices.values()),
        scale=element.scale if isinstance(element, columns.Numeric) else None,
        dimensions=dimensions,
        secret=column._meta.secret,
        nullable=column._meta.null,
        bookkeeping=None if column._meta.auto_update is ... else "stamp",
        foreign_key=_describe_foreign_key(column) if isinstance(column, columns.ForeignKey) else None,
    )


def _describe_foreign_key(column: columns.ForeignKey[Any]) -> ForeignKeyDescription:
    meta = column._foreign_key_meta
    target_table = PiccoloAdapter(meta.resolved_references)
    return ForeignKeyDescription(
        schema=target_table.schema,
        table=target_table.table_name,
        target=_describe_field(meta.resolved_target_column),
        on_delete=meta.on_delete.value,
    )


def _database_address(engine: Any) -> object:
    if engine.engine_type == "sqlite":
        return os.path.realpath(engine.path)
    return [engine.config.get(key) for key in ("dsn", "host", "port", "database")]
