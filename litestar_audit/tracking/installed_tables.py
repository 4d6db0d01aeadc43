"""Reads the tracked tables from the plans that their triggers carry."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from litestar_audit.db.database import Database, Session
from litestar_audit.tracking.installer import InstalledTriggers
from litestar_audit.tracking.plan import Plan
from litestar_audit.tracking.postgres.column_sql import CatalogColumn
from litestar_audit.tracking.sync import installer_for
from litestar_audit.tracking.table_description import ForeignKeyConstraint
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable, TrackedTables

# How many sets of triggers are remembered. A process usually sees one, and two during a sync.
_REMEMBERED = 8


@dataclass(frozen=True)
class InstalledTable:
    """A table whose triggers all carry the same plan."""

    triggers: InstalledTriggers
    plan: Plan
    # PostgreSQL's columns take several queries to read, so they are kept for as long as they stay the same.
    columns_by_layout: dict[str, list[CatalogColumn]] = field(default_factory=dict)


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
    planned = [InstalledTable(found, found.plan) for found in triggers.values() if found.plan]
    uses = Counter(table.plan.model for table in planned)
    installed = {table.plan.model: table for table in planned if uses[table.plan.model] == 1}
    plans = {
        _address(notes.schema, notes.table): table.plan
        for table in installed.values()
        if (notes := table.plan.notes)
    }
    described = {model: _describe(table, plans, trigger_count) for model, table in installed.items()}
    return InstalledTables(installed, described)


def _address(schema: str | None, table: str) -> tuple[str, str]:
    return schema or "public", table


def _describe(
    table: InstalledTable, plans: Mapping[tuple[str, str], Plan], trigger_count: int
) -> TrackedTable:
    triggers, plan = table.triggers, table.plan
    fields, notes = plan.fields(), plan.notes
    return TrackedTable(
        model_name=plan.model,
        key_fields=plan.field_names(plan.key_columns),
        key_is_secret=plan.key_is_secret,
        recorded=tuple(fields["recorded"]),
        masked=tuple(fields["masked"]),
        ignored=tuple(fields["ignored"]),
        foreign_keys=tuple(
            _foreign_key(key, plan, plans.get(_address(key.schema, key.table)))
            for key in (notes.foreign_keys if notes else ())
        ),
        choices={n: c for n, c in notes.choices.items() if n in fields["recorded"]} if notes else {},
        label=notes.label if notes else None,
        is_recording=not triggers.disabled and len(triggers.definitions) == trigger_count,
        tenant_field=plan.tenant_field,
    )


def _foreign_key(key: ForeignKeyConstraint, plan: Plan, target: Plan | None) -> TrackedForeignKey:
    columns, target_columns = key.columns, key.target_columns
    if target and sorted(target_columns) == sorted(target.key_columns):
        # In this order the key's values spell the target's record id.
        columns = tuple(columns[target_columns.index(name)] for name in target.key_columns)
        target_columns = target.key_columns
    return TrackedForeignKey(
        fields=plan.field_names(columns),
        target_model=target.model if target else None,
        target_fields=target.field_names(target_columns) if target else (),
        on_delete=key.on_delete,
    )
