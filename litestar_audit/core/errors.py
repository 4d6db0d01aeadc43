"""The errors that callers may want to tell apart."""


class AuditError(Exception):
    """The base class of the errors about settings, the store, conflicting ids and the log's integrity.

    A bad argument raises `ValueError` or `TypeError` instead.
    """


class AuditConfigError(AuditError):
    """A setting or the app's set-up is wrong. The message says what to change."""


class AuditStoreError(AuditError):
    """The database that holds the log could not be read or written, or a query ran out of time.

    It is safe to log the same entry again, because a repeat is stored only once.
    """


class EntryRefusedError(AuditStoreError):
    """The store works, but will not take this one entry."""


class AuditConflictError(AuditError):
    """Something else is already in the way, and nothing was written.

    `log` was given an entry whose id belongs to a different entry, or an undo met a later change.
    """

    @classmethod
    def for_id(cls, entry_id: str) -> "AuditConflictError":
        """Make the error, with its usual message, for the id that is already taken."""
        return cls(f"A different entry is already stored under the id {entry_id!r}. Give this one a new id.")


class AuditIntegrityError(AuditError):
    """An operation was refused because the log, its checkpoints or their signatures are not as expected.

    The message says what was found. `litestar audit verify` checks the whole log.
    """


class FilterError(ValueError):
    """A filter's value cannot be used. `field` names the filter, and `problem` says what is wrong."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
        self.problem = problem


class SearchError(FilterError):
    """A mistake in a search. It is in the `length` characters from `position`, which counts from 0."""

    def __init__(self, mistake: str, position: int, length: int, field: str = "search") -> None:
        super().__init__(field, f"at character {position + 1}, {mistake}")
        self.mistake = mistake
        self.position = position
        self.length = length
