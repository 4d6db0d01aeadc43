"""Keeps a record's entries in the order of its changes on PostgreSQL.

A statement's entries are written after the app's own AFTER triggers, whose writes are so logged first.
But PostgreSQL evaluates a trigger's WHEN clause as soon as the statement has changed its rows. So a
trigger that never fires notes that time, and the entries take it if a nested write was logged since.
The rows were locked by then, so no other transaction's entry about them can lie in between.

The notes are settings that end with the transaction: one for each table, event and depth of triggers.
"""

import hashlib

from litestar_audit.capture.postgres.value_sql import Helper

NOTE = "admin_audit_note_time"
NEVER_CALLED = "admin_audit_never_called"

_NESTED = "litestar_audit.nested_write"
# A note is a count of microseconds since 1970.
_NOW = "(date_part('epoch', clock_timestamp()) * 1000000)::bigint::text"
_NOTE_LENGTH = 16

ORDER_HELPERS = (
    Helper(NEVER_CALLED, "", "trigger", "BEGIN RETURN NULL; END", "VOLATILE"),
    Helper(
        NOTE,
        "setting text",
        "boolean",
        f"""
        BEGIN
            -- The note before is kept, because a cascade and a nested statement can share a depth.
            setting := setting || pg_trigger_depth()::text;
            RETURN set_config(
                setting, concat({_NOW}, left(current_setting(setting, true), {_NOTE_LENGTH})), true) IS NULL;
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
            note text := left(coalesce(cascade_note, own_note), {_NOTE_LENGTH});
            nested_write text := current_setting('{_NESTED}', true);
        BEGIN
            PERFORM set_config(setting || depth, '', true),
                set_config(setting || (depth - 1), substr(own_note, {_NOTE_LENGTH + 1}), true);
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


def note_setting(model: str) -> str:
    """How the names of a table's notes begin. The event and the depth follow."""
    return f"litestar_audit.written_{hashlib.sha256(model.encode()).hexdigest()[:12]}_"


def declarations(model: str) -> str:
    """Declares `cascade_note`, which is NULL unless a foreign key made the change, and `noted_time`."""
    return f"""note_setting text := '{note_setting(model)}' || TG_OP;
    -- A foreign key's action runs inside a trigger, and so leaves its note one level deeper.
    cascade_note text := nullif(current_setting(note_setting || pg_trigger_depth(), true), '');
    noted_time timestamptz;"""


def read_note(schema: str) -> str:
    """Sets `noted_time` if the entries must go before those of nested writes."""
    return f"""IF cascade_note IS NOT NULL OR pg_trigger_depth() > 1
        OR current_setting('{_NESTED}', true) <> ''
    THEN
        noted_time := {schema}.admin_audit_noted_time(note_setting, cascade_note);
    END IF;"""
