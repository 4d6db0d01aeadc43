"""What the log can vouch for, for one table and one stretch of time.

This module alone decides what syncs, pauses, truncations and purges mean. Where the entry that would settle
a question has been purged or erased, the answer is the one that claims less.

`Coverage` is the stretch from a moment until now, and is read in a database session. `CoverageAround` is
the unbroken stretch around a moment, and is read through any repository's `query`.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from litestar_audit.core import limits
from litestar_audit.core.columns import EntryRow
from litestar_audit.core.entry import (
    KEY_CHANGE,
    LOG_MODEL,
    MOVED_IN,
    MOVED_OUT,
    PURGE,
    TRACKING_CHANGED,
    TRACKING_PAUSED,
    TRACKING_STARTED,
    UPDATES,
    AuditAction,
    AuditEntry,
    AuditOutcome,
    as_text,
)
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.history.table_events import (
    EVENT_ACTIONS,
    SYNC_ACTIONS,
    TableEvent,
    TrackedFields,
    read_event,
)
from litestar_audit.removal.entries import Purge, purges_in
from litestar_audit.repository.paging import batches
from litestar_audit.repository.protocols import Queryable
from litestar_audit.tracking.choices import ChoiceHistory, Choices, Period
from litestar_audit.tracking.shared_sql import BY_TRIGGER, ORIGIN
from litestar_audit.tracking.tracked_tables import TrackedTable, TrackedTables

# How many entries are read on each side of a moment. A field not met by then is reported as unknown.
REACH = 1000
EARLIEST = datetime.min.replace(tzinfo=UTC)
LATEST = datetime.max.replace(tzinfo=UTC)
WRITES = (AuditAction.CREATE, *UPDATES, AuditAction.DELETE)
ROW_ACTIONS = (*WRITES, KEY_CHANGE)
# The actions of the entries from which coverage is worked out.
COVERAGE_ACTIONS = (*EVENT_ACTIONS, PURGE)

_ROW_EVIDENCE = (*ROW_ACTIONS, MOVED_IN, MOVED_OUT)
_TICK = timedelta(microseconds=1)
# How many writes are searched for one of a trigger's. The middleware also logs writes that no trigger saw.
_SEARCHED = 20


@dataclass(frozen=True)
class Purges:
    """The purges that the log records, and what they may have taken."""

    recorded: Sequence[Purge]

    def taking(self, actions: Collection[str], model_name: str, tenant_id: str | None = None) -> list[Purge]:
        """The purges that may have taken entries of the model that have one of `actions`.

        With `tenant_id`, only that tenant's entries and those without a tenant are asked about.
        """
        return [
            purge
            for purge in self.recorded
            if _takes(purge, actions, model_name) and not purge.spares(tenant_id)
        ]

    def whole_since(
        self,
        model_name: str,
        tenant_id: str | None = None,
        actions: Collection[str] = (*_ROW_EVIDENCE, *EVENT_ACTIONS),
    ) -> datetime:
        """The time since which no purge has taken such an entry. By default, any that history depends on."""
        return _cut_off(self.taking(actions, model_name, tenant_id))

    def holes_before(self, model_name: str) -> datetime:
        """The time before which a purge may have taken some of a record's entries, and left others."""
        return _cut_off(
            purge
            for purge in self.taking((*_ROW_EVIDENCE, *EVENT_ACTIONS), model_name)
            if purge.action is not None or purge.model_name == LOG_MODEL or not purge.is_known
        )

    def of_request(
        self, began: datetime, model_names: Collection[str], tenant_id: str | None = None
    ) -> Purge | None:
        """A purge that may have taken a write, a pause or a truncation of a request that began at `began`."""
        actions = (*ROW_ACTIONS, TRACKING_PAUSED, AuditAction.BULK_DELETE)
        taking = (purge for name in model_names for purge in self.taking(actions, name, tenant_id))
        return max((p for p in taking if p.before > began), key=lambda p: p.before, default=None)


