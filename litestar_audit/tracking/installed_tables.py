"""Reads the tracked tables from the specs that their triggers carry."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from litestar_audit.db.database import Database, Session
from litestar_audit.tracking.installer import InstalledTriggers, TriggerInstaller
from litestar_audit.tracking.postgres.column_sql import PostgresColumn
from litestar_audit.tracking.postgres.installer import PostgresInstaller
from litestar_audit.tracking.sqlite.installer import SQLiteInstaller
from litestar_audit.tracking.table_description import ForeignKeyConstraint
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable, TrackedTables
from litestar_audit.tracking.trigger_spec import TriggerSpec

# How many sets of triggers are remembered. A process usually sees one, and two during a sync.
_REMEMBERED = 8


def installer_for(database: Database) -> TriggerInstaller:
    """What reads and installs the triggers on this kind of database."""
    return PostgresInstaller() if database.kind == "postgres" else SQLiteInstaller()


@dataclass(frozen=True)
class InstalledTable:
    """A table whose triggers all carry the same spec."""

    triggers: InstalledTriggers
    spec: TriggerSpec
    # PostgreSQL's columns take several queries to read, so they are kept for as long as they stay the same.
    columns_by_layout: dict[str, list[PostgresColumn]] = field(default_factory=dict)


@dataclass(frozen=True)
class InstalledTables:
    """The tracked tables of one database by model name: as they are installed, and as readers know them."""

    installed: Mapping[str, InstalledTable]
    described: TrackedTables


_by_fingerprint: dict[str, InstalledTables] = {}


async def read_installed_tables(database: Database, session: Session) -> InstalledTables:
    """The tables that `session` sees tracked. This takes one small query unless their triggers have changed.

    A table is left out if somebody has replaced one of its triggers, or if another has its model name.
    """
    installer = installer_for(database)
    fingerprint = await installer.fingerprint(session)
    if (tables := _by_fingerprint.get(fingerprint)) is None:
        tables = _tables(await installer.installed(session), installer.trigger_count)
        # A caller's transaction may see a sync commit between two statements.
        if await installer.fingerprint(session) == fingerprint:
            if len(_by_fingerprint) >= _REMEMBERED:
                _by_fingerprint.clear()
            _by_fingerprint[fingerprint] = tables
    return tables


def _tables(triggers: Mapping[str, InstalledTriggers], trigger_count: int) -> InstalledTables:
    intact = [InstalledTable(found, found.spec) for found in triggers.values() if found.spec]
    uses = Counter(table.spec.model for table in intact)
    installed = {table.spec.model: table for table in intact if uses[table.spec.model] == 1}
    specs = {
        _address(model_info.schema, model_info.table): table.spec
        for table in installed.values()
        if (model_info := table.spec.model_info)
    }
    described = {model: _describe(table, specs, trigger_count) for model, table in installed.items()}
    return InstalledTables(installed, described)


def _address(schema: str | None, table: str) -> tuple[str, str]:
    return schema or "public", table


def _describe(
    table: InstalledTable, specs: Mapping[tuple[str, str], TriggerSpec], trigger_count: int
) -> TrackedTable:
    triggers, spec = table.triggers, table.spec
    fields, model_info = spec.fields(), spec.model_info
    base = specs.get(_address(*model_info.extends)) if model_info and model_info.extends else None
    return TrackedTable(
        model_name=spec.model,
        key_fields=spec.field_names(spec.key_columns),
        key_is_secret=spec.key_is_secret,
        recorded=tuple(fields["recorded"]),
        masked=tuple(fields["masked"]),
        ignored=tuple(fields["ignored"]),
        automatic=tuple(model_info.bookkeeping) if model_info else (),
        foreign_keys=tuple(
            _foreign_key(key, spec, specs.get(_address(key.schema, key.table)))
            for key in (model_info.foreign_keys if model_info else ())
        ),
        choices=spec.choices or {},
        label=model_info.label if model_info else None,
        is_recording=not triggers.disabled and len(triggers.definitions) == trigger_count,
        tenant_field=spec.tenant_field,
        soft_delete_field=spec.soft_delete_field,
        base_model=base.model if base else None,
    )


def _foreign_key(
    key: ForeignKeyConstraint, spec: TriggerSpec, target: TriggerSpec | None
) -> TrackedForeignKey:
    columns, target_columns = key.columns, key.target_columns
    if target and sorted(target_columns) == sorted(target.key_columns):
        # In this order the key's values make up the target's record id.
        columns = tuple(columns[target_columns.index(name)] for name in target.key_columns)
        target_columns = target.key_columns
    return TrackedForeignKey(
        fields=spec.field_names(columns),
        target_model=target.model if target else None,
        target_fields=target.field_names(target_columns) if target else (),
        on_delete=key.on_delete,
    )
