"""SQL that formats and masks values for the triggers on SQLite, as `core.json_values` does.

Only built-in functions are used, since any client of the file runs the triggers. Piccolo parses the
schema again for each query, so a trigger holds only the branches that its table's types need.
"""

import hashlib
import json
from collections.abc import Callable, Iterable
from typing import NamedTuple

from litestar_audit.core import limits
from litestar_audit.core.changes import PART_KEY, PART_MARK
from litestar_audit.tracking.shared_sql import cut_mark, cut_sql, members_as_text
from litestar_audit.tracking.sqlite.masking_sql import MASKED, masked_document
from litestar_audit.tracking.table_description import Storage
from litestar_audit.tracking.trigger_spec import ColumnRule, TriggerSpec


class Conversion(NamedTuple):
    """How to format one form of stored value. SQLite lets any column hold a value of any other form too.

    Attributes:
        applies: Given the SQL for a value, SQL that is true if the value has this form.
        text: Given the SQL for such a value and the column's scale, SQL for its text.
    """

    applies: Callable[[str], str]
    text: Callable[[str, int | None], str]


def conversion_name(storage: Storage) -> str:
    """The name of the `ValueFormat` for a column that is neither JSON nor an enum."""
    if storage.kind == "decimal" and storage.scale is not None:
        return "rounded"
    if storage.kind == "interval":
        return "interval" if storage.form == "epoch" else "plain"
    return storage.kind if storage.kind in (*CONVERSIONS, "boolean", "decimal") else "plain"


def _is_uuid(value: str) -> str:
    is_hex = f"length({value}) = 32 AND {value} NOT GLOB '*[^0-9a-fA-F]*'"
    return f"iif(typeof({value}) = 'blob', length({value}) = 16, {is_hex})"


def _uuid(value: str, scale: int | None) -> str:
    digits = f"iif(typeof({value}) = 'blob', hex({value}), {value})"
    groups = (f"substr({digits}, {place})" for place in ("1, 8", "9, 4", "13, 4", "17, 4", "21"))
    return f"lower(printf('%s-%s-%s-%s-%s', {', '.join(groups)}))"


def _is_number(value: str) -> str:
    return f"typeof({value}) IN ('integer', 'real') AND {value} NOT IN (9e999, -9e999)"


def _rounded(value: str, scale: int | None) -> str:
    # SQLite keeps digits beyond the scale, which SQLAlchemy rounds off when it reads the value.
    zeros = "." + "0" * scale if scale and scale > 0 else ""
    # A float's sixteenth digit is noise, so the shorter text of its first fifteen is padded if it fits.
    text = f"CAST({value} AS TEXT)"
    places = f"length({text}) - instr({text}, '.')"
    return f"""CASE WHEN typeof({value}) = 'integer' THEN {value} || '{zeros}'
        WHEN {text} NOT GLOB '*e*' AND {places} <= {scale} THEN {text} || substr('{zeros}', 2 + {places})
        ELSE printf('%.{max(scale or 0, 0)}f', {_nearest(value, max(scale or 0, 0))}) END"""


# Up to this scale, the product of a power of ten and half of a float's bits is exact.
_EXACT_SCALE = 11


def _nearest(value: str, scale: int) -> str:
    """SQL for the float `value`, rounded as Python does: by its exact value, and a tie to the even digit.

    SQLite's own rounding takes 0.125 up, and differs between its versions for 2.675.
    """
    if scale > _EXACT_SCALE:
        return value
    size, unit = f"abs({value})", f"1e{scale}"
    scaled = f"{size} * {unit}"
    whole = f"CAST({scaled} AS INTEGER)"
    # Dekker's product: the float is split in halves, to find what was rounded off `scaled`.
    high = f"({size} * 134217729 - ({size} * 134217729 - {size}))"
    excess = f"{scaled} - {whole} - 0.5 + ({high} * {unit} - {scaled} + ({size} - {high}) * {unit})"
    rounded = f"{whole} + coalesce(nullif({excess}, 0) > 0, {whole} % 2)"
    return f"iif({scaled} < 1e15, iif({value} < 0, -1, 1) * ({rounded}) / {unit}, {value})"


