"""SQL that turns a value as SQLAlchemy stores it on PostgreSQL into the JSON of Python's value."""

from litestar_audit.tracking.table_description import Storage


def converted(storage: Storage, type: str, value: str, schema: str) -> str | None:
    """SQL for the JSON of `value`, or None if the usual spelling of `type`, its name in pg_type, is right.

    A value that is not in the expected form is spelled as it is, so that no write fails because of it.
    """
    spell = f"{schema}.admin_audit_spell"
    if storage.kind == "uuid" and type in ("bytea", "bpchar", "varchar", "text"):
        digits, as_is = f"{value}::text", f"{value}::text"
        if type == "bytea":
            digits, as_is = f"encode({value}, 'hex')", value
        return (
            f"""CASE WHEN {digits} COLLATE "C" ~ '^[0-9a-fA-F]{{32}}$' THEN to_json({digits}::uuid)::text """
            f"ELSE {spell}({as_is}) END"
        )
    if storage.form == "epoch" and type == "timestamp":
        interval = f"{value} - 'epoch'::timestamp"
        return f"CASE WHEN isfinite({value}) THEN {spell}({interval}) ELSE {spell}({value}) END"
    if storage.kind == "float" and type == "numeric":
        return f"coalesce(to_json({value})::text, 'null')"
    if storage.kind == "time" and type == "timetz":
        # PostgreSQL leaves out the minutes of a zone when they are zero.
        zone = f"regexp_replace(substring({value}::text FROM '[-+].*'), '(?<=^...)$', ':00')"
        return f"""coalesce(rtrim({spell}({value}::time), '"') || {zone} || '"', 'null')"""
    return None
