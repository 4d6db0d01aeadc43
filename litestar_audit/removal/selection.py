"""Which entries a purge or an erasure is about."""

import re
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property, partial
from typing import Any, cast

from litestar_audit.core import limits
from litestar_audit.core.columns import EntryRow
from litestar_audit.core.context import tenant_text
from litestar_audit.core.entry import ERASE, KEY_CHANGE, UPDATES, AuditAction, AuditEntry, as_text
from litestar_audit.core.errors import AuditStoreError, FilterError
from litestar_audit.core.filters import AuditQueryFilters, Criteria
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.text import squashed_name
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.derived.bookmarks import read_past_bookmark
from litestar_audit.derived.mentions import MOST_IDS, logins_that_tried, names_tried
from litestar_audit.removal.entries import Purge
from litestar_audit.sealing.queries import read_head

# The default of `tenant_id`. It is not None, because an id that is None by mistake would purge every tenant.
ANY_TENANT: Any = object()
_WRITES = (AuditAction.CREATE, *UPDATES, AuditAction.DELETE, KEY_CHANGE)


def purge_filters(
    before: datetime, action: str | None, model_name: str | None, tenant_id: Any
) -> AuditQueryFilters:
    """What a purge with these arguments selects, in any repository."""
    if not isinstance(before, datetime):
        raise TypeError(f"before must be a datetime, not {type(before).__name__}.")
    if before.year < 2:
        raise ValueError(f"before must be later than the year 1, not {before}.")
    _require_single(action=action, model_name=model_name)
    tenant = None if tenant_id is ANY_TENANT else tenant_text(tenant_id)
    if tenant == "":
        raise ValueError(f"tenant_id cannot be {tenant_id!r}. Leave it out to purge every tenant's entries.")
    last = as_utc(before) - timedelta(microseconds=1)
    return AuditQueryFilters(end_date=last, action=action, model_name=model_name, tenant_id=tenant)


def _require_single(**arguments: Any) -> None:
    for name, value in arguments.items():
        if isinstance(value, list | tuple | set | frozenset):
            raise TypeError(f"{name} takes one value, not a {type(value).__name__}. Call it once for each.")


def refuse_mistyped(filters: AuditQueryFilters, actions: Sequence[str], models: Sequence[str]) -> None:
    """For a removal that matches nothing, raise if a name is a pattern, a list, or in the wrong case.

    Any other unknown name passes, because an earlier purge may have taken its last entries.
    """
    asked = Criteria(filters).exact
    for name, known in (("action", actions), ("model_name", models)):
        if (given := asked.get(name)) is None or given in known:
            continue
        if "*" in given or "," in given:
            raise FilterError(name, f"no entry has {given!r}. Give one exact name, not a pattern or a list.")
        if meant := [other for other in known if squashed_name(other) == squashed_name(given.strip())]:
            raise FilterError(name, f"no entry has {given!r}. Did you mean {meant[0]!r}?")


def purge_entry(
    before: datetime, filters: AuditQueryFilters, matched: int, shared: Iterable[tuple[str, str]]
) -> AuditEntry:
    """`shared` has the model and action of the tenant's writes to records that others have entries about."""
    by_model: dict[str, list[str]] = {}
    for model_name, action in sorted(set(shared)):
        by_model.setdefault(model_name, []).append(str(action))
    return Purge(before, filters.action, filters.model_name, filters.tenant_id, shared=by_model).entry(
        matched
    )


async def read_shared_writes(database: Database, session: Session, tenant_id: str) -> list[tuple[str, str]]:
    """The argument `shared` of `purge_entry`."""
    params = Params()
    tenant = params(tenant_id)
    sql = f"""
        SELECT DISTINCT w.model_name, w.action FROM (
            SELECT DISTINCT l.model_name, l.record_id, l.action FROM {LOG} l {database.using("tenant_action")}
            WHERE l.tenant_id = {tenant} AND l.action {database.among(params, map(str, _WRITES))}
        ) AS w
        WHERE (
            SELECT 1 FROM {LOG} l {database.using("model")}
            WHERE l.model_name = w.model_name AND l.record_id = w.record_id
              AND coalesce(l.tenant_id <> {tenant}, TRUE) LIMIT 1) = 1"""
    return [(model_name, action) for model_name, action in await session.fetch(sql, *params.values)]


def shared_writes(entries: Sequence[AuditEntry], tenant_id: str | None) -> list[tuple[str, str]]:
    """What `read_shared_writes` gives for a log that holds `entries`."""
    others = {(e.model_name, e.record_id) for e in entries if e.tenant_id != tenant_id and e.record_id}
    own = (e for e in entries if e.tenant_id == tenant_id and e.action in _WRITES)
    return [(e.model_name, e.action) for e in own if e.model_name and (e.model_name, e.record_id) in others]


