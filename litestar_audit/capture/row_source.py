"""The interface behind which reading a tracked table's rows differs between the databases."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

from litestar_audit.core.entry import key_parts
from litestar_audit.db.database import Database, Params, Row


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
        """SQL for the values of `columns`, spelled as the triggers spell a record id."""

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
