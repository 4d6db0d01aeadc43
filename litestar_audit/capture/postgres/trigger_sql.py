"""Writes the trigger function of one table on PostgreSQL.

The function runs once for each statement, with SQL generated for the table's columns. It first compares
the table's columns with those it was written for. If a migration has changed them, it assembles the same
SQL for the current columns, and masks any column that it does not know.
"""

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

from litestar_audit.capture.plan import ColumnRule, Plan
from litestar_audit.capture.postgres.value_sql import SPELLED
from litestar_audit.capture.shared_sql import InsertLists, either_case, identifier, insert_lists
from litestar_audit.capture.trigger_context import TriggerContext
from litestar_audit.core.masking import MASK
from litestar_audit.repositories.sql.database import LOG

CONTEXT_SETTING = "litestar_audit.context"

# SQL for the text that identifies a column. It includes the column's position, so that a secret column
# which is renamed to the name of a dropped column is not mistaken for the dropped one.
IDENTITY = "attnum || ' ' || attname || ' ' || atttypid::regtype"
_ACTIONS = {"INSERT": "create", "UPDATE": "update", "DELETE": "delete"}
_NATIVE = ("int2", "int4", "int8", "bool", "uuid", "float4", "float8", "date")
_HIDDEN = json.dumps({"old": MASK, "new": MASK}, separators=(",", ":"))
_NUMBERED = "(SELECT row_number() OVER () AS admin_audit_n, * FROM {rows}) AS {alias}"
_SOURCES = {
    "INSERT": _NUMBERED.format(rows="new_rows", alias="n"),
    "DELETE": _NUMBERED.format(rows="old_rows", alias="o"),
    # PostgreSQL fills old_rows and new_rows in step, so position pairs the rows even when the key changes.
    # The join is a full one because a full join is never planned as a nested loop. A nested loop, planned
    # for a single row and then cached, would take quadratic time on a large update.
    "UPDATE": f"{_NUMBERED.format(rows='old_rows', alias='o')} FULL JOIN "
    f"{_NUMBERED.format(rows='new_rows', alias='n')} USING (admin_audit_n)",
}


class CatalogColumn(NamedTuple):
    """A column as PostgreSQL's catalog has it.

    Attributes:
        number: Its number in the catalog, which counts dropped columns too.
        restored_number: The number that it gets in a restored dump, which leaves dropped columns out.
        name: Its name.
        declared_type: Its own type, as `IDENTITY` spells it.
        type: The name in pg_type of the type that holds its values. A leading `_` marks an array.
    """

    number: int
    restored_number: int
    name: str
    declared_type: str
    type: str

    def identity(self, *, restored: bool = False) -> str:
        """What `IDENTITY` gives for this column, now or in a restored dump."""
        return f"{self.restored_number if restored else self.number} {self.name} {self.declared_type}"


def literal(text: str | None) -> str:
    """`text` as an SQL string that means the same under any server setting, or NULL for None."""
    if text is None:
        return "NULL"
    quoted = "'" + text.replace("'", "''") + "'"
    return "E" + quoted.replace("\\", "\\\\") if "\\" in text else quoted


def _array(texts: Sequence[str]) -> str:
    return f"ARRAY[{', '.join(map(literal, texts))}]::text[]"


def _pattern(name: str) -> str:
    return "".join(either_case(letter) or re.escape(letter) for letter in name)


def _context_items(array: str) -> dict[str, str]:
    """SQL for each field of `TriggerContext`, given the SQL for the array that holds them."""
    return {name: f"{array}[{position}]" for position, name in enumerate(TriggerContext._fields, start=1)}


