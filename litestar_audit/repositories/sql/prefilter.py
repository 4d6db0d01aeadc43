"""Narrows down in SQL the rows that `core.conditions` must judge."""

from collections.abc import Sequence

from litestar_audit.core.conditions import WORD_COLUMNS, Change, Condition, ImpersonatedBy, Words
from litestar_audit.core.impersonation import ANYONE, IMPERSONATOR
from litestar_audit.db.database import Database, Params
from litestar_audit.db.text_patterns import Needle

# Reading makes up these fields for `changes` that are not a JSON object, so the stored text lacks them.
_MADE_UP_FIELDS = {"value", "unreadable"}

_InDocuments = Words | Change | ImpersonatedBy


class Prefilter:
    """Rules out, in SQL, most of the rows that fail the conditions on words, changes and the impersonator."""

    def __init__(self, database: Database, conditions: Sequence[Condition]) -> None:
        self._database = database
        self.conditions = [condition for condition in conditions if isinstance(condition, _InDocuments)]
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

    def _may_hold(self, params: Params, condition: _InDocuments) -> str:
        needles = self._needles[condition]
        if isinstance(condition, Words):
            tests = [self._database.may_hold(params, it, WORD_COLUMNS, condition.documents) for it in needles]
        else:
            document = "changes" if isinstance(condition, Change) else "metadata"
            tests = [f"l.{document} IS NOT NULL"]
            tests += [self._database.may_hold(params, needle, (), (document,)) for needle in needles]
        return f"({' AND '.join(tests)})"


def _needles(condition: _InDocuments) -> list[Needle]:
    if isinstance(condition, Words):
        return [Needle(condition.folded)]
    if isinstance(condition, ImpersonatedBy):
        names = [] if condition.text in ("", ANYONE) else [Needle(condition.text)]
        return [Needle(IMPERSONATOR, is_key=True), *names]
    # A document can be spaced and ordered in many ways, so its text says nothing about the stored one.
    texts = [text for text in condition.values.values() if not text.startswith(("{", "["))]
    keys = set(condition.fields) - _MADE_UP_FIELDS if len(condition.fields) == 1 else ()
    return [Needle(text) for text in texts if text] + [Needle(key, is_key=True) for key in keys if key]
