"""The functions that spell and mask values for the triggers on PostgreSQL, as `core.json_values` does."""

from typing import NamedTuple

from litestar_audit.capture.shared_sql import cut_mark, cut_sql
from litestar_audit.core import limits
from litestar_audit.core.document_parts import PART_KEY, PART_MARK
from litestar_audit.core.masking import HARMLESS, SEPARATORS, STEMS, WORDS

# Types that need a spelling of our own, by their name in pg_type.
SPELLED = ("timestamp", "timestamptz", "time", "interval", "bytea")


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


def _spelling(type: str, expression: str) -> Helper:
    return Helper("admin_audit_spell", f"value {type}", "text", f"BEGIN RETURN {expression}; END")


def _quoted(text: str) -> str:
    return f"coalesce(to_json({text})::text, 'null')"


def helpers(schema: str) -> list[Helper]:
    """The shared functions, to be installed in `schema`.

    Their arguments `added` and `exempt` are the names in the user's `Masking`, as regular expressions.
    During a rolling deploy the older version puts its own functions back, so a function whose arguments or
    results change needs a new name.
    """
    moment = 'YYYY-MM-DD"T"HH24:MI:SS.US'
    hex_digits = f"chr(92) || 'x' || encode(substr(value, 1, {limits.VALUE}), 'hex')"
    words = "|".join(
        f"(^|[^A-Za-z]){word}(?![a-z])|{word.title()}(?![a-z])|(^|[^A-Z]){word.upper()}(?=[A-Z][a-z]|[^A-Z]|$)"
        for word in WORDS
    )
    suspects = "|".join((*STEMS, *WORDS))
    elements = " ".join(
        f"WHEN '{type}' THEN {schema}.admin_audit_spell((value #>> '{{}}')::{type})" for type in SPELLED
    )
    return [
        _spelling("text", _quoted(cut_sql("value", limits.VALUE))),
        _spelling("timestamp", _clock("value", moment)),
        _spelling("timestamptz", _clock("value AT TIME ZONE 'UTC'", moment, "+00:00")),
        _spelling("time", _clock("value", "HH24:MI:SS.US")),
        _spelling("interval", _quoted("'PT' || trim_scale(extract(epoch FROM value)::numeric) || 'S'")),
        _spelling("bytea", _quoted(cut_sql(hex_digits, limits.VALUE, "2 + 2 * length(value)::bigint"))),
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
            "admin_audit_mask",
            "document jsonb, added text[], exempt text[]",
            "jsonb",
            f"""
            BEGIN
                IF jsonb_typeof(document) = 'array' THEN
                    RETURN (SELECT coalesce(jsonb_agg({schema}.admin_audit_mask(item, added, exempt)), '[]')
                            FROM jsonb_array_elements(document) AS item);
                ELSIF jsonb_typeof(document) <> 'object' THEN
                    RETURN document;
                END IF;
                RETURN (
                    SELECT coalesce(jsonb_object_agg(key, CASE
                        WHEN NOT squashed ~ ANY (exempt) AND (
                            regexp_replace(squashed, '{"|".join(HARMLESS)}', ' ', 'g') ~ '{"|".join(STEMS)}'
                            OR key COLLATE "C" ~ '{words}'
                            OR squashed ~ ANY (added))
                        THEN '"***"'
                        ELSE {schema}.admin_audit_mask(value, added, exempt)
                    END), '{{}}')
                    FROM jsonb_each(document),
                        translate(lower(key COLLATE "C"), '{SEPARATORS}', '') AS squashed);
            END""",
        ),
        Helper(
            "admin_audit_json",
            "value text, added text[], exempt text[]",
            "text",
            rf"""
            BEGIN
                IF length(value) > {limits.VALUE} THEN
                    -- A part of a document cannot be masked, so none of it is kept.
                    RETURN to_json({cut_mark("length(value)")})::text;
                ELSIF value IS NULL OR NOT (
                    added <> '{{}}' OR strpos(value, E'\\u') > 0
                    OR translate(lower(value COLLATE "C"), '{SEPARATORS}', '') ~ '{suspects}'
                ) THEN
                    RETURN coalesce(value, 'null');
                END IF;
                BEGIN
                    value := regexp_replace(
                        value, E'(?<!\\\\)((?:\\\\\\\\)*)\\\\u0000', E'\\1\\\\\\\\x00', 'g');
                    RETURN {schema}.admin_audit_mask(value::jsonb, added, exempt)::text;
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
            BEGIN
                IF length(earlier) > {limits.VALUE} OR length(later) > {limits.VALUE} THEN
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
