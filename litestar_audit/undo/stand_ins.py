"""Makes up values: one in place of a value that the log lacks, and some to set a unique value aside."""

import secrets
import string
from typing import Any
from uuid import UUID, uuid4

from litestar_audit.rows.catalog import Column
from litestar_audit.rows.live_rows import LiveRows

_SECRET_LENGTH = 32
_LARGEST = (2**15 - 1, 2**31 - 1, 2**63 - 1)
_TRIES = 8


def unguessable(column: Column) -> str | None:
    """A random value for a secret column. None if its type holds too little to be hard to guess."""
    if column.type.lower() == "uuid":
        return str(uuid4())
    return _random_text(_SECRET_LENGTH) if _holds_text(column) else None


def empty_document(column: Column, logged: Any) -> str | None:
    """An empty one of the same sort as a JSON document that the log has only in part."""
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