def _takes(purge: Purge, actions: Collection[str], model_name: str) -> bool:
    if purge.tenant_id is not None:
        # The entries about a whole table or the whole log have no tenant.
        with_tenants = set(actions).difference(EVENT_ACTIONS)
        return bool(with_tenants) and purge.selects(with_tenants, model_name)
    # A purge of the records of earlier purges hides what those took.
    return purge.selects(actions, model_name) or purge.selects([PURGE], LOG_MODEL)


def _cut_off(purges: Iterable[Purge]) -> datetime:
    return max((purge.before for purge in purges), default=EARLIEST)


def bears_on_tenant(entry: AuditEntry, tenant_id: str | None) -> bool:
    """Whether an entry with one of `COVERAGE_ACTIONS` may say something of the tenant's rows."""
    if entry.action == PURGE:
        return not Purge.read(entry).spares(tenant_id)
    event = read_event(entry)
    is_about_table = event is not None and event.kind != "unknown"
    return is_about_table or tenant_id is None or entry.tenant_id in (None, tenant_id)


@dataclass(frozen=True)
class Coverage:
    """What the log can vouch for of one table, from `since` until now.

    Attributes:
        earlier_syncs: The table's syncs up to `since`, oldest first.
        events: Its syncs, pauses and truncations after `since`, oldest first.
    """

    model_name: str
    since: datetime
    earlier_syncs: Sequence[TableEvent]
    events: Sequence[TableEvent]
    purges: Purges

    def has_every_write(self, tenant_id: str | None = None) -> bool:
        """Whether each write of the stretch has its entry. `tenant_id` asks about that tenant's alone."""
        is_purged = self.purges.whole_since(self.model_name, tenant_id) > self.since
        return not is_purged and not any(event.is_gap for event in self.events)

    def was_recording(self) -> bool:
        """Whether the triggers are known to have worked at `since`, given that they work now."""
        whole_since = self._syncs_whole_since()
        was_tracked = self.earlier_syncs[-1].kind != "stop" if self.earlier_syncs else whole_since > EARLIEST
        # A gap that begins at its entry shows that the triggers worked until then, if the entry is credible.
        gaps = (event for event in self.events if event.is_gap)
        first_gap = next(
            (e for e in gaps if e.reaches_back or e.is_marked or (e.is_sync and was_tracked)), None
        )
        return whole_since <= self.since and not (first_gap and first_gap.reaches_back)

    def may_have_synced(self) -> bool:
        """Whether the triggers, and so perhaps the masking, may have changed in the stretch."""
        return self._syncs_whole_since() > self.since or any(event.is_sync for event in self.events)

    def changed_fields(self, current: Collection[str]) -> set[str] | None:
        """The fields whose values, as logged at `since`, may not belong in today's columns.

        `current` names today's fields. The answer is None if a sync that would tell was purged or erased.
        A change of a field's choices does not count, since `choices` judges each value.
        """
        whole_since = self._syncs_whole_since()
        later = [event for event in self.events if event.kind in ("start", "change")]
        earlier = [sync for sync in self.earlier_syncs if sync.field_names or sync.is_erased]
        # A sync that was imported or logged by hand must not take the place of a real one, even a purged one.
        real = [sync for sync in earlier if sync.is_marked]
        base = next(reversed(real or (earlier if whole_since == EARLIEST else [])), None)
        if base is not None and (base.timestamp < whole_since or not base.field_names):
            base = None
        is_base_lost = base is None and (bool(earlier) or whole_since > EARLIEST)
        if (
            whole_since > self.since
            or any(sync.is_erased for sync in later)
            # A sync that found no working triggers had no earlier columns with which to compare the table's.
            or (is_base_lost and any(sync.reaches_back for sync in later))
        ):
            return None
        names = base.field_names if base else frozenset(current if is_base_lost else ())
        types = dict(base.types or {}) if base else {}
        changed: set[str] = set()
        for sync in later:
            if sync.field_names:
                redefined = sync.fields.redefined if sync.fields else ()
                changed.update(names - sync.field_names, {*_replaced(sync)}.difference(redefined))
                changed.update(n for n, type in (sync.types or {}).items() if types.get(n, type) != type)
                names, types = sync.field_names, types | dict(sync.types or {})
        return changed

    def choices(self, current: Choices) -> ChoiceHistory:
        """The table's choices at all times, even before `since`. `current` are those of its triggers."""
        whole_since = self._syncs_whole_since()
        syncs = [
            event
            for event in (*self.earlier_syncs, *self.events)
            if event.kind in ("start", "change") and (event.field_names or event.is_erased)
        ]
        syncs = [sync for sync in syncs if sync.timestamp >= whole_since]
        periods: list[Period] = []
        for before, sync in reversed([*zip([None, *syncs], syncs, strict=False)]):
            choices = sync.former_choices
            if choices is None and before is not None:
                choices = before.choices
            # What was imported or logged by hand before any tracking is read by the first choices known.
            is_first = sync.kind == "start" and before is None and whole_since == EARLIEST
            if choices is None and (sync.only_upgraded or is_first):
                choices = periods[-1].choices if periods else current
            periods.append(Period(sync.timestamp, choices))
        purged = [Period(whole_since, None)] if whole_since > EARLIEST else []
        return ChoiceHistory(current, [*purged, *reversed(periods)])

    def breaks(self, fields: Collection[str]) -> list[TableEvent]:
        """The events across which no value of `fields` may be carried, oldest first."""
        found = []
        were_recorded = bool(self.earlier_syncs) and _records(self.earlier_syncs[-1], fields)
        for event in self.events:
            is_break = event.is_gap
            if event.kind in ("start", "change"):
                is_replaced = event.fields is not None and not set(fields).isdisjoint(event.fields.replaced)
                are_recorded = _records(event, fields)
                is_break = is_break or is_replaced or not (were_recorded and are_recorded)
                were_recorded = are_recorded
            if is_break:
                found.append(event)
        return found

    def _syncs_whole_since(self) -> datetime:
        return self.purges.whole_since(self.model_name, actions=SYNC_ACTIONS)


