"""`clear_log`, and the rule that keeps it away from a real log."""

import re
import tempfile
from pathlib import Path

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.repository.memory import InMemoryAuditRepository
from litestar_audit.repository.protocols import AuditRepository
from litestar_audit.sealing.sealer import clear

# Only a whole word counts, so that `latest` and `attestations` are not taken for test databases.
_TEST_WORD = re.compile(r"(?<![a-z])test(s|ing|db)?(?![a-z])", re.IGNORECASE)


async def clear_log(repository: AuditRepository, *, database_name: str | None = None) -> None:
    """Delete every entry, seal and checkpoint of a test database, and leave no record of it.

    Tables stay tracked, and an app that is running in this process goes on sealing. The database must have
    the word `test` in its name, as in `shop_test`, or be an SQLite file in the system's temporary folder.

    Args:
        repository: A built-in repository. On PostgreSQL, its role must be allowed to delete from the log.
        database_name: The name of a test database, or of its file, that does not keep the rule above.
            If it is given, no other database is cleared.

    Raises:
        AuditConfigError: The database does not look like a test database, or a transaction is open.
        AuditStoreError: The database is down, is not migrated, or refused.
        TypeError: The repository is not a built-in one.
    """
    if isinstance(repository, InMemoryAuditRepository):
        repository.clear()
        return
    if not isinstance(repository, DatabaseRepository):
        raise TypeError(
            f"clear_log can empty the built-in repositories, but not {type(repository).__name__}."
        )
    database = internals(repository).database
    if database.in_transaction():
        raise AuditConfigError("clear_log commits its work. Call it outside your transaction.")
    async with database.read(repository.query_timeout) as session:
        _require_test_database(Path(await session.value(database.own_name)), database_name)
    await clear(database)


def _require_test_database(found: Path, expected: str | None) -> None:
    if expected is not None:
        if expected not in (found.name, str(found)):
            raise AuditConfigError(f"Refusing to clear the log of {str(found)!r}, which is not {expected!r}.")
        return
    is_temporary = found.is_relative_to(Path(tempfile.gettempdir()).resolve())
    if not (is_temporary or _TEST_WORD.search(found.name)):
        # The message leaves out the value to pass, so that nobody pastes in the name of a real database.
        raise AuditConfigError(
            f"Refusing to clear the log of {str(found)!r}, which does not look like a test database. Check "
            "which database your tests use. If it is the right one, put the word `test` in its name, or "
            "pass its name as `database_name`."
        )
