"""What a table's triggers record. A copy lives in the triggers themselves, so it follows the table."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal, Self

from piccolo.columns import Array, Column, ForeignKey, Numeric

from litestar_audit.capture.track import Track
from litestar_audit.core.masking import Masking

_COMMENT = re.compile(r"/\* plan: (\{.*\}) \*/")


@dataclass(frozen=True)
class ColumnRule:
    column: str
    field: str
    mode: Literal["log", "mask", "skip"]
    # SQLite's own catalogue does not hold these two.
    scale: int | None = None
    dimensions: int = 0


@dataclass(frozen=True)
class Plan:
    model: str
    key: str
    key_is_secret: bool
    rules: tuple[ColumnRule, ...]
    added_names: tuple[str, ...]
    exempt_names: tuple[str, ...]

    @classmethod
    def of(cls, track: Track, masking: Masking, present: Sequence[str]) -> Self:
        """`present` are the columns that the table has in the database right now."""
        included = None if track.include is None else track.field_names(track.include)
        excluded, masked = track.field_names(track.exclude), track.field_names(track.mask)

        def is_secret(column: Column) -> bool:
            return column._meta.name in masked or _holds_secret(column, masking)

        declared = {column._meta.db_column_name: column for column in track.table._meta.columns}
        rules = []
        for name in present:
            if (column := declared.get(name)) is None:
                rules.append(ColumnRule(name, name, "mask" if included is None else "skip"))
                continue
            field = column._meta.name
            ignored = field in excluded or (included is not None and field not in included)
            rules.append(
                ColumnRule(
                    name,
                    field,
                    "skip" if ignored else "mask" if is_secret(column) else "log",
                    *_shape(column),
                )
            )
        key = track.table._meta.primary_key
        return cls(
            track.model_name,
            key._meta.db_column_name,
            is_secret(key),
            tuple(rules),
            tuple(masking.add),
            tuple(masking.exempt),
        )

    @classmethod
    def from_sql(cls, sources: Iterable[str]) -> Self | None:
        """The plan that all of a table's triggers carry. None if somebody has replaced one."""
        text, *others = {match and match[1] for match in map(_COMMENT.search, sources)}
        if others or text is None:
            return None
        model, key, key_is_secret, rules, added, exempt = json.loads(text).values()
        return cls(
            model, key, key_is_secret, tuple(ColumnRule(*rule) for rule in rules), tuple(added), tuple(exempt)
        )

    def comment(self) -> str:
        document = {**asdict(self), "rules": [list(asdict(rule).values()) for rule in self.rules]}
        text = json.dumps(document, separators=(",", ":")).replace("*", "\\u002a")
        return f"/* plan: {text} */"

    def after_altering(self, present: Sequence[str]) -> Self:
        """A column that is new, or has a new name, may be a secret: it is masked until the next sync."""
        known = {rule.column: rule for rule in self.rules}
        return replace(
            self, rules=tuple(known.get(name) or ColumnRule(name, name, "mask") for name in present)
        )

    def fields(self) -> dict[str, list[str]]:
        titles = {"log": "recorded", "mask": "masked", "skip": "ignored"}
        return {title: [r.field for r in self.rules if r.mode == mode] for mode, title in titles.items()}


def _holds_secret(column: Column, masking: Masking) -> bool:
    meta = column._meta
    if meta.secret or masking.hides(meta.name) or masking.hides(meta.db_column_name):
        return True
    # A foreign key holds a copy of the value that it points at.
    return isinstance(column, ForeignKey) and _holds_secret(
        column._foreign_key_meta.resolved_target_column, masking
    )


def _shape(column: Column) -> tuple[int | None, int]:
    dimensions = 0
    while isinstance(column, Array | ForeignKey):
        if isinstance(column, Array):
            column, dimensions = column.base_column, dimensions + 1
        else:
            column = column._foreign_key_meta.resolved_target_column
    return (column.scale if isinstance(column, Numeric) else None), dimensions
