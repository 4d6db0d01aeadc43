"""The errors that callers may want to tell apart."""


class AuditError(Exception):
    """Base of the errors that this package raises."""


class AuditConfigError(AuditError):
    """A setting is wrong. The message names the remedy."""


class AuditStoreError(AuditError):
    """The store could not be read or written."""


class EntryRefusedError(AuditStoreError):
    """The store works, but will not take this one entry."""


class AuditConflictError(AuditError):
    """A different entry is already stored under this id."""

    @classmethod
    def for_id(cls, entry_id: str) -> "AuditConflictError":
        return cls(f"A different entry is already stored under the id {entry_id!r}. Give this one a new id.")


class AuditIntegrityError(AuditError):
    """The log does not verify, so the work was refused."""


class FilterError(ValueError):
    """A filter's value cannot be used."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
        self.problem = problem
