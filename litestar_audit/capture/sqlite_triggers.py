"""Writes, reads and installs the triggers on SQLite."""

import json
import re
import secrets
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from piccolo.columns import JSON, Array, Column

from litestar_audit.capture.plan import Plan, Rule
from litestar_audit.capture.sqlite_values import Kind, as_json, as_text, literal, same_json
from litestar_audit.capture.track import Track
from litestar_audit.capture.triggers import ENTRY_COLUMNS, Installed, Triggers, Wanted, identifier
from litestar_audit.core import limits
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import MASK, Masking
from litestar_audit.repositories.sql.database import LOG, Row, Session

_ACTIONS = {"INSERT": "create", "UPDATE": "update", "DELETE": "delete"}
_PREFIX = "admin_audit_track_"
_REPLACING = re.compile(r"(?<!NULL)\s+ON\s+CONFLICT\s+REPLACE\b", re.IGNORECASE)
_CLOCK = "strftime('%Y-%m-%d %H:%M:%f', 'now')"
_MILLISECOND = "CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)"
_NEW_ID = f"""printf('%08x-%04x-7%03x-%04x-%012x', {_MILLISECOND} >> 16, {_MILLISECOND} & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655)"""
# SQLite's clock stops at milliseconds, so an entry takes the time of any later one in its millisecond.
# Like Piccolo, it leaves out a fraction of zero: timestamps are compared as text.
_NOW = f"""coalesce(
        (SELECT max("timestamp") FROM {LOG} WHERE "timestamp" BETWEEN {_CLOCK} AND {_CLOCK} || '999+00:00'),
        replace({_CLOCK} || '000', '.000000', '') || '+00:00')"""


class SQLiteTriggers(Triggers):
    now = _NOW
    notice_new_columns = False

    async def installed(self, session: Session) -> dict[str, Installed]:
        rows = await session.fetch(f"""
            SELECT tbl_name, name, sql FROM sqlite_master
            WHERE type = 'trigger' AND name GLOB '{_PREFIX}*' ORDER BY 1, 2""")
        found = {}
        for table, group in groupby(rows, key=lambda row: row[0]):
            triggers = list(group)
            found[table] = Installed(
                table,
                Plan.from_sql(sql for _, _, sql in triggers),
                {name.split("_")[3]: sql.partition(f"{name} ")[2] for _, name, sql in triggers},
                False,
                [f"DROP TRIGGER {identifier(name)}" for _, name, _ in triggers],
            )
        return found

    async def wanted(self, session: Session, track: Track, masking: Masking) -> Wanted | None:
        table = await find_table(session, track.table._meta.tablename)
        if table is None:
            return None
        definition = "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = $1"
        if _REPLACING.search(await session.value(definition, table)):
            raise AuditConfigError(
                f"Table {table} has a constraint with ON CONFLICT REPLACE, which deletes rows without firing "
                "a trigger. Remove that clause and write upserts, or take the table out of `track`."
            )
        columns = await _columns(session, table)
        names = [column[0] for column in columns]
        plan = Plan.of(_with_json_arrays_masked(track), masking, names)
        if plan.key not in names:
            raise AuditConfigError(
                f"Table {table} has no column {plan.key}. Run `piccolo migrations forwards all`."
            )
        return Wanted(table, plan, {event: _definition(event, table, plan, columns) for event in _ACTIONS})

    async def after_altering(self, session: Session, old: Installed, plan: Plan) -> Wanted:
        columns = await _columns(session, old.table)
        names = [column[0] for column in columns]
        plan = plan.after_altering(names)
        if plan.key not in names:
            plan = replace(plan, key=next((name for name, _, is_key in columns if is_key), "rowid"))
        events = [event for event in _ACTIONS if event in old.definitions]
        return Wanted(
            old.table, plan, {event: _definition(event, old.table, plan, columns) for event in events}
        )

    async def helpers_are_current(self, session: Session) -> bool:
        """Each trigger is whole in itself."""
        return True

    async def installation(self, session: Session, wanted: Wanted, old: Installed | None) -> list[str]:
        # Trigger names are global and stay with a renamed table, so they cannot come from its name.
        suffix = secrets.token_hex(6)
        return [
            *(old.removal if old else ()),
            *(
                f"CREATE TRIGGER {_PREFIX}{event}_{suffix} {text}"
                for event, text in wanted.definitions.items()
            ),
        ]

    def literal(self, text: str | None) -> str:
        return literal(text)


