"""All that a `Database` needs from an ORM's engine."""

from abc import ABC, abstractmethod
from contextlib import AbstractAsyncContextManager
from typing import Generic, TypeVar

Own = TypeVar("Own")
Joined = TypeVar("Joined")


class Connector(ABC, Generic[Own, Joined]):
    """Opens connections as the app's engine does, and finds the caller's transaction."""

    # The base classes of the driver's errors, if it is neither asyncpg nor sqlite3.
    errors: tuple[type[Exception], ...] = ()

    @abstractmethod
    async def connect(self) -> Own:
        """A new connection that belongs to no pool, and begins a transaction only when it is told to."""

    def in_transaction(self) -> bool:
        """Whether the caller has a transaction that the log's reads and writes should join."""
        return False

    def joined(self) -> AbstractAsyncContextManager[Joined]:
        """The connection of the caller's transaction. Ask for it only while `in_transaction`."""
        raise RuntimeError("There is no transaction to join.")
