"""Writes the triggers of one table on SQLite."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from litestar_audit.core import limits
from litestar_audit.core.entry import (
    KEY_CHANGE,
    MOVED_IN,
    MOVED_OUT,
    NEW_RECORD_ID,
    OLD_RECORD_ID,
    TRACKING_PAUSED,
)
from litestar_audit.core.masking import MASK
from litestar_audit.db.database import LOG
from litestar_audit.tracking.shared_sql import (
    ACTIONS,
    TRIGGER_MARK,
    identifier,
    inherited_tenant_sql,
    insert_lists,
    is_paused_sql,
    pause_metadata_sql,
    record_id_sql,
    update_action_sql,
)
from litestar_audit.tracking.sqlite.value_sql import (
    ValueFormat,
    as_json,
    as_text,
    literal,
    part_of,
    same_json,
)
from litestar_audit.tracking.trigger_context import WRITER_FIELDS
from litestar_audit.tracking.trigger_spec import ColumnRule, TriggerSpec

_CLOCK = "strftime('%Y-%m-%d %H:%M:%f', 'now')"
_MILLISECOND = "CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)"
_NEW_ID = f"""printf('%08x-%04x-7%03x-%04x-%012x', {_MILLISECOND} >> 16, {_MILLISECOND} & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655)"""
# SQLite's clock counts only milliseconds, so a new entry could sort before one that Python wrote in the same
# millisecond. It therefore takes the latest time in the log within the current millisecond, if there is one.
# A fraction of zero is left out, as Piccolo leaves it out, because timestamps are compared as text.
NOW = f"""coalesce(
        (SELECT max("timestamp") FROM {LOG} WHERE "timestamp" BETWEEN {_CLOCK} AND {_CLOCK} || '999+00:00'),
        replace({_CLOCK} || '000', '.000000', '') || '+00:00')"""


class SQLiteColumn(NamedTuple):
    """A column as SQLite's catalog has it. `key_position` counts from 1, and is 0 outside the primary key."""

    name: str
    type: str
    key_position: int


