"""Turns a logged value into what the column's ORM stores for it on SQLite."""

import json
import math
import re
from decimal import Decimal
from typing import Any

from piccolo.utils.encoding import dump_json

from litestar_audit.capture.logged_values import Verbatim, interval_of
from litestar_audit.capture.sqlite.floats import logged_float
from litestar_audit.capture.stored_forms import EPOCH, UUID_TEXT, StoredForm
from litestar_audit.capture.table_catalog import Column
from litestar_audit.tracking.plan import ColumnRule
from litestar_audit.tracking.sqlite.value_sql import Spelling

_BYTES = re.compile(r"\\x(?P<digits>(?:[0-9a-f]{2})*)")
_DECIMAL = re.compile(r"-?\d+(\.\d+)?")
_MOMENT = re.compile(r"(?P<day>\d{4}-\d\d-\d\dT)?(?P<clock>\d\d:\d\d:\d\d)(?P<fraction>\.\d+)?(?P<zone>.*)")
_STRING_OR_SEPARATOR = re.compile(r'(?P<string>"(?:[^"\\]++|\\.)*+")|[,:]')
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}
_INTEGERS = range(-(2**63), 2**63)


class SQLiteForm(StoredForm):
    def __init__(self, rule: ColumnRule, column: Column) -> None:
        super().__init__(rule, column.is_required)
        self._spelling = Spelling.of(column.type, rule)
        self._form = rule.storage.form if rule.storage else "native"
        declared = column.type.upper()
        self._holds_text = any(word in declared for word in ("CHAR", "CLOB", "TEXT"))
        self._holds_bytes = any(word in declared for word in ("BLOB", "BYTEA", "BINARY"))
        # Only SQLAlchemy's columns have a `storage`.
        self._dump = json.dumps if rule.storage else dump_json
        self._is_spaced = " " in self._dump([0, 0])
        self.is_json = self._spelling.name == "json"
        self.may_mask_whole = self.is_json or self._spelling.dimensions > 0

    def _stored(self, value: Any) -> Any:
        if self.is_json:
            text = self._document(value)
            return text.encode() if self._holds_bytes else text
        if self._spelling.dimensions and isinstance(value, list):
            is_respelled = self._spelling.name in ("moment", "decimal")
            return self._dump(self._elements(value)) if is_respelled else self._document(value)
        if self._members and (member := self._member(value)) is not value:
            return member
        if isinstance(value, str):
            return self._from_text(value)
        if isinstance(value, float):
            return logged_float(value.text) if isinstance(value, Verbatim) else float(value)
        if not isinstance(value, int) or value not in _INTEGERS:
            raise ValueError("The column cannot hold such a value.")
        return int(value)

    def _document(self, value: Any) -> str:
        """The triggers take the spaces out of a document, so those that the ORM writes are put back."""
        if not isinstance(value, Verbatim):
            return self._dump(value)
        if not self._is_spaced:
            return value.text
        return _STRING_OR_SEPARATOR.sub(lambda match: match["string"] or f"{match[0]} ", value.text)

    def _elements(self, value: Any) -> Any:
        if isinstance(value, list):
            return [*map(self._elements, value)]
        if not isinstance(value, str):
            return value
        return float(value) if self._spelling.name == "decimal" else value.replace("T", " ")

    def _from_text(self, text: str) -> Any:
        name = self._spelling.name
        if name in ("decimal", "rounded") and _DECIMAL.fullmatch(text):
            number = Decimal(text)
            return int(number) if number == int(number) and int(number) in _INTEGERS else float(number)
        if name == "uuid" and UUID_TEXT.fullmatch(text) and self._form != "native":
            digits = text.replace("-", "")
            return bytes.fromhex(digits) if self._form == "bytes" else digits
        if name in ("seconds", "interval") and (span := interval_of(text)) is not None:
            return (
                span.total_seconds() if name == "seconds" else (EPOCH + span).isoformat(" ", "microseconds")
            )
        if name in ("moment", "time", "timestamp", "timestamptz") and (moment := _MOMENT.fullmatch(text)):
            if name == "moment":
                return text.replace("T", " ", 1)
            zone = "" if name == "timestamptz" and moment["zone"] == "+00:00" else moment["zone"]
            day = (moment["day"] or "").replace("T", " ")
            return f"{day}{moment['clock']}{moment['fraction'] or '.000000'}{zone}"
        if self._holds_text:
            return text
        if data := _BYTES.fullmatch(text):
            return bytes.fromhex(data["digits"])
        return _INFINITIES.get(text, text)