def _records(sync: TableEvent, fields: Collection[str]) -> bool:
    return sync.fields is not None and set(fields) <= set(sync.fields.recorded)


async def read_coverage(
    database: Database, session: Session, model_names: Collection[str], since: datetime = EARLIEST
) -> dict[str, Coverage]:
    """The coverage of each model from `since` until now."""
    params, among = Params(), database.among
    where = f"l.model_name {among(params, model_names)} AND l.action {among(params, map(str, EVENT_ACTIONS))}"
    if since > EARLIEST:
        is_sync = f"l.action {among(params, SYNC_ACTIONS)}"
        where += f" AND (l.timestamp > {database.instant(params, since)} OR {is_sync})"
    events, purges = await _select_events(database, session, "action", where, params)
    found = {}
    for name in model_names:
        own = [event for event in events if event.entry.model_name == name]
        earlier = [event for event in own if event.timestamp <= since]
        found[name] = Coverage(name, since, earlier, own[len(earlier) :], purges)
    return found


async def read_choices(
    database: Database, session: Session, tables: TrackedTables
) -> dict[str, ChoiceHistory]:
    """The history of the choices of each of `tables`."""
    params, among = Params(), database.among
    where = f"l.model_name {among(params, tables)} AND l.action {among(params, SYNC_ACTIONS)}"
    syncs, purges = await _select_events(database, session, "action", where, params)
    found = {}
    for name, table in tables.items():
        own = [sync for sync in syncs if sync.entry.model_name == name]
        found[name] = Coverage(name, LATEST, own, (), purges).choices(table.choices)
    return found


async def read_purges(database: Database, session: Session) -> Purges:
    """All the purges that the log records."""
    sql = f"SELECT {database.entry_columns} FROM {LOG} l {database.using('action')} WHERE l.action = $1"
    return Purges(purges_in(map(from_row, await session.entries(sql, PURGE))))


async def read_unlogged_writes(database: Database, session: Session, request_id: str) -> list[TableEvent]:
    """A request's pauses and truncations: its writes that have no entry for each row."""
    params = Params()
    actions = database.among(params, (TRACKING_PAUSED, str(AuditAction.BULK_DELETE)))
    where = f"l.action {actions} AND l.request_id = {params(request_id)}"
    events, _ = await _select_events(database, session, "request", where, params, with_purges=False)
    return [event for event in events if event.kind != "unknown"]


