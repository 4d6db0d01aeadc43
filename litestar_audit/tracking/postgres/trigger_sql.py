"""Writes the trigger function of one table on PostgreSQL.

The function runs once for each statement, with SQL generated for the table's columns. It first compares
the table's columns with those it was written for. If a migration has changed them, it assembles the same
SQL for the current columns, and masks any column that it does not know.
"""

import hashlib
from collections.abc import Sequence

from litestar_audit.core.entry import KEY_CHANGE, SOFT_ACTIONS, TRACKING_PAUSED
from litestar_audit.core.masking import MASK
from litestar_audit.tracking.postgres.column_sql import (
    HIDDEN,
    IDENTITY,
    ColumnWriter,
    PostgresColumn,
    joined,
    literal,
    text_array,
)
from litestar_audit.tracking.postgres.entry_sql import EntryWriter, RowSQL, Variables, with_keys
from litestar_audit.tracking.postgres.value_sql import Helper
from litestar_audit.tracking.shared_sql import (
    ACTIONS,
    identifier,
    inherited_tenant_sql,
    is_paused_sql,
    pause_metadata_sql,
    record_id_sql,
    update_action_sql,
)
from litestar_audit.tracking.trigger_context import TriggerContext
from litestar_audit.tracking.trigger_spec import TriggerSpec

# Keeps a record's entries in the order of its changes on PostgreSQL.
#
# A statement's entries are written after the app's own AFTER triggers, whose writes are so logged first.
# But PostgreSQL evaluates a trigger's WHEN clause as soon as the statement has changed its rows. So a
# trigger that never fires saves that time, and the entries take it if a nested write was logged since. The
# rows were locked by then, so no other transaction's entry about them can lie in between.
#
# The saved times are settings that end with the transaction: one for each table, event and depth of triggers.

SAVE_TIME = "admin_audit_note_time"
NEVER_CALLED = "admin_audit_never_called"

_NESTED = "litestar_audit.nested_write"
# A saved time is a count of microseconds since 1970.
_NOW = "(date_part('epoch', clock_timestamp()) * 1000000)::bigint::text"
_TIME_LENGTH = 16

ORDER_HELPERS = (
    Helper(NEVER_CALLED, "", "trigger", "BEGIN RETURN NULL; END", "VOLATILE"),
    Helper(
        SAVE_TIME,
        "setting text",
        "boolean",
        f"""
        BEGIN
            -- The note before is kept, because a cascade and a nested statement can share a depth.
            setting := setting || pg_trigger_depth()::text;
            RETURN set_config(
                setting, concat({_NOW}, left(current_setting(setting, true), {_TIME_LENGTH})), true) IS NULL;
        END""",
        "VOLATILE",
    ),
    Helper(
        "admin_audit_noted_time",
        "setting text, cascade_note text",
        "timestamptz",
        f"""
        DECLARE
            depth integer := pg_trigger_depth();
            own_note text := current_setting(setting || (depth - 1), true);
            note text := left(coalesce(cascade_note, own_note), {_TIME_LENGTH});
            nested_write text := current_setting('{_NESTED}', true);
        BEGIN
            PERFORM set_config(setting || depth, '', true),
                set_config(setting || (depth - 1), substr(own_note, {_TIME_LENGTH + 1}), true);
            IF depth > 1 THEN
                PERFORM set_config('{_NESTED}', {_NOW}, true);
            END IF;
            IF note <> '' AND nested_write COLLATE "C" > note THEN
                -- Any client can forge a note, so none may lead outside the client's own statement.
                RETURN least(
                    greatest(to_timestamp(note::float8 / 1000000), statement_timestamp()), clock_timestamp());
            END IF;
            RETURN NULL;
        END""",
        "VOLATILE",
    ),
)


def time_setting(model: str) -> str:
    """How the names of the settings for a table's saved times begin. The event and the depth follow."""
    return f"litestar_audit.written_{hashlib.sha256(model.encode()).hexdigest()[:12]}_"


def declarations(model: str) -> str:
    """Declares `cascade_note`, which is NULL unless a foreign key made the change, and `noted_time`."""
    return f"""note_setting text := '{time_setting(model)}' || TG_OP;
    -- A foreign key's action runs inside a trigger, and so leaves its note one level deeper.
    cascade_note text := nullif(current_setting(note_setting || pg_trigger_depth(), true), '');
    noted_time timestamptz;"""


def read_saved_time(schema: str) -> str:
    """Sets `noted_time` if the entries must go before those of nested writes."""
    return f"""IF cascade_note IS NOT NULL OR pg_trigger_depth() > 1
        OR current_setting('{_NESTED}', true) <> ''
    THEN
        noted_time := {schema}.admin_audit_noted_time(note_setting, cascade_note);
    END IF;"""


