"""The pytest fixture `audit_entries`. Name this module in the `pytest_plugins` of your conftest.py.

It has no entry point, so pytest loads nothing of the package unless it is told to.
PYTEST_DONT_REWRITE spares a warning to a conftest.py that also imports `NewEntries`.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pytest

from litestar_audit.core import limits
from litestar_audit.core.entry import AuditEntry, as_text
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.db.database import LOG
from litestar_audit.db.entry_rows import from_row
from litestar_audit.plugin import AuditPlugin
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.repository.protocols import AuditRepository

_MOST_SHOWN = 20


class NewEntries:
    """The entries written since the test began, which is after its fixtures were set up.

    Each method takes fields of `AuditEntry`, and an entry must match them all. Ids are compared as text.
    `changes` and `metadata` need only the keys that matter.
    """

    def __init__(self, repository: AuditRepository) -> None:
        self._repository = repository
        self._has_begun = False
        # The write order marks the start, because the database's clock may differ from the test's.
        self._last_order = 0
        self._earlier_ids: set[str] = set()

    async def begin(self) -> None:
        """Leave out the entries written so far. The fixture calls it as the test begins."""
        self._has_begun = True
        if not isinstance(self._repository, DatabaseRepository):
            self._earlier_ids |= {entry.id for entry in await self._read()}
            return
        database = internals(self._repository).database
        last = f"(SELECT max({database.order}) FROM {LOG} l)"
        if database.kind == "postgres":
            # A session's connection belongs to the test's loop. The sequence counts its open writes too.
            last = f"{database.order_ceiling}, {last}"
        async with database.read(None, join=database.kind == "sqlite") as session:
            # The test may yet start the app that migrates the log.
            if await session.fetch(database.column_names, LOG):
                self._last_order = await session.value(f"SELECT coalesce({last}, 0)")
        await database.close_idle()

    async def all(self, **fields: Any) -> list[AuditEntry]:
        """Return the matching entries, oldest first."""
        if unknown := fields.keys() - AuditEntry.__dataclass_fields__.keys():
            known = ", ".join(AuditEntry.__dataclass_fields__)
            raise TypeError(f"An entry has no field {min(unknown)!r}. Choose from: {known}.")
        return [entry for entry in await self._read() if not _differences(entry, fields)]

    async def assert_one(self, **fields: Any) -> AuditEntry:
        """Return the only matching entry, and fail the test if there is none or there are several."""
        __tracebackhide__ = True
        if len(found := await self.all(**fields)) != 1:
            raise AssertionError(await self._report("one entry", fields, found))
        return found[0]

    async def assert_none(self, **fields: Any) -> None:
        """Fail the test if an entry matches."""
        __tracebackhide__ = True
        if found := await self.all(**fields):
            raise AssertionError(await self._report("no entry", fields, found))

    async def _read(self) -> list[AuditEntry]:
        if not self._has_begun:
            raise AuditConfigError(
                "audit_entries has no start yet. Make it an argument of the test, or await its `begin()`."
            )
        if not isinstance(self._repository, DatabaseRepository):
            entries = await self._repository.query(AuditQueryFilters(limit=limits.OFFSET))
            return [entry for entry in reversed(entries) if entry.id not in self._earlier_ids]
        database = internals(self._repository).database
        order = database.order
        sql = f"SELECT {database.entry_columns} FROM {LOG} l WHERE {order} > $1 ORDER BY {order}"
        async with database.read(self._repository.query_timeout, join=True) as session:
            return [from_row(row) for row in await session.entries(sql, self._last_order)]

    async def _report(self, expected: str, fields: dict[str, Any], found: list[AuditEntry]) -> str:
        shown = found or sorted(await self._read(), key=lambda entry: len(_differences(entry, fields)))
        wanted = ", ".join(f"{name}={value!r}" for name, value in fields.items()) or "any values"
        lines = [f"Expected {expected} with {wanted}, but found {len(found)}."]
        if not found:
            lines.append(f"Entries since the test began, closest first: {len(shown) or 'none'}")
        for entry in shown[:_MOST_SHOWN]:
            subject = " ".join(filter(None, (entry.action, entry.model_name, entry.record_id)))
            lines.append(f"  {subject} by {entry.actor_email or entry.actor_id or 'nobody'}")
            lines += (f"    {difference}" for difference in _differences(entry, fields))
        return "\n".join(lines)


def _differences(entry: AuditEntry, fields: dict[str, Any]) -> list[str]:
    found = []
    for name, wanted in fields.items():
        held = getattr(entry, name)
        if isinstance(wanted, dict) and wanted and held:
            held = {key: held[key] for key in wanted if key in held} or held
        elif name.endswith("_id"):
            wanted = as_text(wanted, limits.NAME)
        if held != wanted:
            found.append(f"{name} is {str(held) if isinstance(held, str) else held!r}")
    return found


@pytest.fixture
def audit_repository(app: Any) -> AuditRepository:
    """What `audit_entries` reads: the repository of the fixture `app`. Override it to read another."""
    for plugin in app.plugins:
        if isinstance(plugin, AuditPlugin) and plugin.wiring.config.enabled:
            return plugin.repository
    raise AuditConfigError(
        "The fixture `app` has no enabled AuditPlugin. Add one, or define the fixture `audit_repository`."
    )


@pytest.fixture
def audit_entries(audit_repository: AuditRepository) -> NewEntries:
    """The entries written since the test began, with `all`, `assert_one` and `assert_none`."""
    return NewEntries(audit_repository)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """Mark the start once every fixture is set up, since a later one may swap the engine or add rows."""
    if isinstance(entries := getattr(item, "funcargs", {}).get("audit_entries"), NewEntries):
        # `asyncio.run` in this thread would take away the event loop that the test's async plugin has set.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, entries.begin()).result()
