"""What turning a logged value back into a stored one has in common on both databases."""

import json
import re
from abc import ABC, abstractmethod
from datetime import UTC, datetime
from typing import Any

from litestar_audit.tracking.plan import ColumnRule

# SQLAlchemy stores an interval as the time that long after this one, where it has no type for intervals.
EPOCH = datetime.fromtimestamp(0, UTC).replace(tzinfo=None)
UUID_TEXT = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class StoredForm(ABC):
    """Undoes the triggers' spelling of one column's values."""

    # Whether the column holds JSON, so that the log spells SQL's NULL and JSON's null alike.
    is_json: bool
    # Whether the triggers log `***` for a whole value in which they cannot mask single keys.
    may_mask_whole: bool

    def __init__(self, rule: ColumnRule, is_required: bool) -> None:
        self._is_required = is_required
        members = rule.storage.members if rule.storage else ()
        self._members = {json.dumps(json.loads(logged)): stored for stored, logged in reversed(members)}

    def stored(self, value: Any) -> Any:
        """The argument that gives the column the logged `value`.

        Raises:
            ValueError: The triggers could not have logged such a value for this column.
        """
        if value is None and not (self.is_json and self._is_required):
            return None
        try:
            return self._stored(value)
        except ArithmeticError as error:
            raise ValueError("The value is out of range.") from error

    def note(self, value: Any) -> str | None:
        """Which value is written, if the log spells several alike as `value`."""
        if value is not None or not self.is_json:
            return None
        written = "JSON's null" if self._is_required else "SQL's NULL"
        return f"The log spells SQL's NULL and JSON's null alike. {written} is written."

    def _member(self, value: Any) -> Any:
        """The stored text of the enum's member that is logged as `value`. Any other value is unchanged."""
        return self._members.get(json.dumps(value), value) if self._members else value

    @abstractmethod
    def _stored(self, value: Any) -> Any: ...
