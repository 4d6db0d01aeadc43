"""Reads what a SQLAlchemy column type stores on each database. It is a part of the adapter."""

import json
from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from typing import Any, cast
from uuid import UUID

from sqlalchemy import types
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.engine import Dialect
from sqlalchemy.types import TypeDecorator, TypeEngine

from litestar_audit.core.json_values import json_document
from litestar_audit.tracking.table_description import Choice, FieldDescription, FieldKind, Storage

_POSTGRES: Dialect = postgresql.base.PGDialect()  # type: ignore[no-untyped-call]
_SQLITE: Dialect = sqlite.base.SQLiteDialect()

# The first match counts, so a subclass stands before its base class.
_KINDS: dict[type[Any], FieldKind] = {
    types.Boolean: "boolean",
    types.Uuid: "uuid",
    types.JSON: "json",
    types.Integer: "integer",
    types.Float: "float",
    types.Numeric: "decimal",
    types.DateTime: "timestamp",
    types.Date: "date",
    types.Time: "time",
    postgresql.INTERVAL: "interval",
    types.LargeBinary: "bytes",
    types.BINARY: "bytes",
    types.VARBINARY: "bytes",
    types.String: "text",
}
# By package and name, so that none of the packages need be installed. Subclasses count too.
_HASHED_TYPES = {"advanced_alchemy": ("OneTimeCode", "PasswordHash"), "sqlalchemy_utils": ("PasswordType",)}
_ENCODED_TYPES = {
    "advanced_alchemy": ("EncryptedString", "EncryptedText", "TOTPSecret"),
    "sqlalchemy_utils": ("EncryptedType", "StringEncryptedType"),
    # A trigger cannot search a pickle for secrets.
    "sqlalchemy": ("PickleType",),
}


def describe_type(name: str, column: str, declared: TypeEngine[Any]) -> FieldDescription:
    """The field `name`, with all that follows from its column's type."""
    on_postgres, on_sqlite = _storage(declared, _POSTGRES), _storage(declared, _SQLITE)
    if on_postgres.kind == "uuid" and on_sqlite.kind in ("text", "bytes"):
        on_sqlite = _as_uuid(_layers(declared, _SQLITE)[-1])
    elif on_postgres.kind == "json" and on_sqlite.kind in ("text", "bytes"):
        on_sqlite = _as_json(on_sqlite)
    layers = [*_unwrapped(declared), *_layers(declared, _POSTGRES), *_layers(declared, _SQLITE)]
    encoded = any(_is_among(layer, _ENCODED_TYPES) for layer in layers)
    return FieldDescription(
        name=name,
        column=column,
        kind=on_postgres.kind,
        choices=_choices(_layers(declared, _POSTGRES)[-1]),
        scale=on_postgres.scale,
        dimensions=on_postgres.dimensions,
        secret=encoded or any(_is_among(layer, _HASHED_TYPES) for layer in layers),
        encoded=encoded,
        storage=on_postgres,
        sqlite_storage=on_sqlite,
    )


def _layers(declared: TypeEngine[Any], dialect: Dialect) -> list[TypeEngine[Any]]:
    """The type's variant for `dialect`, then each type that it wraps, down to that of a single value."""
    return list(_unwrapped(declared.dialect_impl(dialect), dialect))


def _unwrapped(outer: TypeEngine[Any], dialect: Dialect | None = None) -> Iterator[TypeEngine[Any]]:
    yield outer
    if isinstance(outer, TypeDecorator):
        yield from _unwrapped(outer.impl_instance, dialect)
    elif isinstance(outer, types.ARRAY):
        item = outer.item_type
        yield from _unwrapped(item.dialect_impl(dialect) if dialect else item, dialect)


def _is_among(layer: TypeEngine[Any], names: Mapping[str, Collection[str]]) -> bool:
    return any(
        base.__name__ in names.get(base.__module__.partition(".")[0], ()) for base in type(layer).__mro__
    )


def _storage(declared: TypeEngine[Any], dialect: Dialect) -> Storage:
    layers = _layers(declared, dialect)
    dimensions = sum(layer.dimensions or 1 for layer in layers if isinstance(layer, types.ARRAY))
    *wrappers, stored = layers
    storage = _plain_storage(stored, dialect)
    for wrapper in wrappers:
        if isinstance(wrapper, types.Interval):
            storage = Storage("interval", "epoch")
        elif isinstance(wrapper, TypeDecorator) and storage.kind in ("text", "bytes") and not dimensions:
            if _python_type(wrapper) is UUID:
                storage = _as_uuid(stored)
            elif _python_type(wrapper) in (dict, list) or "json" in type(wrapper).__name__.lower():
                storage = _as_json(storage)
    return storage._replace(dimensions=dimensions)


def _plain_storage(stored: TypeEngine[Any], dialect: Dialect) -> Storage:
    kind: FieldKind = next((kind for base, kind in _KINDS.items() if isinstance(stored, base)), "other")
    if isinstance(stored, types.Enum) and stored.enum_class is not None:
        members = {text: _json_value(member) for text, member in _members(stored).items()}
        are_numbers = all(type(value) is int for value in members.values())
        listed = tuple((text, json.dumps(value, ensure_ascii=False)) for text, value in members.items())
        return Storage("integer" if are_numbers else "text", members=listed)
    if isinstance(stored, types.Uuid):
        return Storage(kind, "native" if stored.native_uuid and dialect is _POSTGRES else "hex")
    if kind == "decimal" and isinstance(stored, types.Numeric):
        if dialect is _SQLITE:
            # SQLite keeps every digit, and these are the ones that SQLAlchemy reads.
            scale = stored.scale
            read = cast(Any, stored).result_processor(dialect, None) if stored.asdecimal else None
            if read and stored.decimal_return_scale is not None:
                # Older versions of SQLAlchemy ignore this argument, so the type is asked what it does.
                scale = len(str(read(1.0)).partition(".")[2])
        else:
            scale = 0 if stored.scale is None and stored.precision else stored.scale
        return Storage(kind, scale=scale) if stored.asdecimal else Storage("float")
    if isinstance(stored, types.DateTime) and stored.timezone:
        kind = "timestamptz"
    is_text = dialect is _SQLITE and kind in ("time", "timestamp", "timestamptz")
    return Storage(kind, "iso" if is_text else "native")


def _as_uuid(stored: TypeEngine[Any]) -> Storage:
    if not isinstance(stored, types.String):
        return Storage("uuid", "bytes")
    return Storage("uuid", "hex" if stored.length == 32 else "native")


def _as_json(storage: Storage) -> Storage:
    return storage if storage.members else Storage("json")


def _python_type(layer: TypeEngine[Any]) -> type[Any] | None:
    try:
        return layer.python_type
    except NotImplementedError:
        # This is how a type says that it does not know.
        return None


def _members(stored: types.Enum) -> dict[str, Any]:
    """Python's value for each text that an enum's column may hold."""
    read = stored.result_processor(_SQLITE, None)  # type: ignore[no-untyped-call]
    return {text: read(text) for text in stored.enums}


def _json_value(value: Any) -> Any:
    return json_document({"value": value}, None, changes=False)["value"]


def _choices(stored: TypeEngine[Any]) -> tuple[Choice, ...]:
    if not isinstance(stored, types.Enum):
        return ()
    # A member's label is the one that Piccolo gives it.
    choices = (
        Choice(_json_value(m), m.name.replace("_", " ").title()) if isinstance(m, Enum) else Choice(m, m)
        for m in _members(stored).values()
    )
    return tuple({choice.label: choice for choice in choices}.values())