def definition(
    event: str, table: str, spec: TriggerSpec, columns: Sequence[SQLiteColumn], marks: bool
) -> str:
    """The trigger for `event` on `table`: all that follows its name in CREATE TRIGGER.

    It tries each action that the event can lead to, so that one INSERT, which is quicker to parse than
    several, writes every kind of entry. `marks` is whether the log has the columns for the mark of
    origin and the tenant.
    """
    types = {column.name: column.type for column in columns}
    formats = {rule: ValueFormat.of(types[rule.column], rule) for rule in spec.rules if rule.mode != "skip"}
    ids = f"{record_id_of_row('OLD' if event == 'DELETE' else 'NEW', spec, types)} AS row_id"
    record_id, metadata = "row_id", """iif(c.slot, c.metadata, '{"source":"outside"}')"""
    conditions = {ACTIONS[event]: "1"}
    if event == "UPDATE":
        # A row whose key has changed gets two entries, of which the first ends the old id's history.
        ids += f", {record_id_of_row('OLD', spec, types)} AS old_id"
        moved, ends = "old_id IS NOT row_id COLLATE BINARY", f"step = '{KEY_CHANGE}'"
        conditions = {KEY_CHANGE: moved, "update": f"changes IS NOT NULL OR {moved}"}
        record_id = f"iif({ends}, old_id, row_id)"
        link = f"iif({ends}, '$.{NEW_RECORD_ID}', '$.{OLD_RECORD_ID}'), iif({ends}, row_id, old_id)"
        metadata = f"iif({moved}, json_set(coalesce({metadata}, '{{}}'), {link}), {metadata})"
    writer, tenant = {name: f"c.{name}" for name in WRITER_FIELDS}, "c.tenant_id"
    if spec.tenant:
        ids += f", {_tenant_of_row('OLD' if event == 'DELETE' else 'NEW', spec, types)} AS row_tenant"
        tenant = "row_tenant"
    if spec.tenant and event == "UPDATE":
        # The update that moves a row has no tenant. Each side gets an entry with nothing but the record id.
        ids += f", {_tenant_of_row('OLD', spec, types)} AS old_tenant"
        stays, tells = "old_tenant IS row_tenant COLLATE BINARY", f"step IN ('{MOVED_OUT}', '{MOVED_IN}')"
        conditions[MOVED_OUT] = f"old_tenant IS NOT NULL AND NOT ({stays})"
        conditions[MOVED_IN] = f"row_tenant IS NOT NULL AND NOT ({stays})"
        tenant = f"iif(step = '{MOVED_OUT}', old_tenant, iif({stays} OR {tells}, row_tenant, NULL))"
        record_id = f"iif(step = '{MOVED_OUT}', old_id, {record_id})"
        metadata = f"iif({tells}, NULL, {metadata})"
        writer = {name: f"iif({tells}, NULL, {value})" for name, value in writer.items()}
    action = "step"
    if spec.soft_delete and event == "UPDATE":
        marked = (_is_soft_deleted(row, spec.soft_delete, formats) for row in ("OLD", "NEW"))
        action = f"iif(step = 'update', {update_action_sql(*marked)}, step)"
    is_pause = f"step = '{TRACKING_PAUSED}'"
    added = {**TRIGGER_MARK, "tenant_id": f"iif({is_pause}, NULL, {tenant})"}
    insert = insert_lists(
        {"id": _NEW_ID, **(added if marks else {})},
        {"timestamp": f"max(coalesce(c.moment, ''), {NOW})"},
        {"action": action, "model_name": literal(spec.model), "outcome": "'success'"},
        {"record_id": f"iif({is_pause}, NULL, {record_id})"},
        {"changes": f"iif(step = '{ACTIONS[event]}', '{{' || coalesce(changes, '') || '}}', NULL)"},
        {"metadata": f"iif({is_pause}, {pause_metadata_sql('c.metadata')}, {metadata})"},
        writer,
        indent=8,
    )
    steps = " UNION ALL ".join(f"SELECT '{action}' AS step" for action in (TRACKING_PAUSED, *conditions))
    wanted = " ".join(f"WHEN '{action}' THEN {condition}" for action, condition in conditions.items())
    # The LIMIT keeps SQLite from compiling the whole SELECT once for each step.
    return f"""AFTER {event} ON {identifier(table)} BEGIN
    {spec.comment()}
    INSERT INTO {LOG} ({insert.columns})
    SELECT {insert.values}
    FROM ({changes_query(event, spec, formats)}) CROSS JOIN (SELECT {ids})
        CROSS JOIN ({steps} LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif({is_paused_sql("c.metadata")}, {is_pause} AND NOT {_pause_is_logged(event, spec)},
        CASE step {wanted} END);
END"""


def record_id_of_row(row: str, spec: TriggerSpec, types: Mapping[str, str]) -> str:
    """SQL for the record id of `row`. `types` has the declared type of each column."""
    if spec.key_is_secret:
        return literal(MASK)
    return record_id_sql([_column_as_id(row, column, spec, types) for column in spec.key_columns])


def value_as_id(row: str, rule: ColumnRule, type: str) -> str:
    """SQL for the text that a column's value in `row` has as an id. `type` is the declared type."""
    value = f"{row}.{identifier(rule.column)}"
    if type == "INTEGER":
        return f"CAST({value} AS TEXT)"
    if type in ("REAL", "DOUBLE PRECISION") or (rule.storage and rule.storage.kind == "float"):
        return as_text(ValueFormat("float"), value, limits.NAME)
    return as_text(ValueFormat.of(type, replace(rule, mode="log")), value, limits.NAME)


def _column_as_id(row: str, column: str, spec: TriggerSpec, types: Mapping[str, str]) -> str:
    rule = next((rule for rule in spec.rules if rule.column == column), ColumnRule(column, column, "log"))
    return value_as_id(row, rule, types.get(column, ""))


