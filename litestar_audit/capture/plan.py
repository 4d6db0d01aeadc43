"""What a table's triggers record. The triggers carry a copy, which survives renaming the table."""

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
    """Whether the triggers log, mask or skip one column, and the field name that they give it.

    Installed triggers store a rule as a list, so the order of these attributes is fixed.
    """

    column: str
    field: str
    mode: Mode
    # The scale and the dimensions come from the model, because SQLite's catalog holds neither.
    scale: int | None = None
    dimensions: int = 0


@dataclass(frozen=True)
class Plan:
    """All that the SQL of a table's triggers depends on, apart from the database's own column types.

    Installed triggers store it as JSON, so the names and the order of these attributes are fixed.

    Attributes:
        model: The table's name in the log.
        key: The name of the primary key's column.
        key_is_secret: Whether entries get the mask as their record id.
        rules: One rule for each column, in the database's order.
        added_names: `Masking.add`, for the keys inside JSON columns.
        exempt_names: `Masking.exempt`, for the keys inside JSON columns.
    """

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
        """The plan as an SQL comment, which `from_sql` reads back."""
        document = {**asdict(self), "rules": [list(asdict(rule).values()) for rule in self.rules]}
        text = json.dumps(document, separators=(",", ":")).replace("*", "\\u002a")
        return f"/* plan: {text} */"

    def after_altering(self, present: Sequence[str]) -> Self:
        """The plan for the columns in `present`, which are those left by an ALTER TABLE.

        A column that is new, or has a new name, may hold a secret, so it is masked until the next sync.
        """
        known = {rule.column: rule for rule in self.rules}
        return replace(
            self, rules=tuple(known.get(name) or ColumnRule(name, name, "mask") for name in present)
        )

    def fields(self) -> dict[str, list[str]]:
        """The names of the recorded, the masked and the ignored fields, for the entry that a sync writes."""
        titles = {"log": "recorded", "mask": "masked", "skip": "ignored"}
        return {title: [r.field for r in self.rules if r.mode == mode] for mode, title in titles.items()}
