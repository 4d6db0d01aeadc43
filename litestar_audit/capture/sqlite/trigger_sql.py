"""Writes the triggers of one table on SQLite."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from litestar_audit.capture.plan import ColumnRule, Plan
from litestar_audit.capture.shared_sql import identifier, insert_lists
from litestar_audit.capture.sqlite.value_sql import Spelling, as_json, as_text, literal, same_json
from litestar_audit.core import limits
from litestar_audit.core.masking import MASK
from litestar_audit.repositories.sql.database import LOG

ACTIONS = {"INSERT": "create", "UPDATE": "update", "DELETE": "delete"}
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


class CatalogColumn(NamedTuple):
    """A column as SQLite's catalog has it. `key_position` counts from 1, and is 0 outside the primary key."""

    name: str
    type: str
    key_position: int


def definition(event: str, table: str, plan: Plan, columns: Sequence[CatalogColumn]) -> str:
    """The trigger for `event` on `table`: all that follows its name in CREATE TRIGGER."""
    types = {column.name: column.type for column in columns}
    spellings = {rule: Spelling.of(types[rule.column], rule) for rule in plan.rules if rule.mode != "skip"}
    key_rule = next(
        (rule for rule in plan.rules if rule.column == plan.key), ColumnRule(plan.key, plan.key, "log")
    )
    key_spelling = Spelling.of(types.get(plan.key, ""), replace(key_rule, mode="log"))
    key = f"{'OLD' if event == 'DELETE' else 'NEW'}.{identifier(plan.key)}"
    if plan.key_is_secret:
        record_id = literal(MASK)
    elif types.get(plan.key) == "INTEGER":
        record_id = f"CAST({key} AS TEXT)"
    elif types.get(plan.key) in ("REAL", "DOUBLE PRECISION"):
        record_id = as_text(Spelling("float"), key, limits.NAME)
    else:
        record_id = as_text(key_spelling, key, limits.NAME)
    insert = insert_lists(
        {"id": _NEW_ID},
        {"timestamp": f"max(coalesce(c.moment, ''), {NOW})"},
        {
            "action": literal(ACTIONS[event]),
            "actor_id": "c.actor_id",
            "actor_email": "c.actor_email",
            "model_name": literal(plan.model),
            "record_id": record_id,
        },
        {
            "changes": "'{' || coalesce(changes, '') || '}'",
            "metadata": """iif(c.slot, c.metadata, '{"source":"outside"}')""",
        },
        {
            "ip_address": "c.ip_address",
            "user_agent": "c.user_agent",
            "outcome": "'success'",
            "request_id": "c.request_id",
        },
        indent=8,
    )
    return f"""AFTER {event} ON {identifier(table)} BEGIN
    {plan.comment()}
    INSERT INTO {LOG} ({insert.columns})
    SELECT {insert.values}
    FROM ({_changes(event, plan, spellings)}) LEFT JOIN admin_audit_context AS c
    {"WHERE changes IS NOT NULL" if event == "UPDATE" else ""};
END"""


def _changes(event: str, plan: Plan, spellings: dict[ColumnRule, Spelling]) -> str:
    if not spellings:
        return "SELECT NULL AS changes"

    def side(row: str, rule: ColumnRule) -> str:
        # The plus drops the column's affinity, which would otherwise apply to the other columns' values.
        is_absent = (row, event) in (("OLD", "INSERT"), ("NEW", "DELETE"))
        return "NULL" if is_absent else f"+{row}.{identifier(rule.column)}"

    rows = ",\n            ".join(
        f"({literal(json.dumps(rule.field, ensure_ascii=False))}, {spelling.label}, "
        f"{side('OLD', rule)}, {side('NEW', rule)})"
        for rule, spelling in spellings.items()
    )
    absent = f"""iif(kind = 'mask', '"{MASK}"', 'null')"""
    old = absent if event == "INSERT" else as_json(spellings.values(), "was", plan)
    new = absent if event == "DELETE" else as_json(spellings.values(), "now", plan)
    changed = "WHERE was IS NOT now COLLATE BINARY" if event == "UPDATE" else ""
    if changed and Spelling("json") in spellings.values():
        changed += f" AND NOT {same_json('was', 'now')}"
    return f"""
        SELECT group_concat(field || ':{{"old":' || {old} || ',"new":' || {new} || '}}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            {rows}))
        {changed}"""