async def _select_events(
    database: Database, session: Session, index: str, where: str, params: Params, *, with_purges: bool = True
) -> tuple[list[TableEvent], Purges]:
    """The events that meet `where`, oldest first, and from the same statement all the purges."""
    select = f"SELECT {database.entry_columns}, {BY_TRIGGER}, l.{ORIGIN}, {database.order} FROM {LOG} l"
    sql = f"{select} {database.using(index)} WHERE {where}"
    if with_purges:
        sql += f" UNION ALL {select} {database.using('action')} WHERE l.action = '{PURGE}'"
    events, purges = [], []
    for *columns, by_trigger, origin, order in await session.fetch(sql, *params.values):
        entry = from_row(EntryRow(*columns))
        if entry.action == PURGE:
            purges.append(Purge.read(entry))
        elif event := read_event(entry, by_trigger=bool(by_trigger), origin=origin, order=order):
            events.append(event)
    return sorted(events, key=lambda event: (event.timestamp, event.order)), Purges(purges)


@dataclass
class CoverageAround:
    """The stretch around a moment in which the log saw every write to a table.

    Attributes:
        holes_before: The time before which a purge may have taken some of a record's entries and left others.
        whole_since: The time since which no purge has taken any entry that the table's state depends on.
        of_tenants: The purges of one tenant, which may have left holes in the records that others wrote too.
        gaps: The nearest earlier event of each action before which rows may have changed unseen.
        until: When the next gap begins.
        stopped: Whether the table's writes were not being recorded at the moment, or have holes there.
        syncs: The earlier syncs that list the table's fields, newest first.
        later_syncs: The later ones, oldest first.
        worked_until: If triggers were lost unnoticed, the last time at which that of each action is known
            to have worked. Otherwise it is empty.
        fields: Whether each field that was tracked at the moment is masked. None if that is not known.
        may_lack_fields: Whether a sync that was purged or erased may have added to `fields`.
    """

    holes_before: datetime
    whole_since: datetime
    of_tenants: list[Purge] = field(default_factory=list)
    gaps: list[TableEvent] = field(default_factory=list)
    until: datetime = LATEST
    stopped: bool = False
    syncs: list[TableEvent] = field(default_factory=list)
    later_syncs: list[TableEvent] = field(default_factory=list)
    worked_until: dict[AuditAction, datetime] = field(default_factory=dict)
    fields: dict[str, bool] | None = None
    may_lack_fields: bool = False

    def began_empty(self) -> bool:
        """Whether the stretch begins with a truncation."""
        since = max([self.whole_since, *(gap.timestamp for gap in self.gaps)])
        return any(gap.kind == "truncation" and gap.timestamp == since for gap in self.gaps)

    def may_lack_next(self, entry: AuditEntry, tenant_field: str | None) -> bool:
        """Whether a purge of another tenant may have taken the write that followed `entry` under its key."""
        purges = [p for p in self.of_tenants if entry.timestamp < p.before]
        if tenant_field is None or entry.action in (AuditAction.DELETE, KEY_CHANGE):
            return bool(purges)
        # The next write of a row belongs to the row's tenant, or to none if it moves the row.
        move = (entry.changes or {}).get(tenant_field)
        tenant_id = as_text(move.get("new"), limits.NAME) if isinstance(move, dict) else entry.tenant_id
        return any(purge.tenant_id == tenant_id for purge in purges)

    def gap_may_reach(self, moment: datetime) -> bool:
        """Whether an earlier gap may last beyond `moment`, for a row that has had no entry since the gap."""
        # A pause's entry marks its start, and is repeated only for a row that has had an entry since.
        return any(
            gap.kind == "pause" or (gap.timestamp == moment and gap.kind != "truncation") for gap in self.gaps
        )

    def listed_at(self, moment: datetime) -> set[str]:
        """The fields that the last sync before `moment` lists. Before the first, those that any lists."""
        syncs = [*reversed(self.later_syncs), *self.syncs]
        before = [sync for sync in syncs if sync.timestamp < moment][:1]
        tied = [sync for sync in syncs if sync.timestamp == moment]
        return {name for sync in [*before, *tied] or self.syncs for name in _logged(sync)}

    def endings(self) -> dict[str, datetime]:
        """For each field that a later sync dropped, added or replaced, the time of the first such sync."""
        ends: dict[str, datetime] = {}
        for before, sync in pairwise([*self.syncs[:1], *self.later_syncs]):
            for name in (*_renewed_fields(before, sync), *_logged(before).keys() - _logged(sync).keys()):
                ends.setdefault(name, sync.timestamp)
        # A sync names the fields that it replaced, even if a purge has taken the sync before it.
        for sync in [] if self.syncs else self.later_syncs[:1]:
            ends |= dict.fromkeys(_replaced(sync), sync.timestamp)
        return ends

    def renewals(self) -> dict[str, TableEvent]:
        """For each field that was added or replaced, the sync before which its logged values do not hold."""
        oldest = {name: sync for sync in self.syncs[-1:] for name in _replaced(sync)}
        return oldest | {
            name: sync
            for before, sync in pairwise(reversed(self.syncs))
            for name in _renewed_fields(before, sync)
        }