CONTEXT_SETTING = "litestar_audit.context"

_COLUMNS = (
    "FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v'"
)
_OUTSIDE = "json_build_object('source', 'outside', 'database_role', session_user)::text"
_NAMED = Variables()
_NUMBERED = Variables(*(f"(${number})" for number in range(1, len(Variables._fields) + 1)))


def _tenant_text(value: str) -> str:
    return f"""nullif(({value})::text COLLATE "C", '')"""


def _is_intact(column: PostgresColumn) -> str:
    """SQL for whether a table whose columns have changed still has `column`, as it was."""
    return (
        f'EXISTS (SELECT {_COLUMNS} AND ({IDENTITY}) COLLATE "default" = CASE WHEN is_restored '
        f"THEN {literal(column.identity(restored=True))} ELSE {literal(column.identity())} END)"
    )


class FunctionWriter:
    """Writes a table's trigger function.

    Args:
        schema: The log's schema.
        spec: What the function records.
        columns: The table's columns, which pair up with `spec.rules`.
        keys_can_swap: Whether one statement can give a row the key that another has yet to give up.
        marks: Whether the log has the columns for the mark of origin and the tenant.
        parent_is_readable: SQL for whether the table from which the rows inherit their tenant is as it was.
    """

    def __init__(
        self,
        schema: str,
        spec: TriggerSpec,
        columns: Sequence[PostgresColumn],
        keys_can_swap: bool,
        marks: bool,
        parent_is_readable: str | None = None,
    ) -> None:
        self._schema = schema
        self._spec = spec
        self._parent_is_readable = parent_is_readable
        self._entries = EntryWriter(schema, spec.model, keys_can_swap, marks)
        self._columns = {
            column.name: ColumnWriter(schema, spec, column, rule)
            for column, rule in zip(columns, spec.rules, strict=True)
        }
        self._key = [self._columns[name] for name in spec.key_columns]

    def body(self) -> str:
        """The function's source, in PL/pgSQL."""
        no_actor = ", ".join("NULL" if name != "metadata" else _OUTSIDE for name in TriggerContext._fields)
        metadata = _NAMED.context("metadata")
        truncated = with_keys(metadata, "'truncated', true")
        return f"""
#variable_conflict use_variable
{self._spec.comment()}
DECLARE
    -- Actor id, email, address, user agent, request id, metadata and tenant.
    who text[] := nullif(current_setting('{CONTEXT_SETTING}', true), '')::text[];
    -- The ids are version 7 UUIDs that count up from a random start.
    noise text := gen_random_uuid();
    clock text := lpad(to_hex((date_part('epoch', clock_timestamp()) * 1000)::bigint), 12, '0');
    id_start text := left(clock, 8) || '-' || right(clock, 4) || '-7' || substr(noise, 16, 9);
    id_count bigint := ('x' || right(noise, 12))::bit(48)::bigint / 2;
    {declarations(self._spec.model)}
BEGIN
    IF who IS NULL THEN
        who := ARRAY[{no_actor}];
    END IF;
    {read_saved_time(self._schema)}
    -- Most statements write one row, which needs no numbering and no pairing.
    IF TG_OP IN ('INSERT', 'UPDATE') AND cascade_note IS NULL AND NOT {is_paused_sql(metadata)} THEN
        IF NOT EXISTS (SELECT FROM new_rows OFFSET 1) AND {self._columns_are_unchanged()} THEN
            IF TG_OP = 'INSERT' THEN{self._entries.about_one_row("INSERT", self._row("INSERT"))};
            ELSE{self._entries.about_one_row("UPDATE", self._row("UPDATE"))};
            END IF;
            IF FOUND THEN
                RETURN NULL;
            END IF;
        END IF;
    END IF;
    IF TG_OP = 'TRUNCATE' THEN{self._entries.about_table("bulk_delete", "right(noise, 12)", truncated)};
    ELSIF {is_paused_sql(metadata)} THEN{self._paused()}
    ELSIF {self._columns_are_unchanged()} THEN
        IF TG_OP = 'INSERT' THEN{self._as_written("INSERT")};
        ELSIF TG_OP = 'DELETE' THEN{self._as_written("DELETE")};
        ELSIF cascade_note IS NULL THEN{self._as_written("UPDATE")};
        ELSE{self._as_written("UPDATE", may_be_cascade=True)};
        END IF;
    ELSE{self._for_changed_columns()}
    END IF;
    RETURN NULL;
END
"""

    def _identities(self, *, restored: bool = False) -> str:
        return text_array([writer.column.identity(restored=restored) for writer in self._columns.values()])

    def _columns_are_unchanged(self) -> str:
        own = f"ARRAY(SELECT {IDENTITY} {_COLUMNS} ORDER BY attnum) = {self._identities()}"
        return f"{own} AND {self._parent_is_readable}" if self._parent_is_readable else own

    def _tenant(self, row: str) -> str | None:
        """SQL for the tenant of `row`, or None if the table's rows name none."""
        if (tenant := self._spec.tenant) is None or tenant.column is None:
            return None
        if tenant.parent:
            return _tenant_text(inherited_tenant_sql(tenant, tenant.parent, row))
        return _tenant_text(self._columns[tenant.column].key_part(row))

    def _current_tenant(self, row: str) -> str:
        """Like `_current_key_part` for the tenant. A column that is in doubt gives none."""
        if (tenant := self._spec.tenant) is None or tenant.column is None:
            return "NULL"
        needed = (self._columns[name].column for name in dict(tenant.links) or [tenant.column])
        is_intact = " AND ".join(filter(None, (*map(_is_intact, needed), self._parent_is_readable)))
        return f"CASE WHEN {is_intact} THEN {literal(self._tenant(row))} ELSE 'NULL::text' END"

    def _update_action(self) -> str | None:
        """SQL for the action of an update, or None if the table has no soft deletes."""
        if self._spec.soft_delete is None:
            return None
        column = self._columns[self._spec.soft_delete].column
        # IS NOT NULL would look into the fields of a composite value.
        test = "IS TRUE" if column.type == "bool" else "IS DISTINCT FROM NULL"
        return update_action_sql(*(f"{row}.{identifier(column.name)} {test}" for row in "on"))

    def _current_update_action(self) -> str:
        """Like `_current_tenant` for an update's action, with a leading comma. Empty without soft deletes."""
        if self._spec.soft_delete is None:
            return ""
        is_intact = _is_intact(self._columns[self._spec.soft_delete].column)
        plain = literal(literal(ACTIONS["UPDATE"]))
        return f", CASE WHEN {is_intact} THEN {literal(self._update_action())} ELSE {plain} END"

    def _record_id(self, parts: Sequence[str]) -> str:
        if self._spec.key_is_secret:
            return literal(MASK)
        return record_id_sql([f'({part})::text COLLATE "C"' for part in parts])

    def _id_as_written(self, row: str) -> str:
        return self._record_id([writer.key_part(row) for writer in self._key])

    def _row(self, operation: str) -> RowSQL:
        parts = ",\n                    ".join(w.change(operation) for w in self._columns.values())
        changes = joined(parts)
        old_id, new_id = self._id_as_written("o"), self._id_as_written("n")
        action = self._update_action() if operation == "UPDATE" else None
        return RowSQL(old_id, new_id, changes, self._tenant("o"), self._tenant("n"), action)

    def _as_written(self, operation: str, *, may_be_cascade: bool = False) -> str:
        """The INSERT for a table whose columns are still those that the function was written for."""
        return self._entries.about_rows(
            operation, self._row(operation), _NAMED, may_be_cascade=may_be_cascade
        )

    def _paused(self) -> str:
        """The block that leaves one entry for the table and the transaction, in place of the rows' entries.

        It looks for that entry in the log, because any client could forge a setting that said it was there.
        """
        log, model = self._entries.log, self._entries.model
        pauser = ", ".join(map(_NAMED.context, ("actor_id", "actor_email", "metadata")))
        metadata = with_keys(pause_metadata_sql(_NAMED.context("metadata")), "'database_role', session_user")
        since = f"l.model_name = {model} AND l.timestamp > paused_at"
        soft = SOFT_ACTIONS if self._spec.soft_delete else ()
        actions = ", ".join(map(literal, (*ACTIONS.values(), KEY_CHANGE, *soft)))
        old_rows, new_rows = (
            f"PERFORM FROM {rows} AS {row}, {log} AS l "
            f"WHERE {since} AND l.record_id = {self._id_as_written(row)} LIMIT 1"
            for rows, row in (("old_rows", "o"), ("new_rows", "n"))
        )
        return f"""
        DECLARE
            id_end text := left(md5(ROW(pg_current_xact_id(), TG_RELID, {pauser})::text), 12);
            paused_at timestamptz := (
                SELECT max(l.timestamp) FROM {log} AS l
                WHERE l.action = '{TRACKING_PAUSED}' AND l.model_name = {model} AND l.timestamp >= now()
                  AND right(l.id, 12) = id_end);
        BEGIN
            IF TG_OP = 'DELETE' THEN
                PERFORM FROM old_rows LIMIT 1;
            ELSE
                PERFORM FROM new_rows LIMIT 1;
            END IF;
            -- An entry since the pause's would be taken for the row's last, so the pause is logged again.
            IF FOUND AND paused_at IS NOT NULL
                AND NOT EXISTS (SELECT FROM {log} AS l WHERE {since} AND l.action = 'bulk_delete')
            THEN
                PERFORM FROM {log} AS l WHERE {since} AND l.action IN ({actions}) LIMIT 1;
                IF FOUND AND {self._columns_are_unchanged()} THEN
                    IF TG_OP <> 'INSERT' THEN
                        {old_rows};
                    END IF;
                    IF TG_OP = 'INSERT' OR (TG_OP = 'UPDATE' AND NOT FOUND) THEN
                        {new_rows};
                    END IF;
                END IF;
            END IF;
            IF FOUND THEN{self._entries.about_table(TRACKING_PAUSED, "id_end", metadata)};
            END IF;
        END;"""

    def _for_changed_columns(self) -> str:
        """The block that assembles and runs the INSERT for the columns that the table has now."""
        statements = " ".join(f"WHEN '{op}' THEN {literal(self._for_format(op))}" for op in ACTIONS)
        changes = " ".join(
            f"WHEN '{op}' THEN {text_array([writer.change(op) for writer in self._columns.values()])}"
            for op in ACTIONS
        )
        key_parts = ",\n                ".join(
            self._current_key_part(writer, row) for row in "on" for writer in self._key
        )
        return f"""
        DECLARE
            is_restored boolean :=
                NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attisdropped);
            known text[] :=
                CASE WHEN is_restored THEN {self._identities(restored=True)} ELSE {self._identities()} END;
        BEGIN
            EXECUTE format(
                CASE TG_OP {statements} END,
                (SELECT string_agg(coalesce(
                    (CASE TG_OP {changes} END)[array_position(known, ({IDENTITY}) COLLATE "default")],
                    format(CASE TG_OP
                        WHEN 'UPDATE'
                        THEN 'CASE WHEN o.%1$I::text IS DISTINCT FROM n.%1$I::text THEN %2$L ELSE '''' END'
                        ELSE '%2$L'
                    END, attname, ',' || to_json(attname) || ':{HIDDEN}')
                 ), ', ' ORDER BY attnum) {_COLUMNS}),
                {key_parts},
                {self._current_tenant("o")}, {self._current_tenant("n")}{self._current_update_action()})
            USING {", ".join(_NAMED)};
        END;"""

    def _for_format(self, operation: str) -> str:
        """The INSERT as a template for format(), which takes the changes, keys, tenants and action."""
        # NUL stands for a placeholder's percent sign until the statement's own are escaped.
        changes, *parts, old_tenant, new_tenant, action = (
            f"\0{n}$s" for n in range(1, 2 * len(self._key) + 5)
        )
        old_key, new_key = parts[: len(self._key)], parts[len(self._key) :]
        row = RowSQL(self._record_id(old_key), self._record_id(new_key), joined(changes))
        if self._spec.tenant:
            row = row._replace(old_tenant=old_tenant, new_tenant=new_tenant)
        if self._spec.soft_delete and operation == "UPDATE":
            row = row._replace(update_action=action)
        statement = self._entries.about_rows(operation, row, _NUMBERED, may_be_cascade=True)
        return statement.replace("%", "%%").replace("\0", "%")

    def _current_key_part(self, writer: ColumnWriter, row: str) -> str:
        """SQL that finds a key column in a table that has changed, and gives the SQL for its value in `row`.

        Any one sign could point at a secret: a restore renumbers columns, and a migration can give the key's
        name or the primary key to another column. So two of the three signs must agree.
        """
        key = writer.column
        number = f"CASE WHEN is_restored THEN {key.restored_number} ELSE {key.number} END"
        template = literal(f"{self._schema.replace('%', '%%')}.admin_audit_key({row}.%I::text)")
        has_name = f"attname = {literal(key.name)}"
        return f"""coalesce((
                    SELECT CASE WHEN {has_name} AND atttypid::regtype::text = {literal(key.declared_type)}
                                THEN {literal(writer.key_part(row))} ELSE format({template}, attname) END
                    {_COLUMNS} AND 2 <= ({has_name})::int
                        + (attnum = {number})::int
                        + EXISTS (SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND contype = 'p'
                                  AND attnum = ANY (conkey) AND cardinality(conkey) = {len(self._key)})::int
                    ORDER BY {has_name} DESC LIMIT 1), 'NULL')"""
