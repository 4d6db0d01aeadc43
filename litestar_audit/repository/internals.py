"""The parts of a database repository that the package uses, and that are no part of its public surface."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from litestar_audit.core.entry import AuditEntry
from litestar_audit.db.backend import Backend
from litestar_audit.db.database import Database
from litestar_audit.derived.registry import ReadIndexed
from litestar_audit.sealing.sealed_log import OnCheckpoint, SealedLog
from litestar_audit.sealing.signing import Keys, listed_keys

# Which repository reads from which replica, for the length of one call from a `Reader`.
_replica_read: ContextVar[tuple["Internals", str] | None] = ContextVar("replica_read", default=None)


@dataclass(eq=False, repr=False, kw_only=True)
class Internals:
    """One repository's databases, keys and sealing. The function `internals` gives it."""

    find_backend: Callable[[], Backend]
    find_replica: Callable[[str], Backend]
    # The plugin calls it before the app starts, and says whether it tracks models.
    join_plugin: Callable[[bool], None]
    # The plugin calls it as the app starts and stops, so that an engine which a function gives is found anew.
    forget_engine: Callable[[], None]
    log: Callable[[AuditEntry], Awaitable[None]]
    read_indexed: ReadIndexed
    signing_key: str | None
    public_keys: Iterable[str]
    on_checkpoint: OnCheckpoint | None
    _integrity: SealedLog | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.public_keys = listed_keys(self.public_keys)

    @property
    def backend(self) -> Backend:
        """The engine, database and writer that entries go to."""
        return self.find_backend()

    @property
    def database(self) -> Database:
        """The database that entries go to, which is never a replica."""
        return self.backend.database

    @property
    def read_database(self) -> Database:
        """The database that reads go to: a replica inside `reading_from`, and otherwise `database`."""
        chosen = _replica_read.get()
        return self.find_replica(chosen[1]).database if chosen and chosen[0] is self else self.database

    @contextmanager
    def reading_from(self, node: str) -> Iterator[None]:
        """Send the repository's reads to a replica, also those that a subclass makes through `super()`."""
        token = _replica_read.set((self, node))
        try:
            yield
        finally:
            _replica_read.reset(token)

    @property
    def keys(self) -> Keys:
        """The signing key and the trusted keys."""
        return Keys.with_environment(self.signing_key, self.public_keys)

    @property
    def integrity(self) -> SealedLog:
        """What seals and removes entries."""
        if self._integrity is None or self._integrity.database is not self.database:
            self._integrity = SealedLog(
                self.database, self.keys, self.log, self.on_checkpoint, self.read_indexed
            )
        return self._integrity

    def configure(
        self, signing_key: str | None, public_keys: Iterable[str], on_checkpoint: OnCheckpoint | None
    ) -> None:
        """Take the plugin's settings, where it has them."""
        self.signing_key = signing_key or self.signing_key
        self.public_keys = listed_keys(public_keys) or self.public_keys
        self.on_checkpoint = on_checkpoint or self.on_checkpoint
        self._integrity = None