class SearchCache:
    """Remembers what a slow search found, so that the later passes of one erasure need not repeat it.

    An entry that matches later was either found by the search, or had no seal when the search began.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._ids: list[str] = []
        self._sealed_before = 0
        self._is_whole = False

    async def begin(self) -> None:
        async with self._database.read(None) as session:
            self._sealed_before = (await read_head(session)).last_position
        self._ids, self._is_whole = [], False

    def add(self, rows: Iterable[EntryRow]) -> None:
        if len(self._ids) <= MOST_IDS:
            self._ids += (row.id for row in rows)

    def end(self) -> None:
        self._is_whole = len(self._ids) <= MOST_IDS

    async def candidates(self) -> list[str] | None:
        """The ids of all entries that may match now. None if the search must be run."""
        if not self._is_whole:
            return None
        async with self._database.read(None) as session:
            where = f"TRUE LIMIT {MOST_IDS}"
            newer = await read_past_bookmark(
                self._database, session, self._sealed_before, "l.id", where, Params()
            )
        if len(newer) >= MOST_IDS:
            return None
        return list(dict.fromkeys([*(str(entry_id) for (entry_id,) in newer), *self._ids]))


@dataclass(frozen=True)
class Selection:
    """The rows that `filters` finds and `wanted` accepts. No row may be in two selections of one run."""

    filters: AuditQueryFilters
    wanted: Callable[[EntryRow], bool] = lambda row: True
    # Says what an erasure empties in a row, if that may be less than in the rest of its run.
    parts_of: Callable[[EntryRow], tuple[str, ...]] | None = None
    # Saves repeating a search that no index serves.
    cache: SearchCache | None = None
    # Gives the ids of all entries that may match without that search, or None if it cannot.
    look_up: Callable[[], Awaitable[list[str] | None]] | None = None

    @cached_property
    def _criteria(self) -> Criteria:
        return Criteria(self.filters)

    def includes(self, row: EntryRow) -> bool:
        """Whether the row is selected. It is decided from the row alone, with no help from the database."""
        return self._criteria.matches(_as_entry(row)) and self.wanted(row)


def _as_entry(row: EntryRow) -> AuditEntry:
    """The row as an entry, even if SQL has stored what no entry may hold. Such a row must stay removable."""
    try:
        return from_row(row)
    except AuditStoreError:
        entry = from_row(row._replace(id="-", action="-", outcome="success", timestamp=_time_of(row)))
        entry.id, entry.action, entry.outcome = row.id, row.action, cast(Any, row.outcome)
        return entry


def _time_of(row: EntryRow) -> str:
    """A time that cannot be read, such as `-infinity`, counts as the first or the last, as its text sorts."""
    try:
        return str(datetime.fromisoformat(row.timestamp))
    except ValueError:
        return str(datetime.min if row.timestamp < str(datetime.now(UTC)) else datetime.max)


def of_record(model_name: str, record_id: Any) -> Sequence[Selection]:
    filters = AuditQueryFilters(model_name=model_name, record_id=record_id)

    def has_values(row: EntryRow) -> bool:
        return row.action != ERASE and (row.changes is not None or row.metadata is not None)

    _require_single(model_name=model_name)
    return [Selection(filters, has_values)]


def of_actor(actor_id: Any, actor_email: str | None) -> Sequence[Selection]:
    if not isinstance(actor_id, tuple):
        # A tuple is one composite id.
        _require_single(actor_id=actor_id)
    stored_id = as_text(actor_id, limits.NAME)
    selections = [] if stored_id is None else [Selection(AuditQueryFilters(actor_id=stored_id))]
    if actor_email is None:
        return selections
    email = actor_email.strip().casefold()

    def has_email(row: EntryRow) -> bool:
        has_id = stored_id is not None and row.actor_id == stored_id
        return (row.actor_email or "").casefold() == email and not has_id

    return [*selections, Selection(AuditQueryFilters(actor_email=email), has_email)]


def of_logins(database: Database, names: set[str], others: Sequence[Selection]) -> Sequence[Selection]:
    """The logins that tried one of `names`, which are in folded case, unless `others` select them."""

    def tried(name: str, row: EntryRow) -> bool:
        is_first = name == min(names_tried(row) & names, default=None)
        return is_first and not any(selection.includes(row) for selection in others)

    return [
        Selection(
            AuditQueryFilters(action=AuditAction.LOGIN, search=_word_of(name)),
            partial(tried, name),
            cache=SearchCache(database),
            look_up=partial(logins_that_tried, database, name),
        )
        for name in sorted(names)
    ]


def _word_of(email: str) -> str | None:
    """A plain word that is in any text with this address, by which the database rules out most logins."""
    mailbox, _, _ = email.partition("@")
    return max(re.findall("[a-z0-9]{1,40}", mailbox), key=len, default=None)