def _logged(sync: TableEvent) -> dict[str, bool]:
    return sync.fields.logged if sync.fields else {}


def _replaced(sync: TableEvent) -> tuple[str, ...]:
    return sync.fields.replaced if sync.fields else ()


def _renewed_fields(before: TableEvent, sync: TableEvent) -> list[str]:
    earlier, replaced = _logged(before), _replaced(sync)
    return [name for name, masked in _logged(sync).items() if earlier.get(name) != masked or name in replaced]


async def read_coverage_around(
    repository: Queryable, model_name: str, moment: datetime, tables: TrackedTables | None
) -> CoverageAround:
    """Read the coverage of `model_name` around `moment`.

    `tables` are those that have triggers right now, or None if the repository cannot tell.
    """
    entries = batches(repository, AuditQueryFilters(action=PURGE))
    purges = Purges([purge async for batch in entries for purge in purges_in(batch)])
    found = CoverageAround(purges.holes_before(model_name), purges.whole_since(model_name))
    found.of_tenants = [
        purge
        for purge in purges.taking(ROW_ACTIONS, model_name)
        if purge.tenant_id is not None and not purge.spares_shared(ROW_ACTIONS, model_name)
    ]
    table = (tables or {}).get(model_name)
    earlier_syncs: list[TableEvent] = []
    later_syncs: list[TableEvent] = []
    for action in EVENT_ACTIONS:
        filters = AuditQueryFilters(action=action, model_name=model_name)
        # Only a table with triggers can have a truncation. The syncs, which show that, are read first.
        is_tracked = bool(table or earlier_syncs or later_syncs)
        earlier, later = await _nearest(repository, replace(filters, end_date=moment), is_tracked), []
        if moment < LATEST:
            after = AuditCursor(moment + _TICK, "-", newer=True)
            later = await _nearest(repository, replace(filters, cursor=after), is_tracked)
        found.gaps += [event for event in earlier if event.is_gap][:1]
        found.until = min([found.until, *(event.timestamp for event in later if event.is_gap)])
        earlier_syncs += (event for event in earlier if event.is_sync)
        later_syncs += (event for event in later if event.is_sync)
    # Of a start and a change with the same time, the change is the newer.
    earlier_syncs.sort(key=lambda sync: (sync.timestamp, sync.kind == "change"), reverse=True)
    found.syncs = [sync for sync in earlier_syncs if sync.fields]
    found.later_syncs = sorted((sync for sync in later_syncs if sync.fields), key=lambda s: s.timestamp)
    times = {gap.kind: gap.timestamp for gap in found.gaps}
    found.stopped = times.get("stop", EARLIEST) > times.get("start", EARLIEST)
    # A purge may have taken the entry that started the tracking.
    may_be_tracked = found.syncs or (found.whole_since > EARLIEST and (later_syncs or table))
    if may_be_tracked and not found.stopped:
        lacks_triggers = tables is not None and not (table and table.is_recording)
        found.worked_until = await _worked_until(repository, model_name, later_syncs, lacks_triggers)
    found.stopped = found.stopped or found.holes_before > moment

    # Today's fields were those of the moment too, if no sync has come since.
    current = _logged_now(table) if table and not found.later_syncs else None
    if found.syncs:
        found.fields = _logged(found.syncs[0])
        erased = (sync.timestamp for sync in earlier_syncs if sync.is_erased)
        doubtful_until = max([purges.whole_since(model_name, actions=SYNC_ACTIONS), *erased])
        found.may_lack_fields = found.syncs[0].timestamp < doubtful_until and found.fields != current
    elif found.whole_since > EARLIEST:
        found.fields = current
    return found