def _is_time(value: str) -> str:
    return f"typeof({value}) = 'text' AND length({value}) < 40 AND {value} GLOB '??:??:??*'"


def _is_timestamp(value: str) -> str:
    return f"typeof({value}) = 'text' AND length({value}) < 40 AND {value} GLOB '????-??-?? ??:??:??*'"


def _iso(value: str, scale: int | None) -> str:
    return f"replace(replace({value}, ' ', 'T'), '.000000', '')"


def _iso_in_utc(value: str, scale: int | None) -> str:
    # SQLAlchemy stores no zone, but another client may have.
    return f"{_iso(value, scale)} || iif(substr({value}, 20) GLOB '*[Z+-]*', '', '+00:00')"


def _whole_seconds(value: str) -> str:
    return f"strftime('%s', substr({value}, 1, 19))"


def _is_interval(value: str) -> str:
    return f"{_is_timestamp(value)} AND {_whole_seconds(value)} IS NOT NULL"


def _interval(value: str, scale: int | None) -> str:
    # Whole numbers, because a float would lose the microseconds of a long interval.
    micro = f"({_whole_seconds(value)} * 1000000 + CAST(substr({value} || '000000', 21, 6) AS INTEGER))"
    seconds = f"printf('%d.%06d', abs({micro}) / 1000000, abs({micro}) % 1000000)"
    return f"iif({value} < '1970-', 'PT-', 'PT') || rtrim(rtrim({seconds}, '0'), '.') || 'S'"


CONVERSIONS = {
    "uuid": Conversion(_is_uuid, _uuid),
    "rounded": Conversion(_is_number, _rounded),
    "time": Conversion(_is_time, _iso),
    "timestamp": Conversion(_is_timestamp, _iso),
    "timestamptz": Conversion(_is_timestamp, _iso_in_utc),
    "interval": Conversion(_is_interval, _interval),
}


_TYPES = {
    "BOOLEAN": "boolean",
    "NUMERIC": "decimal",
    "TIMESTAMP": "moment",
    "TIMESTAMPTZ": "moment",
    "SECONDS": "seconds",
    "JSON": "json",
    "JSONB": "json",
}


class ValueFormat(NamedTuple):
    """How a trigger writes a column's values.

    `name` is a value of `_TYPES`, a key of `CONVERSIONS`, "plain", "float", "enum" or "mask".
    """

    name: str
    scale: int | None = None
    dimensions: int = 0
    members: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, declared_type: str, rule: ColumnRule) -> "ValueFormat":
        """The format of a column that has `declared_type` in SQLite's catalog."""
        if rule.mode == "mask":
            return cls("mask")
        if rule.holds_json:
            return cls("json")
        if rule.storage and rule.storage.members:
            return cls("enum", members=rule.storage.members)
        if rule.storage and rule.storage.kind != "other":
            return cls(conversion_name(rule.storage), rule.scale)
        name = declared_type.upper().partition("(")[0].strip()
        if not name.startswith("ARRAY"):
            return cls(_TYPES.get(name, "plain"), rule.scale)
        element = _TYPES.get(name.removeprefix("ARRAY_"), "plain")
        return cls(element, rule.scale, rule.dimensions or 1)

    @property
    def label(self) -> str:
        """The SQL string by which a trigger tells this format from the others."""
        if self.members:
            return f"'enum {hashlib.sha256(json.dumps(self.members).encode()).hexdigest()[:12]}'"
        return f"'{self.name}{'' if self.scale is None else self.scale}{'[]' * self.dimensions}'"


def literal(text: str | None) -> str:
    """`text` as an SQL string, or NULL for None."""
    return "NULL" if text is None else "'" + text.replace("'", "''") + "'"


def as_text(value_format: ValueFormat, value: str, limit: int) -> str:
    """SQL for `value` as plain text of at most `limit` characters, which is how a record id is stored."""
    if value_format.members:
        return cut_sql(f"coalesce({_member(value, members_as_text(value_format.members))}, {value})", limit)
    if conversion := CONVERSIONS.get(value_format.name):
        text = cut_sql(conversion.text(value, value_format.scale), limit)
        return f"iif({conversion.applies(value)}, {text}, {_untyped_text(value, limit)})"
    typed = _typed_text(value_format, value)
    return _untyped_text(value, limit) if typed is None else cut_sql(typed, limit)


