"""What a table's triggers record. A copy lives in the triggers themselves, so it follows the table."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal, Self

from litestar_audit.core.masking import Masking
from litestar_audit.core.table_description import TableDescription

Mode = Literal["log", "mask", "skip"]

_COMMENT = re.compile(r"/\* plan: (?P<plan>\{.*\}) \*/")


@dataclass(frozen=True)
class ColumnRule:
    column: str
    field: str
    mode: Mode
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
    def of(cls, description: TableDescription, masking: Masking, present: Sequence[str]) -> Self:
        """The plan for the columns in `present`, which are those that the database has right now."""
        declared = {field.column: field for field in description.fields}
        rules = []
        for column in present:
            if (field := declared.get(column)) is None:
                rules.append(ColumnRule(column, column, "skip" if description.ignores_undeclared else "mask"))
                continue
            mode: Mode = "skip" if field.ignored else "mask" if field.needs_mask(masking) else "log"
            rules.append(ColumnRule(column, field.name, mode, field.scale, field.dimensions))
        [key] = description.key_fields
        return cls(
            model=description.model_name,
            key=key.column,
            key_is_secret=key.needs_mask(masking),
            rules=tuple(rules),
            added_names=tuple(masking.add),
            exempt_names=tuple(masking.exempt),
        )

    @classmethod
    def from_sql(cls, sources: Iterable[str]) -> Self | None:
        """The plan that all of a table's triggers carry. None if somebody has replaced one."""
        text, *others = {match and match["plan"] for match in map(_COMMENT.search, sources)}
        if others or text is None:
            return None
        stored = json.loads(text)
        return cls(
            model=stored["model"],
            key=stored["key"],
            key_is_secret=stored["key_is_secret"],
            rules=tuple(ColumnRule(*rule) for rule in stored["rules"]),
            added_names=tuple(stored["added_names"]),
            exempt_names=tuple(stored["exempt_names"]),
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