def _tenant_of_row(row: str, spec: TriggerSpec, types: Mapping[str, str]) -> str:
    if (tenant := spec.tenant) is None or tenant.column is None:
        return "NULL"
    if tenant.parent:
        return f"nullif({inherited_tenant_sql(tenant, identifier(tenant.parent), row)}, '')"
    return f"nullif({_column_as_id(row, tenant.column, spec, types)} COLLATE BINARY, '')"


def _is_soft_deleted(row: str, column: str, formats: Mapping[ColumnRule, ValueFormat]) -> str:
    value = f"{row}.{identifier(column)}"
    is_boolean = any(rule.column == column and it.name == "boolean" for rule, it in formats.items())
    return f"coalesce({value}, 0) <> 0" if is_boolean else f"{value} IS NOT NULL"


def _pause_is_logged(event: str, spec: TriggerSpec) -> str:
    """SQL that is true if the model's last pause is this one, and the row has had no entry since.

    A later entry would be taken for the row's last, so the pause is then logged again.
    """
    of_model = f"model_name = {literal(spec.model)}"
    return f"""EXISTS (
        SELECT 1 FROM {LOG} AS p
        WHERE p.rowid = (SELECT rowid FROM {LOG} WHERE action = '{TRACKING_PAUSED}' AND {of_model}
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = {pause_metadata_sql("c.metadata")}
          AND NOT EXISTS (
            SELECT 1 FROM {LOG}
            WHERE {of_model} AND record_id IN ({"old_id, " if event == "UPDATE" else ""}row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid))"""


def changes_query(event: str, spec: TriggerSpec, formats: dict[ColumnRule, ValueFormat]) -> str:
    """A query of the rows `OLD` and `NEW` for the members of an entry's `changes`, without the braces."""
    if not formats:
        return "SELECT NULL AS changes"

    def side(row: str, rule: ColumnRule) -> str:
        # The plus drops the column's affinity, which would otherwise apply to the other columns' values.
        is_absent = (row, event) in (("OLD", "INSERT"), ("NEW", "DELETE"))
        return "NULL" if is_absent else f"+{row}.{identifier(rule.column)}"

    rows = ",\n            ".join(
        f"({literal(json.dumps(rule.field, ensure_ascii=False))}, {value_format.label}, "
        f"{side('OLD', rule)}, {side('NEW', rule)})"
        for rule, value_format in formats.items()
    )
    values = f"""(SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            {rows}))"""
    if event == "UPDATE":
        return _changed_values(values, spec, formats.values())
    absent = f"""iif(kind = 'mask', '"{MASK}"', 'null')"""
    old = absent if event == "INSERT" else as_json(formats.values(), "was", spec)
    new = absent if event == "DELETE" else as_json(formats.values(), "now", spec)
    return f"""
        SELECT group_concat(field || ':{{"old":' || {old} || ',"new":' || {new} || '}}') AS changes
        FROM {values}"""


def _changed_values(values: str, spec: TriggerSpec, formats: Collection[ValueFormat]) -> str:
    """The changes of an update. Each side gets a row, so that the long SQL for a value is there only once.

    Each OFFSET keeps SQLite from merging a subquery into the outer one, which would repeat its expressions.
    """
    has_json = ValueFormat("json") in formats
    not_reformatted = f"AND NOT {same_json('was', 'now')}" if has_json else ""
    sides = f"""SELECT field, kind, is_new, iif(is_new, now, was) AS own, iif(is_new, was, now) AS other
            FROM (SELECT * FROM {values}
                  WHERE was IS NOT now COLLATE BINARY {not_reformatted}
                  LIMIT -1 OFFSET 0)
            CROSS JOIN (SELECT 0 AS is_new UNION ALL SELECT 1 LIMIT 2) LIMIT -1 OFFSET 0"""
    if has_json:
        sides = (
            f"SELECT field, kind, is_new, {part_of('own', 'other')} AS own FROM ({sides}) LIMIT -1 OFFSET 0"
        )
    return f"""
        SELECT group_concat(iif(is_new, '"new":', field || ':{{"old":') || {as_json(formats, "own", spec)}
            || iif(is_new, '}}', '')) AS changes
        FROM ({sides})"""
