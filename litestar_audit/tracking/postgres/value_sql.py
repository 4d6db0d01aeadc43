"""The functions that format and mask values for the triggers on PostgreSQL, as `core.json_values` does."""

from typing import NamedTuple

from litestar_audit.core import limits
from litestar_audit.core.changes import PART_KEY, PART_MARK
from litestar_audit.tracking.postgres.masking_sql import (
    BETWEEN_DOCUMENTS,
    scanning_body,
    walking_body,
    without_nul,
)
from litestar_audit.tracking.shared_sql import cut_mark, cut_sql

# Types that need a format of our own, by their name in pg_type.
FORMATTED_TYPES = ("timestamp", "timestamptz", "time", "interval", "bytea")


class Helper(NamedTuple):
    """One SQL function that the trigger functions of all tables share."""

    name: str
    arguments: str
    returns: str
    body: str
    volatility: str = "STABLE"


def _clock(value: str, pattern: str, zone: str = "") -> str:
    text = f"replace(to_char({value}, '{pattern}'), '.000000', '')"
    return f"""coalesce('"' || {text} || '{zone}"', to_json(value)::text, 'null')"""


def _formatter(type: str, expression: str) -> Helper:
    return Helper("admin_audit_spell", f"value {type}", "text", f"BEGIN RETURN {expression}; END")


def _quoted(text: str) -> str:
    return f"coalesce(to_json({text})::text, 'null')"


def _is_long(text: str) -> str:
    # Bytes are counted at once, and characters one by one.
    return f"(octet_length({text}) > {limits.VALUE} AND length({text}) > {limits.VALUE})"


def _has_code_escape(document: str) -> str:
    # The search for one character is the quicker, and mostly settles it.
    return rf"(strpos({document}, E'\\') > 0 AND strpos({document}, E'\\u') > 0)"


def helpers(schema: str) -> list[Helper]:
    """The shared functions, to be installed in `schema`.

    Their arguments `added` and `exempt` are the names in the user's `Masking`, as `name_pattern` gives them.
    During a rolling deploy the older version puts its own functions back, so a function whose arguments or
    results change needs a new name.
    """
    moment = 'YYYY-MM-DD"T"HH24:MI:SS.US'
    hex_digits = f"chr(92) || 'x' || encode(substr(value, 1, {limits.VALUE}), 'hex')"
    elements = " ".join(
        f"WHEN '{type}' THEN {schema}.admin_audit_spell((value #>> '{{}}')::{type})"
        for type in FORMATTED_TYPES
    )
    return [
        _formatter("text", _quoted(cut_sql("value", limits.VALUE))),
        _formatter("timestamp", _clock("value", moment)),
        _formatter("timestamptz", _clock("value AT TIME ZONE 'UTC'", moment, "+00:00")),
        _formatter("time", _clock("value", "HH24:MI:SS.US")),
        _formatter("interval", _quoted("'PT' || trim_scale(extract(epoch FROM value)::numeric) || 'S'")),
        _formatter("bytea", _quoted(cut_sql(hex_digits, limits.VALUE, "2 + 2 * length(value)::bigint"))),
        Helper(
            "admin_audit_key",
            "value text",
            "text",
            f"BEGIN RETURN {cut_sql('value', limits.NAME)}; END",
        ),
        Helper(
            "admin_audit_elements",
            "value jsonb, element text",
            "jsonb",
            f"""
            BEGIN
                IF jsonb_typeof(value) = 'array' THEN
                    RETURN (SELECT coalesce(jsonb_agg({schema}.admin_audit_elements(item, element)), '[]')
                            FROM jsonb_array_elements(value) AS item);
                END IF;
                RETURN (CASE element {elements} END)::jsonb;
            END""",
        ),
        Helper(
            "admin_audit_mask", "document jsonb, added text[], exempt text[]", "jsonb", walking_body(schema)
        ),
        Helper(
            "admin_audit_mask_text", "documents text, added text[], exempt text[]", "text", scanning_body()
        ),
        Helper(
            "admin_audit_json",
            "value text, added text[], exempt text[]",
            "text",
            f"""
            DECLARE
                masked text;
            BEGIN
                IF value IS NULL THEN
                    RETURN 'null';
                ELSIF {_is_long("value")} THEN
                    -- A part of a document cannot be masked, so none of it is kept.
                    RETURN to_json({cut_mark("length(value)")})::text;
                ELSIF NOT {_has_code_escape("value")} THEN
                    masked := {schema}.admin_audit_mask_text(value, added, exempt);
                    IF masked IS NOT NULL THEN
                        RETURN masked;
                    END IF;
                END IF;
                BEGIN
                    value := {without_nul("value")}::jsonb::text;
                    RETURN coalesce(
                        {schema}.admin_audit_mask_text(value, added, exempt),
                        {schema}.admin_audit_mask(value::jsonb, added, exempt)::text);
                EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                    -- jsonb cannot hold it, so its secrets cannot be found.
                    RETURN '"***"';
                END;
            END""",
        ),
        *_document_helpers(schema),
        Helper(
            "admin_audit_differ",
            "earlier text, later text",
            "boolean",
            """
            BEGIN
                IF earlier IS NOT DISTINCT FROM later THEN
                    RETURN false;
                END IF;
                BEGIN
                    RETURN earlier::jsonb IS DISTINCT FROM later::jsonb;
                EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                    RETURN true;
                END;
            END""",
        ),
    ]