def as_json(formats: Iterable[ValueFormat], value: str, spec: TriggerSpec) -> str:
    """SQL for `value` as JSON text, in a query whose column `kind` holds the label of its format."""
    formats = sorted(set(formats), key=lambda value_format: value_format.label)
    branches = [f"WHEN kind = 'mask' THEN {MASKED}", f"WHEN {value} IS NULL THEN 'null'"]
    for value_format in formats:
        if value_format.dimensions or value_format.name == "json":
            branches.append(
                f"WHEN kind = {value_format.label} AND typeof({value}) IN ('text', 'blob') "
                f"THEN {_document(value_format, f'CAST({value} AS TEXT)', spec)}"
            )
        elif value_format.members:
            logged = _member(value, value_format.members)
            stored = ", ".join(literal(text) for text, _ in value_format.members)
            branches.append(f"WHEN kind = {value_format.label} AND {value} IN ({stored}) THEN {logged}")
        elif conversion := CONVERSIONS.get(value_format.name):
            branches.append(
                f"WHEN kind = {value_format.label} AND {conversion.applies(value)} "
                f"THEN json_quote({conversion.text(value, value_format.scale)})"
            )
        elif (typed := _typed_text(value_format, value)) is not None:
            held_as = "= 'text'" if value_format.name == "moment" else "IN ('integer', 'real')"
            text = typed if value_format.name == "boolean" else f"json_quote(substr({typed}, 1, 400))"
            branches.append(f"WHEN kind = {value_format.label} AND typeof({value}) {held_as} THEN {text}")
    return f"""CASE {" ".join(branches)}
        WHEN {value} IN (9e999, -9e999) THEN iif({value} > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof({value}) IN ('integer', 'real') THEN quote({value})
        ELSE json_quote({_untyped_text(value, limits.VALUE)}) END"""


def same_json(old: str, new: str) -> str:
    """SQL that is true if two documents differ only in spacing or in the order of their keys.

    Sorting their nodes is slow, so the usual changes are looked for first: a longer or shorter list of
    keys, or other values under the same keys in the same order.
    """
    outline = """(SELECT json_group_array(key) AS keys, total(atom + 0.0) AS numbers,
            group_concat(atom) FILTER (WHERE atom >= '') AS texts FROM json_tree({}))"""
    nodes = "SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree({})"
    left, right = nodes.format(old), nodes.format(new)
    return f"""CASE WHEN kind = 'json' AND typeof({old}) = 'text' AND typeof({new}) = 'text'
        AND length({old}) + length({new}) <= {4 * limits.VALUE} AND json_valid({old}) AND json_valid({new})
        AND (SELECT iif(a.keys = b.keys, a.numbers IS b.numbers AND a.texts IS b.texts,
                        length(a.keys) = length(b.keys))
             FROM {outline.format(old)} AS a, {outline.format(new)} AS b)
        THEN NOT EXISTS ({left} EXCEPT {right}) AND NOT EXISTS ({right} EXCEPT {left}) ELSE 0 END"""


def part_of(document: str, other: str) -> str:
    """SQL for the top-level keys of `document` that differ in `other`, if either object is too long to keep.

    Any other value is given as it is. So is a document whose part would be too long as well.
    """
    members = "SELECT key, type, value FROM json_each({})"
    are_objects = " AND ".join(
        f"json_valid({d}) AND ltrim({d}, char(9, 10, 13, 32)) GLOB '{{*'" for d in (document, other)
    )
    return f"""iif(kind = 'json' AND typeof({document}) = 'text' AND typeof({other}) = 'text'
        AND max(length({document}), length({other})) > {limits.VALUE} AND {are_objects},
        (SELECT iif(length(part) > {limits.VALUE}, {document}, part) FROM (
            SELECT json_group_object(key, CASE
                WHEN length(value) > {limits.VALUE} THEN {cut_mark("length(value)")}
                WHEN type IN ('object', 'array') THEN json(value)
                WHEN type IN ('true', 'false') THEN json(type)
                WHEN value IN (9e999, -9e999) THEN iif(value > 0, 'Infinity', '-Infinity')
                WHEN type = 'real' THEN json(quote(value))
                ELSE value END) AS part
            FROM ({members.format(document)} EXCEPT {members.format(other)}
                  UNION ALL SELECT '{PART_KEY}', 'text', '{PART_MARK}'))),
        {document})"""


