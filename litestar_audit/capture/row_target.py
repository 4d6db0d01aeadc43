"""The interface behind which writing a tracked table's rows differs between the databases."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from datetime import datetime
from typing import Any, NamedTuple

from litestar_audit.capture.refusals import Violation
from litestar_audit.capture.stored_forms import StoredForm
from litestar_audit.capture.table_catalog import Column, ForeignKey, UniqueKey
from litestar_audit.db.database import Params, Row, Session
from litestar_audit.tracking.plan import ColumnRule
from litestar_audit.tracking.shared_sql import identifier
from litestar_audit.tracking.trigger_context import TriggerContext


class Given(NamedTuple):
    """Rows of arguments, as a statement can read them.

    Attributes:
        clause: Their table, to follow FROM. It is named `given`, and its column `place` counts from 1.
        values: SQL for each of a row's arguments, as a value of its column.
    """

    clause: str
    values: Sequence[str]


class RowTarget(ABC):
    """The catalog and the writes of one session. Tables are spelled as in `InstalledTriggers.table`."""

    # The operator by which NULL equals NULL.
    same: str
    # What follows an INSERT's columns, so that identity columns take the given values.
    overriding: str
    # A column for an argument that is 1 or 0.
    flag = Column("", "integer", is_required=True, has_default=False, is_generated=False)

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
        """Note that a rollback has emptied those tables, or dropped them."""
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