def _document_helpers(schema: str) -> list[Helper]:
    def masked(document: str) -> str:
        return f"{schema}.admin_audit_json({document}, added, exempt)"

    def part(document: str, other: str) -> str:
        return f"""(
                            SELECT coalesce(jsonb_object_agg(key, CASE
                                WHEN length(value::text) > {limits.VALUE}
                                THEN to_jsonb({cut_mark("length(value::text)")}) ELSE value
                            END), '{{}}') || jsonb_build_object('{PART_KEY}', '{PART_MARK}')
                            FROM jsonb_each({document}) WHERE value IS DISTINCT FROM {other} -> key)"""

    return [
        Helper(
            "admin_audit_json_change",
            "earlier text, later text, added text[], exempt text[]",
            "text",
            f"""
            DECLARE
                both_masked text;
            BEGIN
                IF {_is_long("earlier")} OR {_is_long("later")} THEN
                    DECLARE
                        was jsonb; became jsonb; old_part text; new_part text;
                    BEGIN
                        was := earlier::jsonb;
                        became := later::jsonb;
                        IF jsonb_typeof(was) = 'object' AND jsonb_typeof(became) = 'object' THEN
                            old_part := {part("was", "became")};
                            new_part := {part("became", "was")};
                            earlier := CASE WHEN length(old_part) > {limits.VALUE}
                                THEN earlier ELSE old_part END;
                            later := CASE WHEN length(new_part) > {limits.VALUE}
                                THEN later ELSE new_part END;
                        END IF;
                    EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                        -- jsonb cannot hold a document, so the long one is stored as a mark of its length.
                        NULL;
                    END;
                ELSIF NOT ({_has_code_escape("earlier")} OR {_has_code_escape("later")}) THEN
                    -- Both mostly have the same keys, so one scan costs far less than two.
                    both_masked := {schema}.admin_audit_mask_text(
                        earlier || {BETWEEN_DOCUMENTS} || later, added, exempt);
                    IF both_masked IS NOT NULL THEN
                        RETURN concat('{{"old":', replace(both_masked, {BETWEEN_DOCUMENTS}, ',"new":'), '}}');
                    END IF;
                END IF;
                RETURN concat('{{"old":', {masked("earlier")}, ',"new":', {masked("later")}, '}}');
            END""",
        ),
        Helper(
            "admin_audit_valid_json",
            "value text",
            "text",
            """
            BEGIN
                RETURN value::json::text;
            EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                -- Text that is not JSON cannot be searched for secrets.
                RETURN '"***"';
            END""",
        ),
        Helper(
            "admin_audit_xml",
            "value text, added text[], exempt text[]",
            "text",
            f"""
            DECLARE
                words jsonb := (
                    SELECT coalesce(jsonb_object_agg(word, 0), '{{}}')
                    FROM regexp_split_to_table(left(value, {limits.VALUE}), '[[:space:]<>/=:"'']+') AS word);
            BEGIN
                -- A secret's name can be an element, an attribute or a value, so all of the text is masked.
                IF {schema}.admin_audit_mask(words, added, exempt) <> words THEN
                    RETURN '"***"';
                END IF;
                RETURN {schema}.admin_audit_spell(value);
            END""",
        ),
    ]
