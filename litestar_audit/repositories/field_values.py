"""Carries a record's values through its changes, forwards or backwards, and notices any that do not fit."""

from collections.abc import Mapping
from typing import Any

from litestar_audit.core.changes import PART_KEY, is_part, is_whole, with_part
from litestar_audit.core.masking import MASK


class FieldValues:
    """The values of a record's fields, as far as they are known.

    Attributes:
        contradicted: The fields of which a change did not start from the value that they had.
    """

    def __init__(self, start: Mapping[str, Any]) -> None:
        self._values = dict(start)
        self._patched: set[str] = set()
        self.contradicted: set[str] = set()

    def change(self, name: str, leaving: Any, arriving: Any) -> None:
        """Take the field from one side of a change to the other. Either may be a part of a document."""
        current = self._values.pop(name, MASK)
        if differ(current, leaving):
            self.contradicted.add(name)
        if not is_part(arriving):
            self._values[name] = arriving
            self._patched.discard(name)
        elif is_part(leaving) and isinstance(current, dict):
            self._values[name] = with_part(current, leaving, arriving)
            self._patched.add(name)

    def known(self) -> dict[str, Any]:
        """The values that are whole. A part can bring a value that was cut into a document."""
        return {
            name: value
            for name, value in self._values.items()
            if is_whole(value) and (name not in self._patched or all(map(is_whole, value.values())))
        }


def differ(value: Any, logged: Any) -> bool:
    """Whether the two are surely not the same value. One that is masked or cut could be any."""
    if is_part(logged):
        keys = logged.keys() - {PART_KEY}
        return isinstance(value, dict) and any(k not in value or differ(value[k], logged[k]) for k in keys)
    if isinstance(value, dict) and isinstance(logged, dict):
        return value.keys() != logged.keys() or any(differ(value[key], logged[key]) for key in value)
    return MASK not in (value, logged) and is_whole(value) and is_whole(logged) and bool(value != logged)
