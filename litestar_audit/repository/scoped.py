"""The repository that every route of a viewer reads. It is the one place where a scope is applied.

It offers only the methods that are written here, and hands no other attribute on. So the pages do without
an ability that a repository gains later, until it has been made safe here.
"""

import logging
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditIntegrityError, AuditStoreError, FilterError
from litestar_audit.core.filters import SEARCH_HELP, AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.core.ids import new_id
from litestar_audit.core.limits import OFFSET
from litestar_audit.derived.summary import AuditSummary, Period, summarise
from litestar_audit.history.scoped_snapshot import scoped_snapshot
from litestar_audit.history.snapshot import Snapshot
from litestar_audit.repository.paging import BATCH, batches
from litestar_audit.repository.protocols import AuditRepository
from litestar_audit.repository.scope import Scope

logger = logging.getLogger("litestar_audit")

_NO_SEARCH: dict[str, Any] = dict.fromkeys(SEARCH_HELP)
_SMALLEST_BATCH = 100


class _HiddenError(AuditStoreError):
    """Its cause has been logged."""


@contextmanager
def hiding_errors() -> Iterator[None]:
    """Log a failure and raise a plain one, since its text may quote another tenant's data or name a host."""
    try:
        yield
    except (FilterError, _HiddenError):
        raise
    except AuditIntegrityError as error:
        logger.exception("A viewer met a part of the log that does not verify.")
        raise _HiddenError("A part of the audit log does not verify. Tell its operator.") from error
    except Exception as error:
        logger.exception("A viewer could not use the store.")
        raise _HiddenError("The audit log did not answer. Try again, or ask for fewer entries.") from error


class _Unvouched:
    """Only a repository's `query`. Paging then drops a stray entry, where it would otherwise raise."""

    def __init__(self, repository: AuditRepository) -> None:
        self._repository = repository

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        return await self._repository.query(filters)


class ScopedRepository:
    """One request's view of any repository. It trusts no filter to work, and checks each entry itself."""

    def __init__(self, repository: AuditRepository, scope: Scope) -> None:
        self._repository = repository
        self._unvouched = _Unvouched(repository)
        self._scope = scope
        self._choices: tuple[list[str], list[str]] | None = None

    async def log(self, entry: AuditEntry) -> None:
        """Store an entry about the viewer's own use, such as an export, in the log of the scope's tenant."""
        with hiding_errors():
            await self._repository.log(self._scope.claimed(entry))

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        with hiding_errors():
            filters = replace(filters, cursor=await self._own_cursor(filters))
            return list(map(self._shown, await self._page(filters)))

    async def count(self, filters: AuditQueryFilters | None = None) -> int:
        with hiding_errors():
            return await self._count(replace(filters or AuditQueryFilters(), cursor=None), None)

    async def count_up_to(self, filters: AuditQueryFilters, most: int) -> int:
        with hiding_errors():
            return await self._count(replace(filters, cursor=None), most)

    async def search_reach(self, filters: AuditQueryFilters, entries: int) -> datetime | None:
        """The time of an entry in the scope, so that where a search stops says nothing of any other."""
        found = await self.query(replace(filters, **_NO_SEARCH, offset=min(entries, OFFSET), limit=1))
        return found[0].timestamp if found else None

    async def choices(self) -> tuple[list[str], list[str]]:
        if self._choices is None:
            with hiding_errors():
                self._choices = await self._read_choices()
        return self._choices

    async def summary(self, *, days: int = 30, last_day: date | None = None) -> AuditSummary:
        period = Period.ending(last_day, days)
        with hiding_errors():
            return await self._read_summary(period)

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Snapshot]:
        with hiding_errors():
            yield scoped_snapshot(Snapshot(self._unvouched), self._scope)

    def _shown(self, entry: AuditEntry) -> AuditEntry:
        """Every entry passes here on its way out, so that a wrong query gives an error and no leak."""
        if not self._scope.allows(entry):
            raise AuditStoreError(f"The entry {entry.id} was read, although it is outside the scope.")
        return self._scope.shown(entry)

    async def _own_cursor(self, filters: AuditQueryFilters) -> AuditCursor | None:
        """A cursor's entry settles the order among equal times, so one outside the scope counts as gone."""
        cursor = Criteria(filters).cursor
        if cursor is None or await self._page(AuditQueryFilters(entry_id=cursor.entry_id, limit=1)):
            return cursor
        return replace(cursor, entry_id=new_id())

    async def _page(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        found: list[AuditEntry] = []
        end = filters.offset + filters.limit
        async for batch in self._batches(filters, min(BATCH, max(end, _SMALLEST_BATCH))):
            found += batch
            if len(found) >= end:
                break
        page = found[filters.offset : end]
        return page[::-1] if isinstance(filters.cursor, AuditCursor) and filters.cursor.newer else page

    async def _count(self, filters: AuditQueryFilters, most: int | None) -> int:
        count = 0
        async for batch in self._batches(filters):
            count += len(batch)
            if most is not None and count >= most:
                return most
        return count

    async def _read_choices(self) -> tuple[list[str], list[str]]:
        actions, models = set[str](), set[str]()
        async for batch in self._batches(AuditQueryFilters()):
            actions.update(str(entry.action) for entry in batch)
            models.update(entry.model_name for entry in batch if entry.model_name is not None)
        return sorted(actions), sorted(models)

    async def _read_summary(self, period: Period) -> AuditSummary:
        days, models, actors = (Counter[tuple[str, str]]() for _ in range(3))
        async for batch in self._batches(AuditQueryFilters(start_date=period.start, end_date=period.end)):
            days.update((entry.timestamp.date().isoformat(), str(entry.action)) for entry in batch)
            models.update((entry.model_name or "", str(entry.action)) for entry in batch)
            actors.update(
                (e.actor_id or "", e.actor_email or "") for e in batch if e.actor_id or e.actor_email
            )
        return summarise(period, days, models, actors)

    async def _batches(
        self, filters: AuditQueryFilters, size: int = BATCH
    ) -> AsyncIterator[list[AuditEntry]]:
        criteria, narrowed = self._scope.criteria(filters), self._scope.narrow(filters)
        if criteria is None or narrowed is None:
            return
        # The repository gets no search, because its own would also look in what is hidden.
        async for batch in batches(self._unvouched, replace(narrowed, **_NO_SEARCH), size):
            yield [entry for entry in batch if self._scope.allows(entry) and criteria.matches(entry)]


class ClosedRepository:
    """Stands in for a viewer's repository until the request has a scope. It holds nothing."""

    async def log(self, entry: AuditEntry) -> None:
        raise self._refusal()

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        raise self._refusal()

    async def count(self, filters: AuditQueryFilters | None = None) -> int:
        raise self._refusal()

    def _refusal(self) -> AuditStoreError:
        return AuditStoreError("A viewer cannot use the log before its scope is known.")
