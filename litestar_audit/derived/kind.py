"""The interface of a kind of derived data: it can add entries, forget entries and start over."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import Database, Session
from litestar_audit.derived.bookmarks import delete_bookmark
from litestar_audit.sealing.queries import SealedRow

T = TypeVar("T")
# Stores what was derived from a batch, in the transaction that stores the batch's seals. It is given the
# bookmarks, or None if their table cannot be used, and returns those that must move.
StoreStep = Callable[[Session, Mapping[str, int] | None], Awaitable[Mapping[str, int]]]
# The name of a model, and of a field of it that holds a foreign key.
IndexedField = tuple[str, str]


class DamagedCountsError(ValueError):
    """A stored value of packed counts cannot be unpacked."""


class Removed(NamedTuple):
    """One batch of a purge or an erasure."""

    # The entries as they were before, by position.
    entries: Mapping[int, EntryRow]
    # The parts that were erased, from `PARTS`. None for a purge.
    parts: Sequence[str] | None

    def lost(self, part: str) -> bool:
        return self.parts is None or part in self.parts

    def up_to(self, bookmark: int) -> list[EntryRow]:
        """The entries that a kind with this bookmark has added."""
        return [entry for position, entry in self.entries.items() if position <= bookmark]


class Builder(ABC, Generic[T]):
    """Adds each sealed entry once, in order of position, from a bookmark of its own."""

    # The name of its bookmark. Under a new name, the data is derived again from the first entry on.
    name: str
    # The model whose entries it gets. With None it gets every seal, also that of a purged entry.
    model_name: str | None = None

    @abstractmethod
    def derive(self, sealed: Sequence[SealedRow]) -> T:
        """Work out what to store for these seals. SQLite's write lock is not held yet."""

    @abstractmethod
    async def store(self, session: Session, derived: T) -> None:
        """Store what `derive` gave, in the transaction that moves the bookmark."""


class Derived(ABC):
    """One kind of derived data.

    A kind adds entries through any of `prepare`, `builders` and `catch_up`. Most kinds subclass `Bookmarked`,
    which supplies the first two.
    """

    name: str
    table: str
    # Whether the planner's statistics of `table` can hold a person's id or address.
    is_sampled = False

    def __init__(self, database: Database) -> None:
        self._database = database

    def prepare(self, sealed: Sequence[SealedRow]) -> StoreStep | None:
        """Add a batch that is about to be sealed. Its rows have positions and entries, but no hashes."""
        return None

    async def builders(self, session: Session, indexed: Sequence[IndexedField]) -> Sequence[Builder[Any]]:
        """What must be given the sealed entries past its bookmark, after each round of sealing."""
        return []

    async def catch_up(self, most_batches: int | None) -> None:
        """Add what is derived from the seals alone, after each round of sealing."""
        return

    @abstractmethod
    async def forget(self, session: Session, removed: Removed) -> None:
        """Delete what was derived from the removed data, in the transaction in which the log has lost it."""

    async def mend(self, session: Session) -> None:
        """Forget what an earlier version has removed. Its receipts do not say what the entries held."""
        await self.start_over(session)

    async def start_over(self, session: Session) -> None:
        """Discard the data, so that it is derived again. Reads give the same answers meanwhile."""
        await session.fetch(f"DELETE FROM {self.table}")
        await delete_bookmark(session, self.name)


class Bookmarked(Derived, Builder[T]):
    """A kind with one bookmark, which is its own builder."""

    # Whether it is stored together with the seals, which saves reading their entries again.
    is_kept_with_seals = True

    def prepare(self, sealed: Sequence[SealedRow]) -> StoreStep | None:
        if not self.is_kept_with_seals:
            return None
        derived = self.derive(sealed)

        async def store(session: Session, bookmarks: Mapping[str, int] | None) -> Mapping[str, int]:
            # A kind that lags gets these entries later, as a builder.
            if bookmarks is None or bookmarks.get(self.name, 0) != sealed[0].position - 1:
                return {}
            await self.store(session, derived)
            return {self.name: sealed[-1].position}

        return store

    async def builders(self, session: Session, indexed: Sequence[IndexedField]) -> Sequence[Builder[Any]]:
        return [self]
