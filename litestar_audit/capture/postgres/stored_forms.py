"""Turns a logged value into the text that PostgreSQL reads as the column's value."""

import json
from datetime import timedelta
from typing import Any

import msgspec

from litestar_audit.capture.logged_values import Verbatim, interval_of, json_text
from litestar_audit.capture.stored_forms import EPOCH, UUID_TEXT, StoredForm
from litestar_audit.capture.table_catalog import Column
from litestar_audit.tracking.plan import ColumnRule

# PostgreSQL counts a month as this long.
_MONTH = timedelta(days=30)


class PostgresForm(StoredForm):
    def __init__(self, rule: ColumnRule, column: Column) -> None:
        super().__init__(rule, column.is_required)
        self._rule = rule
        self._family = column.family
        self._element = column.family.removeprefix("_")
        self._is_array = column.family.startswith("_")
        self.is_json = not self._is_array and (rule.holds_json or column.family in ("json", "jsonb"))
        self.may_mask_whole = self.is_json or self._is_array or column.family in ("xml", "record", "hstore")

    def note(self, value: Any) -> str | None:
        if self._family == "interval" and (span := interval_of(value)) and abs(span) >= _MONTH:
            return "The log spells an interval in seconds. It is written in days and hours, never in months."
        return super().note(value)

    def _stored(self, value: Any) -> str:
        if self.is_json:
            text = json_text(value)
        elif self._family == "_xml":
            text = str(value)
        elif is_read_from_json(self._family):
            text = json.dumps(self._with_members(value)) if self._members else json_text(value)
        elif self._family == "hstore" and isinstance(value, dict):
            text = ",".join(f"{_quoted(key)}=>{_quoted(item)}" for key, item in value.items())
        elif self._is_array:
            text = self._array(value)
        else:
            text = self._single(value)
        if "\0" in text:
            raise ValueError("PostgreSQL's text cannot hold NUL.")
        return text

    def _with_members(self, value: Any) -> Any:
        return [*map(self._with_members, value)] if isinstance(value, list) else self._member(value)

    def _array(self, value: Any) -> str:
        if not isinstance(value, list):
            raise ValueError("The column holds arrays.")
        if self._element in ("json", "jsonb"):
            return self._documents(json_text(value), self._rule.dimensions or 1)
        if isinstance(value, Verbatim) and not self._members:
            value = json.loads(value.text, parse_float=str, parse_int=str)
        items = (
            self._array(item)
            if isinstance(item, list)
            else _quoted(None if item is None else self._single(item))
            for item in value
        )
        return "{" + ",".join(items) + "}"

    def _documents(self, text: str, dimensions: int) -> str:
        if not dimensions or not text.startswith("["):
            return _quoted(None if text == "null" else text)
        items = msgspec.json.decode(text, type=list[msgspec.Raw])
        return "{" + ",".join(self._documents(bytes(item).decode(), dimensions - 1) for item in items) + "}"

    def _single(self, value: Any) -> str:
        value, storage = self._member(value), self._rule.storage
        if isinstance(value, dict | list):
            raise ValueError("The column holds no documents.")
        if not isinstance(value, str):
            return str(value) if type(value) is int else json_text(value)
        if self._element in ("interval", "timestamp") and (span := interval_of(value)) is not None:
            if self._element == "timestamp":
                return (EPOCH + span).isoformat()
            # The drivers split an interval into days and a time of day in the same way.
            return f"{span.days:+} days +{span.seconds}.{span.microseconds:06} seconds"
        if storage and storage.kind == "uuid" and UUID_TEXT.fullmatch(value):
            if self._element == "bytea":
                return "\\x" + value.replace("-", "")
            return value.replace("-", "") if storage.form == "hex" else value
        return value


def is_read_from_json(family: str) -> bool:
    """Whether only the database knows enough of a type to turn its JSON into a value."""
    return family in ("record", "_other")


def _quoted(text: str | None) -> str:
    return "NULL" if text is None else '"' + str(text).replace("\\", "\\\\").replace('"', '\\"') + '"'
