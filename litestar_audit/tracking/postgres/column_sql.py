"""SQL for one column's part of an entry on PostgreSQL: its change, or its part of the record id."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from litestar_audit.core.masking import MASK
from litestar_audit.tracking.postgres.masking_sql import name_pattern
from litestar_audit.tracking.postgres.value_sql import FORMATTED_TYPES
from litestar_audit.tracking.shared_sql import identifier
from litestar_audit.tracking.table_description import Storage
from litestar_audit.tracking.trigger_spec import ColumnRule, TriggerSpec


def converted(storage: Storage, type: str, value: str, schema: str) -> str | None:
    """SQL for the JSON of `value`, or None if the usual format of `type`, its name in pg_type, is right.

    A value that is not in the expected form is formatted as it is, so that no write fails because of it.
    """
    formatter = f"{schema}.admin_audit_spell"
    if storage.kind == "uuid" and type in ("bytea", "bpchar", "varchar", "text"):
        digits, as_is = f"{value}::text", f"{value}::text"
        if type == "bytea":
            digits, as_is = f"encode({value}, 'hex')", value
        return (
            f"""CASE WHEN {digits} COLLATE "C" ~ '^[0-9a-fA-F]{{32}}$' THEN to_json({digits}::uuid)::text """
            f"ELSE {formatter}({as_is}) END"
        )
    if storage.form == "epoch" and type == "timestamp":
        interval = f"{value} - 'epoch'::timestamp"
        return f"CASE WHEN isfinite({value}) THEN {formatter}({interval}) ELSE {formatter}({value}) END"
    if storage.kind == "float" and type == "numeric":
        return f"coalesce(to_json({value})::text, 'null')"
    if storage.kind == "time" and type == "timetz":
        # PostgreSQL leaves out the minutes of a zone when they are zero.
        zone = f"regexp_replace(substring({value}::text FROM '[-+].*'), '(?<=^...)$', ':00')"
        return f"""coalesce(rtrim({formatter}({value}::time), '"') || {zone} || '"', 'null')"""
    return None


# SQL for the text that identifies a column. It includes the column's position, so that a secret column
# which is renamed to the name of a dropped column is not mistaken for the dropped one.
IDENTITY = "attnum || ' ' || attname || ' ' || atttypid::regtype"
HIDDEN = json.dumps({"old": MASK, "new": MASK}, separators=(",", ":"))

_NATIVE = ("int2", "int4", "int8", "bool", "uuid", "float4", "float8", "date")
_TEXTS = ("text", "varchar", "bpchar")
_JSON_PIECE = r'"(?:[^"\\]|\\.)*"|[^"]+'


class PostgresColumn(NamedTuple):
    """A column as PostgreSQL's catalog has it.

    Attributes:
        number: Its number in the catalog, which counts dropped columns too.
        restored_number: The number that it gets in a restored dump, which leaves dropped columns out.
        name: Its name.
        declared_type: Its own type, as `IDENTITY` formats it.
        exact_type: Its own type, with any precision that rounds its values.
        type: The name in pg_type of the type beneath any domains. A leading `_` marks an array. A type that
            is not built in is "enum", "record" if its values have keys, or else "other".
        is_virtual: Whether it is computed when it is read, so that triggers see no value.
    """

    number: int
    restored_number: int
    name: str
    declared_type: str
    exact_type: str
    type: str
    is_virtual: bool

    def identity(self, *, restored: bool = False) -> str:
        """What `IDENTITY` gives for this column, now or in a restored dump."""
        return f"{self.restored_number if restored else self.number} {self.name} {self.declared_type}"

    @property
    def follows_session(self) -> bool:
        """Whether the text of its values may depend on settings such as the time zone."""
        fixed = (*_NATIVE, *_TEXTS, *FORMATTED_TYPES, "numeric", "json", "jsonb", "enum", "inet")
        return self.type.removeprefix("_") not in fixed

    @property
    def hides_documents(self) -> bool:
        """Whether JSON that is kept in this column cannot be searched for secrets."""
        return self.type == "bytea" or (self.type.startswith("_") and self.type not in ("_json", "_jsonb"))


def literal(text: str | None) -> str:
    """`text` as an SQL string that means the same under any server setting, or NULL for None."""
    if text is None:
        return "NULL"
    quoted = "'" + text.replace("'", "''") + "'"
    return "E" + quoted.replace("\\", "\\\\") if "\\" in text else quoted


def text_array(texts: Sequence[str]) -> str:
    """`texts` as an SQL array."""
    return f"ARRAY[{', '.join(map(literal, texts))}]::text[]"


def joined(parts: str) -> str:
    """SQL for the list `parts` as one text. A chain of `||` would copy the text once for each column."""
    return f"array_to_string(ARRAY[{parts}]::text[], '')"


class ColumnWriter:
    """Writes SQL about one column of the rows `o` and `n`, the old and the new. `schema` is the log's."""

    def __init__(self, schema: str, spec: TriggerSpec, column: PostgresColumn, rule: ColumnRule) -> None:
        self.column = column
        self._schema = schema
        self._rule = rule
        self._is_json_as_text = rule.holds_json and column.type in (*_TEXTS, "other")
        self._is_json = self._is_json_as_text or column.type in ("json", "jsonb")
        added = text_array([name_pattern(name) for name in spec.added_names])
        exempt = text_array([f"^{name_pattern(name)}$" for name in spec.exempt_names])
        self._masking = f"{added}, {exempt}"

    def change(self, operation: str) -> str:
        """SQL for this column's part of `changes`, with a leading comma."""
        if self._rule.mode == "skip":
            return "''"
        name = f",{json.dumps(self._rule.field, ensure_ascii=False)}:"
        if self._rule.mode == "mask":
            text = literal(name + HIDDEN)
        elif self._is_json and operation == "UPDATE":
            documents = f"{self._document('o')}, {self._document('n')}"
            text = f"{literal(name)} || {self._schema}.admin_audit_json_change({documents}, {self._masking})"
        else:
            before = "'null'" if operation == "INSERT" else self._formatted("o")
            after = "'null'" if operation == "DELETE" else self._formatted("n")
            opening = literal(name + '{"old":')
            text = f"""concat({opening}, {before}, ',"new":', {after}, '}}')"""
        return f"CASE WHEN {self._differs()} THEN {text} ELSE '' END" if operation == "UPDATE" else text

    def key_part(self, row: str) -> str:
        """SQL for this column's value in `row` as a record id, or as one part of it."""
        value, type = self._value(row), self.column.type
        if type in ("int2", "int4", "int8", "uuid"):
            return value
        if type in ("float4", "float8"):
            return f"{value}::text || CASE WHEN {value}::text ~ '^-?[0-9]+$' THEN '.0' ELSE '' END"
        if self._is_json or self._converted(row) or type not in ("text", "varchar"):
            value = f"{self._formatted(row)}::json #>> '{{}}'"
        return f"{self._schema}.admin_audit_key({value})"

    def _value(self, row: str) -> str:
        return f"{row}.{identifier(self.column.name)}"

    def _document(self, row: str) -> str:
        text = f"{self._value(row)}::text"
        if not self._is_json_as_text:
            return text
        # A function takes on its argument's collation, and some collations cannot be searched.
        return f'{self._schema}.admin_audit_valid_json({text} COLLATE "C")'

    def _differs(self) -> str:
        old, new, type = self._value("o"), self._value("n"), self.column.type
        if type == "json":
            return f"{self._schema}.admin_audit_differ({old}::text, {new}::text)"
        if type.removeprefix("_") in (*_NATIVE, *FORMATTED_TYPES, "numeric", "jsonb"):
            return f"{old} IS DISTINCT FROM {new}"
        # By bytes: a type may have no equality, or one that ignores letter case.
        return f'{old}::text COLLATE "C" IS DISTINCT FROM {new}::text'

    def _converted(self, row: str) -> str | None:
        """SQL for the value's JSON, if the ORM stores it in another form than Python has it."""
        if (storage := self._rule.storage) is None:
            return None
        if storage.members:
            return self._members(row, storage.members)
        return converted(storage, self.column.type, self._value(row), self._schema)

    def _members(self, row: str, members: Sequence[tuple[str, str]]) -> str:
        value = self._value(row)
        if not self.column.type.startswith("_"):
            cases = " ".join(f"WHEN {literal(stored)} THEN {literal(logged)}" for stored, logged in members)
            unknown = f"{self._schema}.admin_audit_spell({value}::text)"
            return f'CASE {value}::text COLLATE "C" {cases} ELSE {unknown} END'
        # The array's JSON is split into its strings and what lies between them, at any depth of nesting.
        cases = " ".join(
            f"WHEN {literal(json.dumps(stored, ensure_ascii=False))} THEN {literal(logged)}"
            for stored, logged in members
        )
        pieces = f"regexp_matches(to_json({value})::text, {literal(_JSON_PIECE)}, 'g')"
        document = (
            f"(SELECT string_agg(CASE p.piece[1] {cases} ELSE p.piece[1] END, '' ORDER BY p.place) "
            f"FROM {pieces} WITH ORDINALITY AS p(piece, place))"
        )
        return f"{self._schema}.admin_audit_json({document}, {self._masking})"

    def _formatted(self, row: str) -> str:
        if (text := self._converted(row)) is not None:
            return text
        schema, value, type = self._schema, self._value(row), self.column.type
        element_type = type.removeprefix("_")
        if type in _NATIVE:
            return f"coalesce(to_json({value})::text, 'null')"
        if type in FORMATTED_TYPES:
            return f"{schema}.admin_audit_spell({value})"
        if self._is_json:
            document = self._document(row)
        elif element_type == "xml":
            return f"{schema}.admin_audit_xml({value}::text, {self._masking})"
        elif type == "_numeric":
            document = f"to_json({value}::text[])::text"
        elif element_type in FORMATTED_TYPES:
            document = f"{schema}.admin_audit_elements(to_jsonb({value}), '{element_type}')::text"
        elif type.startswith("_") or type == "record":
            document = f"to_json({value})::text"
        else:
            return f"{schema}.admin_audit_spell({value}::text)"
        return f"{schema}.admin_audit_json({document}, {self._masking})"
