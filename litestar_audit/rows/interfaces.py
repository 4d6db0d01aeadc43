"""The interfaces behind which reading and writing a tracked table's rows differ between the databases."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from contextlib import AbstractAsyncContextManager
from datetime import UTC, datetime
from typing import Any, NamedTuple

from litestar_audit.core.entry import key_parts
from litestar_audit.db.database import Database, Params, Row, Session
from litestar_audit.rows.catalog import Column, ForeignKey, UniqueKey, Violation
from litestar_audit.tracking.shared_sql import identifier
from litestar_audit.tracking.trigger_context import TriggerContext
from litestar_audit.tracking.trigger_spec import ColumnRule


class UnreadableTableError(Exception):
    """The database has refused to read a table. The session can still be used."""


class RowSource(ABC):
    """One tracked table as a session can read it now. Its SQL is about the row that `clause` names."""

    # The table with its alias, to follow FROM.
    clause: str
    alias: str
    # The columns that the role may read, and that are still those which the triggers were written for.
    columns: Collection[str]
    # False if row-level security may hide rows.
    shows_all_rows: bool

    def matches(
        self, database: Database, params: Params, columns: Sequence[str], keys: Collection[str]
    ) -> str:
        """A condition for each column that lets an index narrow the rows, and then the exact comparison."""
        split = [parts for key in keys if (parts := key_parts(key, len(columns)))]
        narrowing = []
        for place, column in enumerate(columns):
            texts = {parts[place] for parts in split}
            # An empty part may stand for NULL, which equals nothing.
            if len(columns) == 1 or "" not in texts:
                narrowing.append(self.may_hold(params, column, texts))
        return " AND ".join([*narrowing, f"{self.key(columns)} {database.among(params, keys)}"])

    @abstractmethod
    def key(self, columns: Sequence[str]) -> str:
        """SQL for the values of `columns`, formatted as the triggers format a record id."""

    @abstractmethod
    def changes(self, columns: Collection[str]) -> str:
        """SQL for the `changes` that the triggers would log for `columns` if the row were inserted."""

    @abstractmethod
    def may_hold(self, params: Params, column: str, texts: Collection[str]) -> str:
        """A condition that an index on `column` serves. It is true at least where `key` is among `texts`."""

    @abstractmethod
    async def select(self, sql: str, params: Params, *, lock: bool) -> Sequence[Row]:
        """Run a query of the table. `lock` keeps others from changing its rows until the transaction ends.

        Raises:
            UnreadableTableError: The database refused the query.
        """


# SQLAlchemy stores an interval as the time that long after this one, where it has no type for intervals.
EPOCH = datetime.fromtimestamp(0, UTC).replace(tzinfo=None)
UUID_TEXT = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class StoredForm(ABC):
    """Turns one column's logged values back into the values that the database stores."""

    # Whether the column holds JSON, so that the log formats SQL's NULL and JSON's null alike.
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

    def caveat(self, value: Any) -> str | None:
        """Which value is written, if the log formats several alike as `value`."""
        if value is not None or not self.is_json:
            return None
        written = "JSON's null" if self._is_required else "SQL's NULL"
        return f"The log stores SQL's NULL and JSON's null alike. {written} is written."

    def _member(self, value: Any) -> Any:
        """The stored text of the enum's member that is logged as `value`. Any other value is unchanged."""
        return self._members.get(json.dumps(value), value) if self._members else value

    @abstractmethod
    def _stored(self, value: Any) -> Any: ...


class Given(NamedTuple):
    """Rows of arguments, as a statement can read them.

    Attributes:
        clause: Their table, to follow FROM. It is named `given`, and its column `place` counts from 1.
        values: SQL for each of a row's arguments, as a value of its column.
    """

    clause: str
    values: Sequence[str]


class RowTarget(ABC):
    """The catalog and the writes of one session. Tables are named as in `InstalledTriggers.table`."""

    # The operator by which NULL equals NULL.
    same: str
    # What follows an INSERT's columns, so that identity columns take the given values.
    overriding: str
    # A column for an argument that is a text of ones and zeros.
    flags = Column("", "text", is_required=True, has_default=False, is_generated=False)

    def __init__(self, session: Session) -> None:
        self._session = session
        self._filled: list[str] = []

    def has_key(self, key: Sequence[Column], values: Sequence[str]) -> str:
        """A condition that the row `n` has `values`, which are SQL, in the columns of `key`."""
        return " AND ".join(
            f"n.{identifier(column.name)} {'=' if column.is_required else self.same} {value}"
            for column, value in zip(key, values, strict=True)
        )

    @abstractmethod
    async def clock(self) -> datetime:
        """The database's present time, in its local time zone."""

    @abstractmethod
    async def columns(self, table: str) -> list[Column]: ...

    @abstractmethod
    async def unique_keys(self, table: str) -> list[UniqueKey]: ...

    @abstractmethod
    async def foreign_keys(self) -> list[ForeignKey]:
        """Every foreign key in the database."""

    @abstractmethod
    async def may_hide_rows(self, table: str) -> bool:
        """Whether the table may have rows that this role cannot see."""

    @abstractmethod
    def form(self, rule: ColumnRule, column: Column) -> StoredForm: ...

    @abstractmethod
    def quoted(self, table: str) -> str:
        """The table's name as SQL."""

    @abstractmethod
    def as_argument(self, value: str) -> str:
        """SQL that selects a stored `value` in a form which `given` takes back unchanged."""

    @abstractmethod
    async def given(self, params: Params, columns: Sequence[Column], rows: Sequence[Row]) -> Given:
        """Make `rows` readable by a statement that has `params`, until `forget_given`."""

    async def forget_given(self) -> None:
        """Empty any temporary tables that `given` has filled."""
        while self._filled:
            await self._session.fetch(f"DELETE FROM {self._filled.pop()}")

    def rolled_back(self) -> None:
        """Remember that a rollback has emptied or dropped the temporary tables of `given`."""
        self._filled.clear()

    @abstractmethod
    def delete(self, table: str, key: Sequence[Column], given: Given) -> str:
        """A statement that deletes the rows of `table` whose `key` is given."""

    @abstractmethod
    async def run_together(self, statements: Sequence[str], params: Params) -> None:
        """Run writes so that no foreign key is checked before the last of them has run."""

    @abstractmethod
    def attributed(self, context: TriggerContext) -> AbstractAsyncContextManager[None]:
        """Tells the triggers who is writing. After an error, roll back to a savepoint from before it."""

    @abstractmethod
    async def keep_ahead(self, column: Column, written: Sequence[Any]) -> None:
        """See that the database will not number a later row with one of the `written` arguments."""

    @abstractmethod
    def violation(self, error: Exception) -> Violation | None:
        """What `error` says against a write, or None if the fault is not the write's."""
