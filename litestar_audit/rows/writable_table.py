"""One tracked table as it can be written now, and which logged values it can take back."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from litestar_audit.core.masking import MASK, Masking
from litestar_audit.rows.catalog import Column, ForeignKey, Refusal, RowRefusedError, UniqueKey
from litestar_audit.rows.interfaces import RowSource, RowTarget
from litestar_audit.rows.logged_values import DEEPEST_VALUE, Lack, lack_in
from litestar_audit.tracking.installed_tables import InstalledTable
from litestar_audit.tracking.statements import NAME, unquoted

Problem = Lack | Literal["ignored", "column_changed", "generated", "unfit"]

_EXPLANATIONS: dict[Problem, str] = {
    "masked": "the log holds a mask in place of the value, or of a part of it.",
    "cut": "the log holds only the start of the value.",
    "part": "the log holds only a part of the document.",
    "deep": f"the document is nested more than {DEEPEST_VALUE} levels deep.",
    "ignored": "the log leaves the field out.",
    "column_changed": "the column was dropped, renamed or retyped.",
    "generated": "the database computes the column.",
    "unfit": "the value does not fit the column's type.",
}


class Argument(NamedTuple):
    """A value that does not come from the log. It is written as it is, even to a masked column."""

    value: str | None


class WritableTable:
    """A tracked table, with what the database's catalog says of it.

    Attributes:
        name: Its name in the database.
        spec: What its triggers record.
        source: Reads its rows.
        columns: Every column that it has now, by field. One that the spec lacks is under its own name.
        unique_keys: Its primary key, unique constraints and unique indexes.
        foreign_keys: Its own foreign keys.
        referenced_by: The foreign keys that point at it, from tracked and untracked tables.
        period_keys: Its foreign keys with a PERIOD, which the two lists above leave to the database.
    """

    def __init__(
        self,
        installed: InstalledTable,
        source: RowSource,
        target: RowTarget,
        columns: Sequence[Column],
        unique_keys: Sequence[UniqueKey],
        all_foreign_keys: Sequence[ForeignKey],
    ) -> None:
        self.name = installed.triggers.table
        self.spec = spec = installed.spec
        self.source = source
        self.columns = dict(zip(self.fields(column.name for column in columns), columns, strict=True))
        self.unique_keys = unique_keys
        by_value = [key for key in all_foreign_keys if not key.has_period]
        self.foreign_keys = [key for key in by_value if key.table == self.name]
        self.referenced_by = [key for key in by_value if key.target_table == self.name]
        self.period_keys = [key for key in all_foreign_keys if key.has_period and key.table == self.name]
        self._modes = {rule.field: rule.mode for rule in spec.rules}
        self._masking = Masking(spec.added_names, spec.exempt_names)
        self._forms = {
            rule.field: target.form(rule, self.columns[rule.field])
            for rule in spec.rules
            if rule.mode == "log" and rule.column in source.columns
        }

    def fields(self, columns: Iterable[str]) -> tuple[str, ...]:
        """The name that each of `columns` has in the log."""
        return self.spec.field_names(columns)

    def fields_in(self, *sql: str) -> tuple[str, ...]:
        """The fields whose columns are named in some pieces of SQL."""
        words = {
            unquoted(word).casefold() for text in sql for word in re.findall(NAME, text) if word[0] != "'"
        }
        return tuple(field for field, column in self.columns.items() if column.name.casefold() in words)

    def problem(self, field: str, value: Any, *, masking_changed: bool = False) -> Problem | None:
        """Why the logged `value` cannot be written to `field`, or None if it can.

        `***` is real text in a recorded text column, and in a document under a key that is not masked.
        With `masking_changed`, any key may have been masked when the value was logged. For a field that
        may itself have been masked then, ask `logged_values.is_masked` too.
        """
        if problem := self._lack(field, value, masking_changed):
            return problem
        try:
            self._forms[field].stored(value)
        except ValueError:
            return "unfit"
        return None

    def caveat(self, field: str, value: Any) -> str | None:
        """Which value is written, if the log formats several alike as `value`."""
        return self._forms[field].caveat(value) if field in self._forms else None

    def stored(self, record_id: str, field: str, value: Any) -> Any:
        """The argument that writes `value`. Raises `RowRefusedError` if it has a `problem`."""
        if isinstance(value, Argument):
            return value.value
        if (problem := self._lack(field, value, masking_changed=False)) is None:
            try:
                return self._forms[field].stored(value)
            except ValueError:
                problem = "unfit"
        raise RowRefusedError(
            Refusal("value", self.spec.model, (field,), record_id, message=_EXPLANATIONS[problem])
        )

    def writable(self, fields: Iterable[str]) -> tuple[str, ...]:
        """`fields` without those that the database computes."""
        return tuple(f for f in fields if f not in self.columns or not self.columns[f].is_generated)

    def _lack(self, field: str, value: Any, masking_changed: bool) -> Problem | None:
        if field not in self.columns:
            return "column_changed"
        if self.columns[field].is_generated:
            return "generated"
        if (form := self._forms.get(field)) is None:
            mode = self._modes.get(field, "mask")
            return "masked" if mode == "mask" else "ignored" if mode == "skip" else "column_changed"
        if form.may_mask_whole and value == MASK:
            return "masked"
        return lack_in(value, (lambda key: True) if masking_changed else self._masking.hides)