def _member(value: str, members: Iterable[tuple[str, str]]) -> str:
    cases = " ".join(f"WHEN {literal(stored)} THEN {literal(text)}" for stored, text in members)
    return f"CASE {value} {cases} END"


def _typed_text(value_format: ValueFormat, value: str) -> str | None:
    if value_format.name == "boolean":
        return f"iif({value}, 'true', 'false')"
    if value_format.name == "moment":
        return f"replace({value}, ' ', 'T')"
    if value_format.name == "seconds":
        return f"'PT' || rtrim(rtrim(printf('%.6f', {value}), '0'), '.') || 'S'"
    if value_format.name == "decimal":
        # SQLite holds a decimal as a float, and does not round it to the declared scale.
        fixed = f"printf('%.{value_format.scale}f', {value})"
        text = f"CAST({value} AS TEXT)"
        places = f"14 - substr({text}, instr({text}, 'e') + 1)"
        plain = f"""CASE WHEN {text} GLOB '*e-*' THEN rtrim(printf('%.*f', min({places}, 340), {value}), '0')
            WHEN {text} GLOB '*e+*' THEN printf('%.0f', {value}) ELSE {text} END"""
        return f"iif({fixed} + 0 = {text} + 0, {fixed}, {plain})" if value_format.scale else plain
    if value_format.name == "float":
        # Like Python, use the fewest digits that read back as the same float.
        tries = (f"printf('%!.{digits}g', {value})" for digits in (15, 16, 17))
        return f"CASE {value} {' '.join(f'WHEN {text} + 0 THEN {text}' for text in tries)} ELSE {value} END"
    return None


def _untyped_text(value: str, limit: int) -> str:
    hex_digits = f"'\\x' || lower(hex(substr({value}, 1, {limit})))"
    # length() and substr() stop at a NUL, so the size in bytes is also checked to find an overlong text.
    size = f"length(CAST({value} AS BLOB))"
    length = f"iif({size} > {4 * limit} AND length({value}) <= {limit}, {size}, length({value}))"
    return f"""CASE typeof({value}) WHEN 'blob' THEN {cut_sql(hex_digits, limit, f"2 + 2 * length({value})")}
        ELSE {cut_sql(f"CAST({value} AS TEXT)", limit, length)} END"""


def _document(value_format: ValueFormat, text: str, spec: TriggerSpec) -> str:
    # A document that is cut or invalid cannot be searched for secrets, so none of it is kept.
    formatted = _elements(value_format, text) if value_format.dimensions else masked_document(text, spec)
    return f"""CASE WHEN length({text}) > {limits.VALUE} THEN json_quote({cut_mark(f"length({text})")})
        WHEN NOT json_valid({text}) THEN {MASKED} ELSE {formatted} END"""


def _elements(value_format: ValueFormat, text: str) -> str:
    if value_format.name == "moment":
        return f"replace(json({text}), ' ', 'T')"
    if value_format.name != "decimal":
        return f"json({text})"
    # A subquery for each dimension would overflow the parser's stack. So the text is split at its commas,
    # which leaves pieces such as `[[1.5`, and the number in each piece is reformatted.
    formatted = f"""replace(piece, digits, '"' || {_typed_text(value_format, "(digits + 0)")} || '"')"""
    return f"""iif({text} GLOB '*["{{]*', json({text}), (
        SELECT group_concat(iif(digits GLOB '[-0-9]*', {formatted}, piece))
        FROM (SELECT atom AS piece, trim(atom, '[]') AS digits
              FROM json_each('["' || replace(json({text}), ',', '","') || '"]'))))"""
