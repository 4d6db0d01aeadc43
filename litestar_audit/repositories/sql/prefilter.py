"""Narrows down in SQL the rows that `core.conditions` must judge."""

from collections.abc import Sequence

from litestar_audit.core.conditions import WORD_COLUMNS, Change, Condition, Words
from litestar_audit.repositories.sql.database import Database, Params
from litestar_audit.repositories.sql.needle import Needle

# Reading makes up these fields for `changes` that are not a JSON object, so the stored text lacks them.
_MADE_UP_FIELDS = {"value", "unreadable"}


class Prefilter:
    """Rules out, in SQL, most of the rows that fail the conditions on words and changes."""

    def __init__(self, database: Database, conditions: Sequence[Condition]) -> None:
        self._database = database
        self.conditions = [condition for condition in conditions if isinstance(condition, Words | Change)]
        self._needles = {condition: _needles(condition) for condition in self.conditions}

    @property
    def only_excludes(self) -> bool:
        return all(condition.negated for condition in self.conditions)

    def may_match(self, params: Params) -> list[str]:
        """Tests that every matching row passes."""
        return [self._may_hold(params, each) for each in self.conditions if not each.negated]

    def may_be_excluded(self, params: Params) -> str:
        """A test that every row passes which a negated condition excludes."""
        return f"({' OR '.join(self._may_hold(params, each) for each in self.conditions if each.negated)})"

    def _may_hold(self, params: Params, condition: Words | Change) -> str:
        needles = self._needles[condition]
        if isinstance(condition, Words):
            tests = [self._database.may_hold(params, it, WORD_COLUMNS, condition.documents) for it in needles]
        else:
            tests = ["l.changes IS NOT NULL"]
            tests += [self._database.may_hold(params, needle, (), ("changes",)) for needle in needles]
        return f"({' AND '.join(tests)})"


def _needles(condition: Words | Change) -> list[Needle]:
    if isinstance(condition, Words):
        return [Needle(condition.folded)]
    # A document can be spaced and ordered in many ways, so its text says nothing about the stored one.
    texts = [text for text in condition.values.values() if not text.startswith(("{", "["))]
    keys = set(condition.fields) - _MADE_UP_FIELDS if len(condition.fields) == 1 else ()
    return [Needle(text) for text in texts if text] + [Needle(key, is_key=True) for key in keys if key]