async def find_table(session: Session, name: str) -> str | None:
    sql = "SELECT name FROM sqlite_master WHERE type = 'table' AND name = $1 COLLATE NOCASE"
    table: str | None = await session.value(sql, name)
    return table


def _with_json_arrays_masked(track: Track) -> Track:
    """Piccolo keeps their documents as strings, in which a trigger cannot look for secrets."""

    def holds_json(column: Column) -> bool:
        return holds_json(column.base_column) if isinstance(column, Array) else isinstance(column, JSON)

    arrays = [column for column in track.table._meta.array_columns if holds_json(column)]
    return replace(track, mask=[*track.mask, *arrays])


async def _columns(session: Session, table: str) -> Sequence[Row]:
    return await session.fetch("SELECT name, type, pk FROM pragma_table_xinfo($1) ORDER BY cid", table)


def _definition(event: str, table: str, plan: Plan, columns: Sequence[Row]) -> str:
    types = {name: type for name, type, _ in columns}
    kinds = {rule: Kind.of(types[rule.column], rule) for rule in plan.rules if rule.mode != "skip"}
    key_rule = next((rule for rule in plan.rules if rule.column == plan.key), Rule(plan.key, plan.key, "log"))
    key_kind = Kind.of(types.get(plan.key, ""), replace(key_rule, mode="log"))
    key = f"{'OLD' if event == 'DELETE' else 'NEW'}.{identifier(plan.key)}"
    if plan.key_is_secret:
        record_id = literal(MASK)
    elif types.get(plan.key) == "INTEGER":
        record_id = f"CAST({key} AS TEXT)"
    elif types.get(plan.key) in ("REAL", "DOUBLE PRECISION"):
        record_id = as_text(Kind("float"), key, limits.NAME)
    else:
        record_id = as_text(key_kind, key, limits.NAME)
    return f"""AFTER {event} ON {identifier(table)} BEGIN
    {plan.comment()}
    INSERT INTO {LOG} ({ENTRY_COLUMNS})
    SELECT {_NEW_ID},
        max(coalesce(c.moment, ''), {_NOW}),
        '{_ACTIONS[event]}', c.actor_id, c.actor_email, {literal(plan.model)}, {record_id},
        '{{' || coalesce(changes, '') || '}}', iif(c.slot, c.metadata, '{{"source":"outside"}}'),
        c.ip_address, c.user_agent, 'success', c.request_id
    FROM ({_changes(event, plan, kinds)}) LEFT JOIN admin_audit_context AS c
    {"WHERE changes IS NOT NULL" if event == "UPDATE" else ""};
END"""


def _changes(event: str, plan: Plan, kinds: dict[Rule, Kind]) -> str:
    if not kinds:
        return "SELECT NULL AS changes"

    def side(row: str, rule: Rule) -> str:
        # The plus drops the column's affinity, which would otherwise apply to the other columns' values.
        is_absent = (row, event) in (("OLD", "INSERT"), ("NEW", "DELETE"))
        return "NULL" if is_absent else f"+{row}.{identifier(rule.column)}"

    rows = ",\n            ".join(
        f"({literal(json.dumps(rule.field, ensure_ascii=False))}, {kind.label}, "
        f"{side('OLD', rule)}, {side('NEW', rule)})"
        for rule, kind in kinds.items()
    )
    absent = f"""iif(kind = 'mask', '"{MASK}"', 'null')"""
    old = absent if event == "INSERT" else as_json(kinds.values(), "was", plan)
    new = absent if event == "DELETE" else as_json(kinds.values(), "now", plan)
    changed = "WHERE was IS NOT now COLLATE BINARY" if event == "UPDATE" else ""
    if changed and Kind("json") in kinds.values():
        changed += f" AND NOT {same_json('was', 'now')}"
    return f"""
        SELECT group_concat(field || ':{{"old":' || {old} || ',"new":' || {new} || '}}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            {rows}))
        {changed}"""