def _logged_now(table: TrackedTable) -> dict[str, bool]:
    return dict.fromkeys(table.recorded, False) | dict.fromkeys(table.masked, True)


async def read_tenants_since(repository: Queryable, model_name: str, tenant_field: str | None) -> datetime:
    """When the table got its present tenant column. Of earlier writes, a tenant has only some."""
    syncs: list[tuple[datetime, TrackedFields]] = []
    for action in (TRACKING_STARTED, TRACKING_CHANGED):
        entries = await read_within_reach(repository, AuditQueryFilters(action=action, model_name=model_name))
        syncs += ((e.timestamp, e.fields) for e in map(read_event, entries) if e and e.fields)
    since = EARLIEST
    for moment, fields in sorted(syncs, key=lambda sync: sync[0]):
        since = min(since, moment) if fields.tenant_field == tenant_field else LATEST
    return since


async def read_within_reach(repository: Queryable, filters: AuditQueryFilters) -> list[AuditEntry]:
    """About `REACH` entries that match, away from the filters' cursor."""
    found: list[AuditEntry] = []
    async for batch in batches(repository, filters):
        found += batch
        if len(found) >= REACH:
            break
    return found


async def _nearest(repository: Queryable, filters: AuditQueryFilters, is_tracked: bool) -> list[TableEvent]:
    """The events of one action, nearest first. Where each is a gap, the nearest is enough."""
    if filters.action in (TRACKING_CHANGED, AuditAction.BULK_DELETE):
        entries = await read_within_reach(repository, filters)
    else:
        entries = await repository.query(replace(filters, limit=1))
    events = [e for e in map(read_event, entries) if e and (is_tracked or e.kind != "unknown")]
    # What lies beyond reach may be a gap, so the last entry read stands for one.
    return [*events, TableEvent(entries[-1], "unknown")] if len(entries) >= REACH else events


async def _worked_until(
    repository: Queryable, model_name: str, later_syncs: list[TableEvent], lacks_triggers: bool
) -> dict[AuditAction, datetime]:
    """For each action, the last sign that its trigger worked. Empty unless triggers were lost unnoticed.

    A sync reports such a loss when it finds it, but cannot say when it happened.
    """
    last_check, before = EARLIEST, None
    for sync in sorted(later_syncs, key=lambda sync: (sync.timestamp, sync.kind != "stop")):
        if sync.reaches_back:
            before = AuditCursor.at(sync.entry)
            break
        if sync.kind == "stop":
            return {}
        if sync.checked_triggers:
            last_check = sync.timestamp
    if before is None and not lacks_triggers:
        return {}
    worked_until = {}
    for action in (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE):
        filters = AuditQueryFilters(
            action=action, model_name=model_name, outcome=AuditOutcome.SUCCESS, cursor=before, limit=_SEARCHED
        )
        signs = filter(_has_old_and_new, await repository.query(filters))
        worked_until[action] = max([last_check, *(entry.timestamp for entry in signs)])
    return worked_until


def _has_old_and_new(entry: AuditEntry) -> bool:
    changes = (entry.changes or {}).values()
    return any(isinstance(change, dict) and change.keys() == {"old", "new"} for change in changes)
