"""The queries that following one model's rows needs. Each reads a range of an index of the log."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from litestar_audit.core.changes import document_in, is_change, like_patterns
from litestar_audit.core.entry import (
    KEY_CHANGE,
    MOVED_IN,
    MOVED_OUT,
    NEW_RECORD_ID,
    OLD_RECORD_ID,
    UPDATES,
    AuditAction,
    AuditOutcome,
)
from litestar_audit.db.database import LOG, Database, Params, Scan, Session
from litestar_audit.history.coverage import WRITES, read_coverage
from litestar_audit.history.related.row_values import Event, Gaps, Place
from litestar_audit.history.soft_deletes import IS_APPS_OWN
from litestar_audit.repository.scope import Scope
from litestar_audit.search.conditions import in_scope
from litestar_audit.search.distinct_values import distinct

_SIGNIFICANT = (AuditAction.CREATE, AuditAction.DELETE, KEY_CHANGE, MOVED_IN, MOVED_OUT)
_CHANGES = "CAST(l.changes AS TEXT)"
_METADATA = "CAST(l.metadata AS TEXT)"
_NAMES_AN_ID = f"{_METADATA} LIKE '%record_id%'"
# How many changes of its key a row is followed through.
_MOST_KEY_CHANGES = 20
# How many LIKE patterns one query may have. With more, it is quicker to read every entry.
_MOST_PATTERNS = 30


class NearestEntry(NamedTuple):
    place: Place
    record_id: str


def place_of(moment: datetime | str, order: int) -> Place:
    """The place of an entry, given its time as either database returns it."""
    return Place(moment if isinstance(moment, datetime) else datetime.fromisoformat(moment), order)


class ModelEntries:
    """Reads one model's entries. With a viewer's `scope`, a row is followed only through those in it."""

    def __init__(self, database: Database, session: Session, model_name: str, scope: Scope | None) -> None:
        self._scope = scope
        self._database = database
        self._session = session
        self._model_name = model_name

    async def events(self, record_ids: Collection[str], fields: Collection[str]) -> list[Event]:
        """All the entries of these records, with what they did to `fields`."""
        return await self._events(Params(), record_ids, fields, "")

    async def exceed(self, record_ids: Collection[str], most: int) -> bool:
        """Whether these records have more than `most` entries between them."""
        params = Params()
        sql = (
            f"SELECT count(*) FROM (SELECT 1 {self._of_records(params, record_ids)} LIMIT {most + 1:d}) AS n"
        )
        return int(await self._session.value(sql, *params.values)) > most

    async def significant_events(self, record_ids: Collection[str], fields: Collection[str]) -> list[Event]:
        """Those of `events` that may begin or end a row, or change what is known of `fields`."""
        params = Params()
        return await self._events(params, record_ids, fields, f"AND {_is_significant(params, fields)}")

    async def plain_events(
        self,
        record_ids: Collection[str],
        fields: Collection[str],
        start: Place | None,
        limit: int,
        *,
        newer: bool,
    ) -> list[Event]:
        """The `limit` nearest beyond `start` of the events that are not significant, nearest first."""
        params, direction = Params(), "ASC" if newer else "DESC"
        rest = f"""AND {self._beyond(params, start, newer=newer)}
            AND {_is_significant(params, fields)} IS NOT TRUE
            ORDER BY l.timestamp {direction}, {self._database.order} {direction} LIMIT {limit:d}"""
        return await self._events(params, record_ids, fields, rest)

    async def _events(
        self, params: Params, record_ids: Collection[str], fields: Collection[str], rest: str
    ) -> list[Event]:
        rows = await self._session.fetch(
            f"""SELECT l.timestamp, {self._database.order}, l.record_id, l.id, l.request_id,
                    CASE WHEN NOT {IS_APPS_OWN} THEN l.action END,
                    l.outcome, CASE WHEN {_may_change(params, fields)} THEN {_CHANGES} ELSE '{{}}' END,
                    CASE WHEN {_NAMES_AN_ID} THEN {_METADATA} END
                {self._of_records(params, record_ids)} {rest}""",
            *params.values,
        )
        events = []
        for moment, order, record_id, entry_id, request_id, action, outcome, text, metadata in rows:
            write = action if outcome == AuditOutcome.SUCCESS and action in (*WRITES, KEY_CHANGE) else None
            found = document_in(text) if write in WRITES else {}
            changed = found and {name: found[name] for name in fields if is_change(found.get(name))}
            if self._scope and action in (MOVED_IN, MOVED_OUT):
                # No value is carried across the time that the row spent with another tenant.
                changed = None
            place, other_id = place_of(moment, order), _other_id(write, metadata)
            events.append(Event(place, record_id, entry_id, request_id, write, changed, other_id))
        return events

    async def other_ids(self, record_ids: Collection[str]) -> dict[str, set[str]]:
        """For each record whose rows came from or went to another id, all the ids that they have had."""
        sql = f"SELECT 1 {self._of_actions('$1', '= $2')} LIMIT 1"
        if not await self._session.value(sql, self._model_name, KEY_CHANGE):
            return {}
        groups: dict[str, set[str]] = {}
        seen, new = set(record_ids), set(record_ids)
        for _ in range(_MOST_KEY_CHANGES):
            params = Params()
            sql = f"SELECT l.record_id, l.action, {_METADATA} {self._of_records(params, new)}"
            for record_id, action, text in await self._session.fetch(
                f"{sql} AND {_NAMES_AN_ID}", *params.values
            ):
                if (other_id := _other_id(action, text)) is not None:
                    _join(groups, record_id, other_id)
            if not (new := groups.keys() - seen):
                break
            seen |= new
        return groups

    async def nearest(
        self, record_ids: Sequence[str], bound: datetime | None, *, newer: bool
    ) -> list[NearestEntry]:
        """Each record with the place of its first entry from `bound` on, nearest first."""
        database, params = self._database, Params()
        scan = Scan("model", ("model_name", "record_id"), [(self._model_name, one) for one in record_ids])
        where = (
            f"l.timestamp {'>=' if newer else '<='} {database.instant(params, bound)}" if bound else "TRUE"
        )
        await self._session.follow_index(scan)
        rows = await self._session.fetch(
            database.scan(params, scan, where, newer=newer, each=1), *params.values
        )
        found = [NearestEntry(place_of(moment, order), record_ids[number]) for number, moment, order in rows]
        return sorted(found, reverse=not newer)

    async def in_order(self, start: Place | None, limit: int, *, newer: bool) -> list[NearestEntry]:
        """The model's `limit` nearest entries beyond `start`, whichever records they are about."""
        database, params = self._database, Params()
        actions = await distinct(database, self._session, "action")
        scan = Scan("action", ("action", "model_name"), [(action, self._model_name) for action in actions])
        if not scan.keys:
            return []
        await self._session.follow_index(scan)
        where = f"l.record_id IS NOT NULL AND {self._beyond(params, start, newer=newer)}"
        direction = "ASC" if newer else "DESC"
        rows = await self._session.fetch(
            f"""SELECT moment, place, (SELECT l.record_id FROM {LOG} l WHERE {database.order} = nearest.place)
                FROM ({database.scan(params, scan, where, newer=newer, each=limit)}
                      ORDER BY moment {direction}, place {direction} LIMIT {limit:d}) AS nearest""",
            *params.values,
        )
        found = [NearestEntry(place_of(moment, order), record_id) for moment, order, record_id in rows]
        return sorted(found, reverse=not newer)

    async def mentioning(self, record_ids: Collection[str], values: Collection[str]) -> set[str]:
        """Those of the records with an entry whose changes may hold one of `values`."""
        params = Params()
        patterns = [pattern for value in values for pattern in like_patterns(value)]
        fits = " OR ".join(
            f"replace({_CHANGES}, ' ', '') LIKE {params(pattern)}"
            for pattern in (patterns if len(patterns) <= _MOST_PATTERNS else ["%"])
        )
        sql = f"SELECT DISTINCT l.record_id {self._of_records(params, record_ids)} AND ({fits or 'FALSE'})"
        return set(await self._session.column(sql, *params.values))

    async def has_entries(self, record_id: str) -> bool:
        params = Params()
        sql = f"SELECT 1 {self._of_records(params, [record_id])} LIMIT 1"
        return bool(await self._session.value(sql, *params.values))

    async def creation(self, record_id: str) -> Place | None:
        """The place of the record's first entry, if that is a create."""
        params, order = Params(), self._database.order
        sql = f"""SELECT l.timestamp, {order}, l.action {self._of_records(params, [record_id])}
                  ORDER BY l.model_name, l.record_id, l.timestamp, {order} LIMIT 1"""
        for moment, number, action in await self._session.fetch(sql, *params.values):
            if action == AuditAction.CREATE:
                return place_of(moment, number)
        return None

    async def gaps(self, fields: Collection[str]) -> Gaps:
        """Where `fields` may have changed with no entry to show it."""
        name = self._model_name
        coverage = (await read_coverage(self._database, self._session, [name]))[name]
        places = [Place(event.timestamp, event.order) for event in coverage.breaks(fields)]
        return Gaps(places, coverage.purges.whole_since(name, self._scope.tenant_id if self._scope else None))

    def _beyond(self, params: Params, start: Place | None, *, newer: bool) -> str:
        if start is None:
            return "TRUE"
        sign, moment = ">" if newer else "<", self._database.instant(params, start.moment)
        # The place of a cursor whose entry is gone is too large to be sent as an argument.
        return f"""l.timestamp {sign}= {moment}
            AND (l.timestamp <> {moment} OR {self._database.order} {sign} {start.order:d})"""

    def _of_records(self, params: Params, record_ids: Collection[str]) -> str:
        database = self._database
        return f"""FROM {LOG} l {database.using("model")} WHERE l.model_name = {params(self._model_name)}
            AND l.record_id {database.among(params, record_ids)}
            AND {in_scope(database, params, self._scope)}"""

    def _of_actions(self, model_name: str, among: str) -> str:
        return f"""FROM {LOG} l {self._database.using("action")}
            WHERE l.model_name = {model_name} AND l.action {among}"""


def _may_change(params: Params, fields: Collection[str]) -> str:
    names = (f"{_CHANGES} LIKE {params(next(iter(like_patterns(name))))}" for name in fields)
    return " OR ".join(["l.changes IS NULL", *names])


def _is_significant(params: Params, fields: Collection[str]) -> str:
    return f"""CASE WHEN l.action IN ({", ".join(f"'{action}'" for action in UPDATES)})
        THEN {_may_change(params, fields)} OR {_NAMES_AN_ID}
        ELSE l.action IN ({", ".join(f"'{action}'" for action in _SIGNIFICANT)}) END"""


def _other_id(action: str | None, metadata: str | None) -> str | None:
    if metadata is None or action not in (KEY_CHANGE, *UPDATES):
        return None
    other_id: Any = (document_in(metadata) or {}).get(
        NEW_RECORD_ID if action == KEY_CHANGE else OLD_RECORD_ID
    )
    return other_id if isinstance(other_id, str) else None


def _join(groups: dict[str, set[str]], first: str, second: str) -> None:
    smaller, larger = sorted((groups.setdefault(one, {one}) for one in (first, second)), key=len)
    if smaller is not larger:
        larger |= smaller
        groups.update(dict.fromkeys(smaller, larger))
