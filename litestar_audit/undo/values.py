"""Tells which logged values are the real ones, and compares them."""

from collections.abc import Mapping, Sequence
from typing import Any

from litestar_audit.core.changes import is_part, same
from litestar_audit.core.entry import record_id_of
from litestar_audit.core.json_values import CYCLE, TOO_DEEP, TOO_LARGE
from litestar_audit.core.masking import MASK
from litestar_audit.core.text import is_cut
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
    """Whether two logged values are also spelled alike, which 0.0 and -0.0 are not."""
    return equal(one, other) and (type(one) in _SIMPLE or json_text(one) == json_text(other))


def plain(value: Any) -> Any:
    """A logged value as an entry's `changes` has it, without the exact text that it is written from."""
    if not isinstance(value, Verbatim):
        return value
    kinds: tuple[Any, ...] = (dict, list, float)
    return next(kind(value) for kind in kinds if isinstance(value, kind))


def key_in(values: Mapping[str, Any] | None, fields: Sequence[str]) -> str | None:
    """The values of `fields`, spelled as a record id. None if there is no row, or one is unknown or NULL."""
    if values is None:
        return None
    parts = [values.get(name) for name in fields]
    return None if None in parts else record_id_of(parts)