class FunctionWriter:
    """Writes a table's trigger function. `schema` is the log's, and `columns` pair up with `plan.rules`."""

    def __init__(self, schema: str, plan: Plan, columns: Sequence[CatalogColumn]) -> None:
        self._schema = schema
        self._plan = plan
        self._columns = list(zip(columns, plan.rules, strict=True))
        self._key = next(column for column in columns if column.name == plan.key)

    def body(self) -> str:
        """The function's source, in PL/pgSQL."""
        identities = _array([column.identity() for column, _ in self._columns])
        restored = _array([column.identity(restored=True) for column, _ in self._columns])
        columns = "FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped"
        as_written = "\n        ELSIF ".join(
            f"TG_OP = '{operation}' THEN{self._as_written(operation)};" for operation in _ACTIONS
        )
        fragments = " ".join(
            f"WHEN '{operation}' THEN {_array([self._fragment(operation, *c) for c in self._columns])}"
            for operation in _ACTIONS
        )
        statements = " ".join(
            f"WHEN '{operation}' THEN {literal(self._for_format(operation))}" for operation in _ACTIONS
        )
        key, truncation = self._key, self._truncation()
        key_index = [column for column, _ in self._columns].index(key) + 1
        no_actor = ", ".join("NULL" for name in TriggerContext._fields if name != "metadata")
        new_key, old_key = (literal(self._record_id(row)) for row in "no")
        changed_key = (
            f"format('{self._schema.replace('%', '%%')}.admin_audit_key(%s.%I::text)', side, attname)"
        )
        return f"""
#variable_conflict use_variable
{self._plan.comment()}
DECLARE
    -- Actor id, email, address, user agent, request id and metadata.
    who text[] := nullif(current_setting('{CONTEXT_SETTING}', true), '')::text[];
    -- The ids are version 7 UUIDs that count up from a random start.
    noise text := gen_random_uuid();
    clock text := lpad(to_hex((date_part('epoch', clock_timestamp()) * 1000)::bigint), 12, '0');
    id_start text := left(clock, 8) || '-' || right(clock, 4) || '-7' || substr(noise, 16, 9);
    id_count bigint := ('x' || right(noise, 12))::bit(48)::bigint / 2;
    side text;
    is_restored boolean;
    known text[];
BEGIN
    IF who IS NULL THEN
        who := ARRAY[{no_actor},
                     json_build_object('source', 'outside', 'database_role', session_user)::text];
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
        INSERT INTO {self._schema}.{LOG} ({truncation.columns})
        VALUES ({truncation.values});
    ELSIF ARRAY(SELECT {IDENTITY} {columns} ORDER BY attnum) = {identities} THEN
        IF {as_written}
        END IF;
    ELSE
        side := CASE TG_OP WHEN 'DELETE' THEN 'o' ELSE 'n' END;
        is_restored := NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attisdropped);
        known := CASE WHEN is_restored THEN {restored} ELSE {identities} END;
        EXECUTE format(
            CASE TG_OP {statements} END,
            coalesce((SELECT CASE WHEN {IDENTITY} = known[{key_index}] OR {self._plan.key_is_secret}
                                  THEN CASE side WHEN 'n' THEN {new_key} ELSE {old_key} END
                                  ELSE {changed_key} END
                      {columns} AND {self._is_key(key)}), 'NULL'),
            (SELECT string_agg(coalesce(
                (CASE TG_OP {fragments} END)[array_position(known, ({IDENTITY}) COLLATE "default")],
                format(CASE TG_OP
                    WHEN 'UPDATE'
                    THEN 'CASE WHEN o.%1$I::text IS DISTINCT FROM n.%1$I::text THEN %2$L ELSE '''' END'
                    ELSE '%2$L'
                END, attname, ',' || to_json(attname) || ':{_HIDDEN}')
             ), ' || ' ORDER BY attnum) {columns}))
        USING who, id_start, id_count;
    END IF;
    RETURN NULL;
END
"""

    def _is_key(self, key: CatalogColumn) -> str:
        """SQL that finds `key` in pg_attribute after the table has changed.

        Any one sign could point at a secret: a restore renumbers columns, and a migration can give the key's
        name or the primary key to another column. So two of the three signs must agree.
        """
        number = f"CASE WHEN is_restored THEN {key.restored_number} ELSE {key.number} END"
        return f"""(attname = {literal(key.name)})::int
                        + (attnum = {number})::int
                        + EXISTS (SELECT FROM pg_constraint
                                  WHERE conrelid = TG_RELID AND contype = 'p' AND conkey = ARRAY[attnum])::int
                        >= 2"""

    def _truncation(self) -> InsertLists:
        who = _context_items("who")
        metadata = f"""(coalesce({who["metadata"]}, '{{}}')::jsonb || '{{"truncated": true}}')::json"""
        return insert_lists(
            {
                "id": "id_start || right(noise, 12)",
                "timestamp": "clock_timestamp()",
                "action": "'bulk_delete'",
                "actor_id": who["actor_id"],
                "actor_email": who["actor_email"],
            },
            {"model_name": literal(self._plan.model), "record_id": "NULL", "changes": "NULL"},
            {"metadata": metadata},
            {
                "ip_address": who["ip_address"],
                "user_agent": who["user_agent"],
                "outcome": "'success'",
                "request_id": who["request_id"],
            },
            indent=16,
        )

    def _as_written(self, operation: str) -> str:
        """The INSERT for a table whose columns are still those that the function was written for."""
        changes = "\n                    || ".join(self._fragment(operation, *pair) for pair in self._columns)
        record_id = self._record_id("o" if operation == "DELETE" else "n")
        return self._statement(operation, record_id, changes, "who", "id_start", "id_count")

    def _for_format(self, operation: str) -> str:
        """The INSERT as a template for format(), with places for the record id and the changes."""
        statement = self._statement(operation, "\0", "\0", "($1)", "$2", "$3")
        return statement.replace("%", "%%").replace("\0", "%s")

    def _statement(
        self, operation: str, record_id: str, changes: str, context: str, id_start: str, id_count: str
    ) -> str:
        who = _context_items(context)
        insert = insert_lists(
            {
                "id": f"{id_start} || lpad(to_hex({id_count} + admin_audit_n), 12, '0')",
                "timestamp": "clock_timestamp()",
            },
            {
                "action": literal(_ACTIONS[operation]),
                "actor_id": who["actor_id"],
                "actor_email": who["actor_email"],
                "model_name": literal(self._plan.model),
                "record_id": "record_id",
            },
            {"changes": "('{' || substr(changes, 2) || '}')::json", "metadata": f"{who['metadata']}::json"},
            {
                "ip_address": who["ip_address"],
                "user_agent": who["user_agent"],
                "outcome": "'success'",
                "request_id": who["request_id"],
            },
            indent=16,
        )
        return f"""
            INSERT INTO {self._schema}.{LOG} ({insert.columns})
            SELECT {insert.values}
            FROM (
                SELECT admin_audit_n, ({record_id})::text AS record_id, ({changes})::text AS changes
                FROM {_SOURCES[operation]}
                OFFSET 0
            ) AS written{" WHERE changes <> ''" if operation == "UPDATE" else ""}"""

    def _fragment(self, operation: str, column: CatalogColumn, rule: ColumnRule) -> str:
        """SQL for this column's part of `changes`, with a leading comma."""
        if rule.mode == "skip":
            return "''"
        name = f",{json.dumps(rule.field, ensure_ascii=False)}:"
        old, new = (f"{row}.{identifier(column.name)}" for row in "on")
        if rule.mode == "mask":
            text = literal(name + _HIDDEN)
        else:
            before = "'null'" if operation == "INSERT" else self._spell(old, column.type)
            after = "'null'" if operation == "DELETE" else self._spell(new, column.type)
            opening = literal(name + '{"old":')
            text = f"""concat({opening}, {before}, ',"new":', {after}, '}}')"""
        if operation != "UPDATE":
            return text
        return f"CASE WHEN {self._differ(old, new, column.type)} THEN {text} ELSE '' END"

    def _differ(self, old: str, new: str, type: str) -> str:
        if type == "json":
            return f"{self._schema}.admin_audit_differ({old}::text, {new}::text)"
        if type.removeprefix("_") in (*_NATIVE, *SPELLED, "numeric", "jsonb"):
            return f"{old} IS DISTINCT FROM {new}"
        # By bytes: a type may have no equality, or one that ignores letter case.
        return f'{old}::text COLLATE "C" IS DISTINCT FROM {new}::text'

    def _spell(self, value: str, type: str) -> str:
        schema, element_type = self._schema, type.removeprefix("_")
        if type in _NATIVE:
            return f"coalesce(to_json({value})::text, 'null')"
        if type in SPELLED:
            return f"{schema}.admin_audit_spell({value})"
        if type in ("json", "jsonb"):
            document = value
        elif type == "_numeric":
            document = f"to_json({value}::text[])"
        elif element_type in SPELLED:
            document = f"{schema}.admin_audit_elements(to_jsonb({value}), '{element_type}')"
        elif type.startswith("_"):
            document = f"to_json({value})"
        else:
            return f"{schema}.admin_audit_spell({value}::text)"
        added = _array([_pattern(name) for name in self._plan.added_names])
        exempt = _array([f"^{_pattern(name)}$" for name in self._plan.exempt_names])
        return f"{schema}.admin_audit_json({document}::text, {added}, {exempt})"

    def _record_id(self, row: str) -> str:
        value, type = f"{row}.{identifier(self._key.name)}", self._key.type
        if self._plan.key_is_secret:
            return literal(MASK)
        if type in ("int2", "int4", "int8", "uuid"):
            return value
        if type in ("float4", "float8"):
            return f"{value}::text || CASE WHEN {value}::text ~ '^-?[0-9]+$' THEN '.0' ELSE '' END"
        if type not in ("text", "varchar"):
            value = f"{self._spell(value, type)}::json #>> '{{}}'"
        return f"{self._schema}.admin_audit_key({value})"
