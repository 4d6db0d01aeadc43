"""Tells which logged values are the real ones, compares them, and makes up those that the log lacks."""

import secrets
import string
from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID, uuid4

from litestar_audit.core.changes import is_part, same
from litestar_audit.core.entry import record_id_of
from litestar_audit.core.json_values import CYCLE, TOO_DEEP, TOO_LARGE
from litestar_audit.core.masking import MASK
from litestar_audit.core.text import is_cut
from litestar_audit.rows.catalog import Column
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.rows.logged_values import Verbatim, json_text

_STAND_INS = frozenset((MASK, TOO_DEEP, TOO_LARGE, CYCLE))
_SIMPLE = frozenset((str, int, bool, type(None)))


def is_exact(value: Any) -> bool:
    """Whether nothing in a logged value, at any depth, is masked, cut or left out."""
    if isinstance(value, str):
        return value not in _STAND_INS and not is_cut(value)
    if isinstance(value, dict):
        return not is_part(value) and all(map(is_exact, value)) and all(map(is_exact, value.values()))
    return not isinstance(value, list) or all(map(is_exact, value))


def equal(one: Any, other: Any) -> bool:
    """Whether two logged values are the same. Unlike with `==`, true is not 1."""
    if type(one) is type(other) and type(one) in _SIMPLE:
        return bool(one == other)
    return one is not None and other is not None and same(one, other)


def identical(one: Any, other: Any) -> bool:
    """Whether two logged values are also written alike, which 0.0 and -0.0 are not."""
    return equal(one, other) and (type(one) in _SIMPLE or json_text(one) == json_text(other))


def plain(value: Any) -> Any:
    """A logged value as an entry's `changes` has it, without the exact text that it is written from."""
    if not isinstance(value, Verbatim):
        return value
    kinds: tuple[Any, ...] = (dict, list, float)
    return next(kind(value) for kind in kinds if isinstance(value, kind))


def key_in(values: Mapping[str, Any] | None, fields: Sequence[str]) -> str | None:
    """The values of `fields`, as a record id. None if there is no row, or one is unknown or NULL."""
    if values is None:
        return None
    parts = [values.get(name) for name in fields]
    return None if None in parts else record_id_of(parts)


_SECRET_LENGTH = 32
_LARGEST = (2**15 - 1, 2**31 - 1, 2**63 - 1)
_TRIES = 8


def _unusable_password() -> str:
    """A text in the form of Piccolo's password hashes, which its login can read and no password fits."""
    start = "pbkdf2_sha256$1$"
    salt, digest = _random_text(7), _random_text(_SECRET_LENGTH - len(start) - 8)
    return f"{start}{salt}${digest}"


def unguessable(column: Column, *, is_piccolo: bool) -> str | None:
    """A random value for a secret column. None if its type holds too little to be hard to guess."""
    if column.type.lower() == "uuid":
        return str(uuid4())
    if not _holds_text(column):
        return None
    return _unusable_password() if is_piccolo and column.name == "password" else _random_text(_SECRET_LENGTH)


def empty_document(column: Column, logged: Any) -> str | None:
    """An empty object or list, to stand in for a JSON document that the log has only in part."""
    if column.type.lower() not in ("json", "jsonb"):
        return None
    return "{}" if isinstance(logged, dict) else "[]" if isinstance(logged, list) else None


def has_spare_values(column: Column) -> bool:
    """Whether `spare_values` can make up values of the column's type."""
    return _holds_text(column) or _holds_integers(column) or column.type.lower() == "uuid"


async def spare_values(live: LiveRows, model_name: str, field: str, held: list[Any]) -> list[Any]:
    """A value that no row has in `field` for each of `held`, and of its size. Fewer if they run out."""
    spare: dict[str, Any] = {}
    for _ in range(_TRIES):
        tried = {str(value): value for value in map(_like, held)}
        found = await live.read(model_name, tried, by=[field], fields=[field])
        taken = {str(row[field]) for row in found.rows.values()} | set(map(str, held))
        spare |= {text: value for text, value in tried.items() if text not in taken}
        if len(spare) >= len(held):
            break
    return list(spare.values())[: len(held)]


def _like(value: Any) -> Any:
    if isinstance(value, int):
        largest = next(size for size in _LARGEST if value <= size)
        return largest - secrets.randbelow(largest // 2)
    try:
        UUID(value)
    except ValueError:
        return _random_text(max(1, min(len(value), _SECRET_LENGTH)))
    return str(uuid4()) if "-" in value else uuid4().hex


def _random_text(length: int) -> str:
    return "".join(secrets.choice(string.ascii_lowercase + string.digits) for _ in range(length))


def _holds_text(column: Column) -> bool:
    name = column.type.lower()
    return "[" not in name and ("char" in name or "text" in name)


def _holds_integers(column: Column) -> bool:
    return column.type.lower() in ("smallint", "int", "integer", "bigint")
