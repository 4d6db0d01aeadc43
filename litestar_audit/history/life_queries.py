"""Reads the lives of many keys from the database, in a fixed number of short queries.

No index has a key's creates and deletes apart from its updates. So a key with few entries since the place in
question is read whole, and the endings of a busy key are picked from its table's endings.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from litestar_audit.core.changes import like_patterns
from litestar_audit.core.entry import (
    KEY_CHANGE,
    LOG_MODEL,
    MOVED_IN,
    MOVED_OUT,
    OLD_RECORD_ID,
    PURGE,
    SOFT_DELETE,
    UNDELETE,
    AuditAction,
    AuditEntry,
)
from litestar_audit.core.json_values import as_utc
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import read_document
from litestar_audit.history.coverage import EARLIEST, LATEST, ROW_ACTIONS, Coverage, read_coverage
from litestar_audit.history.lives import Doubt, Gap, KeyLives, Life, Place, Resumed, Step, Stretch, kind_of
from litestar_audit.history.table_events import EVENT_ACTIONS, SYNC_ACTIONS
from litestar_audit.repository.scope import Scope
from litestar_audit.search.conditions import in_scope
from litestar_audit.tracking.shared_sql import BY_TRIGGER, ORIGIN, UNDO_MARK
from litestar_audit.tracking.tracked_tables import TrackedTables
from litestar_audit.undo.plan import RESTORES_TO, UNDO, UNDOES_ENTRY, UNDOES_REQUEST, WITH_RELATED

# A key is busy if it has more entries than this since the place in question.
BUSY = 200
# How many of a table's endings are searched for those of a busy key. With more, its life is in doubt.
MOST_ENDINGS = 20_000

_ENDINGS = (AuditAction.DELETE, KEY_CHANGE, MOVED_OUT)
_BOUNDS = (AuditAction.CREATE, MOVED_IN, *_ENDINGS)
_OF_UNDOS = (AuditAction.CREATE, UNDO)
# SQL for a table `k` of places under keys, from the JSON list `{rows}`.
_PLACES = {
    "postgres": """(
        SELECT v ->> 0 AS model, v ->> 1 AS id, (v ->> 2)::timestamptz AS moment, (v ->> 3)::bigint AS place
        FROM json_array_elements({rows}::text::json) AS v OFFSET 0) AS k""",
    "sqlite": """(
        SELECT json_extract(value, '$[0]') AS model, json_extract(value, '$[1]') AS id,
            json_extract(value, '$[2]') AS moment, json_extract(value, '$[3]') AS place
        FROM json_each({rows}) LIMIT -1 OFFSET 0) AS k""",
}
# SQL that joins to each row of `k` the entries `l` that meet `{where}`, by a look-up in an index.
_EACH = {
    "postgres": f"CROSS JOIN LATERAL (SELECT * FROM {LOG} l WHERE {{where}} OFFSET 0) AS l",
    "sqlite": f"CROSS JOIN {LOG} l {{index}} ON {{where}}",
}
# With an equal id, PostgreSQL may walk the whole time index to find a key's entries in order.
_SAME_ID = {"postgres": "BETWEEN k.id AND k.id", "sqlite": "= k.id"}
_AMONG = {"postgres": "= ANY(ARRAY({query}))", "sqlite": "IN ({query})"}
_ARRIVES = f"coalesce(CAST(l.metadata AS TEXT) LIKE '%\"{OLD_RECORD_ID}\"%', false)"

_Key = tuple[str, str]


class KeyAt(NamedTuple):
    """A key at a place in the log: an entry's own record, or the value of a foreign key in an entry.

    Attributes:
        at: A stored entry, or a place.
        is_new: Whether the key is the new value of a foreign key.
    """

    model_name: str
    record_id: str
    at: AuditEntry | Place
    is_new: bool = False


async def read_lives(
    database: Database,
    session: Session,
    tables: TrackedTables,
    keys: Sequence[KeyAt],
    scope: Scope | None = None,
    *,
    exhaustive: bool = False,
) -> list[Life]:
    """The life of each of `keys`, in their order.

    With a `scope`, no entry outside it bears on the answer, apart from those about a whole table.
    With `exhaustive`, even a busy key is read whole, so that no life is in doubt for lack of reading.
    """
    if not keys:
        return []
    reader = _Reader(database, session, tables, scope)
    known = await reader.places({key.at.id for key in keys if isinstance(key.at, AuditEntry)})
    asked = [
        (
            (key.model_name, key.record_id),
            key.at if isinstance(key.at, Place) else known.get(key.at.id, Place(key.at.timestamp)),
        )
        for key in keys
    ]
    since: dict[_Key, Place] = {}
    for key, place in asked:
        since[key] = min(place, since.get(key, place))
    await reader.read_nearest(set(asked), "DESC")
    busy = {} if exhaustive else await reader.busy(since)
    await reader.read_bounds({key: place for key, place in since.items() if key not in busy})
    unread = await reader.read_endings(busy)
    await reader.read_undos()
    endings = [step.place for own in reader.steps.values() for step in own.values() if step.kind == "end"]
    tables_lives = await reader.tables_since({model for model, _ in since}, min([*since.values(), *endings]))
    return [
        tables_lives[key[0]].at(key[1], reader.steps[key].values(), place, asked_key.is_new, key in unread)
        for asked_key, (key, place) in zip(keys, asked, strict=True)
    ]


async def read_own_writes(
    database: Database,
    session: Session,
    tables: TrackedTables,
    lives: Sequence[Life],
    fields: Mapping[str, Collection[str]],
    scope: Scope | None = None,
) -> list[list[Step]]:
    """For each life in doubt, the writes that are surely its row's and may hold its model's `fields`.

    They are oldest first, and among the key's last `BUSY` entries before the gap.
    """
    stretches = [((life.model_name, life.record_id), life.stretch) for life in lives if life.stretch]
    ends = {(key, gap.place if gap else Place(LATEST)) for key, (_, gap) in stretches}
    reader = _Reader(database, session, tables, scope)
    await reader.read_holding(ends, {name for (model, _), _ in ends for name in fields[model]})
    if not (places := [step.place for own in reader.steps.values() for step in own.values()]):
        return [[] for _ in lives]
    tables_lives = await reader.tables_since({model for (model, _), _ in ends}, min(places))
    signs = _Reader(database, session, tables, scope)
    await signs.read_last_writes(
        {(key[0], gap.place) for key, (_, gap) in stretches if gap and tables_lives[key[0]].was_lost(gap)}
    )
    for (model, _), own in signs.steps.items():
        tables_lives[model].signs += own.values()
    return [
        tables_lives[life.model_name].own_writes(
            reader.steps[life.model_name, life.record_id].values(), life.stretch, fields[life.model_name]
        )
        if life.stretch
        else []
        for life in lives
    ]


async def read_settled(
    database: Database,
    session: Session,
    tables: TrackedTables,
    keys: Sequence[KeyAt],
    scope: Scope | None = None,
) -> set[tuple[str, str]]:
    """The models and ids that have surely neither lost nor gained a row since their places in `keys`.

    It takes one query, and spares most pages `read_lives`: a live row with such a key is the one meant.
    """
    whole = {
        name
        for name, table in tables.items()
        if table.is_recording and not table.key_is_secret and (not scope or scope.has_whole_records(table))
    }
    by_key: dict[_Key, list[KeyAt]] = defaultdict(list)
    for key in keys:
        if key.model_name in whole:
            by_key[key.model_name, key.record_id].append(key)
    if not by_key:
        return set()
    since = {key: Place(min(one.at.timestamp for one in own)) for key, own in by_key.items()}
    bounds = await _Reader(database, session, tables, scope).sole_creates(since)

    def follows(one: KeyAt, start: Place, create_id: str) -> bool:
        # In a tie the order is not known, but a new value of a foreign key means the new row either way.
        return one.at.timestamp > start.timestamp or one.is_new or is_create(one, create_id)

    def is_create(one: KeyAt, create_id: str) -> bool:
        return isinstance(one.at, AuditEntry) and one.at.id == create_id

    return {
        key
        for key, own in by_key.items()
        if key not in bounds
        or (
            any(is_create(one, bounds[key]) and one.at.timestamp == since[key].timestamp for one in own)
            and all(follows(one, since[key], bounds[key]) for one in own)
        )
    }


class _TableLives:
    """Puts the steps of one table's keys together with the table's coverage."""

    def __init__(self, coverage: Coverage, tables: TrackedTables, scope: Scope | None) -> None:
        self._coverage = coverage
        self._table = table = tables.get(coverage.model_name)
        self._scope = scope
        self._keys: dict[str, tuple[KeyLives, list[Step]]] = {}
        self._truncations: list[Step] = []
        self._gaps: list[Gap] = []
        # The table's last writes before the gaps that `was_lost`.
        self.signs: list[Step] = []
        syncs = [event for event in (*coverage.earlier_syncs, *coverage.events) if event.is_sync]
        # Only triggers that mark their entries come from a sync that lists the columns' types.
        self._marks_since = next((Place(s.timestamp, s.order) for s in syncs if s.types), Place(LATEST))
        self._syncs = syncs
        # Before its table got the present tenant column, a tenant has only some of a row's writes.
        self._tenants_since = EARLIEST
        tenant_field = next((s.fields.tenant_field for s in coverage.earlier_syncs[-1:] if s.fields), None)
        for event in coverage.events:
            place, entry = Place(event.timestamp, event.order), event.entry
            if event.kind == "truncation":
                self._truncations.append(Step(place, "end", entry.action, entry.id, is_marked=True))
            # Only a table with triggers can have a truncation that an erasure hides.
            elif event.is_gap and (event.kind != "unknown" or table or syncs):
                self._gaps.append(Gap(place, Doubt("gap", entry.id), event.reaches_back))
            elif scope and scope.tenant_id and event.fields and event.fields.tenant_field != tenant_field:
                self._gaps.append(Gap(place, Doubt("unseen"), reaches_back=True))
            if event.fields and event.fields.tenant_field != tenant_field and event is not syncs[0]:
                self._tenants_since = event.timestamp
            tenant_field = event.fields.tenant_field if event.fields else tenant_field
        if table and not table.is_recording:
            self._gaps.append(Gap(Place(LATEST), Doubt("gap"), reaches_back=True))

    def at(self, record_id: str, steps: Iterable[Step], place: Place, is_new: bool, is_unread: bool) -> Life:
        life = self._life(record_id, steps, place, is_new, is_unread)
        if life.doubt is None or self._is_hidden():
            return life
        return replace(life, stretch=self._keys[record_id][0].stretch_from(place))

    def was_lost(self, gap: Gap) -> bool:
        """Whether triggers were lost at some unknown time before `gap`.

        Before the first sync there were none. Such entries are taken at their word, as an untracked table's.
        """
        is_whole = (
            self._coverage.purges.whole_since(self._coverage.model_name, actions=SYNC_ACTIONS) == EARLIEST
        )
        starts = [sync.entry.id for sync in self._syncs[:1] if is_whole and sync.kind == "start"]
        return gap.reaches_back and gap.doubt.entry_id not in starts

    def own_writes(self, steps: Iterable[Step], stretch: Stretch, fields: Collection[str]) -> list[Step]:
        """Those of a key's `steps` that nothing separates from the place at which `stretch` starts."""
        place, gap = stretch
        end = gap.place if gap else Place(LATEST)
        if gap and self.was_lost(gap) and not any(place <= s.place < end for s in self._believed(self.signs)):
            return []
        tenant_id = self._scope.tenant_id if self._scope else None
        whole_since = self._coverage.purges.whole_since(self._coverage.model_name, tenant_id)
        whole_since = max(whole_since, self._tenants_since if tenant_id else EARLIEST)
        replacing = (s for s in self._syncs if s.fields and not set(fields).isdisjoint(s.fields.replaced))
        breaks = [
            *(one.place for one in self._gaps),
            *(one.place for one in self._truncations),
            *(Place(sync.timestamp, sync.order) for sync in replacing),
        ]
        start = max([Place(whole_since, 0), *(one for one in breaks if one <= place)])
        end = min([end, *(one for one in breaks if one > place)])
        own: list[Step] = []
        for step in self._counted(self._believed(steps)):
            if not start <= step.place < end:
                continue
            if step.kind == "begin" or (own and own[-1].kind == "end"):
                if step.place > place:
                    break
                own = []
            own.append(step)
        # A reading that was cut short may have missed an ending between the place and the first step.
        is_around = own and own[0].place <= place and (own[-1].kind != "end" or place <= own[-1].place)
        return own if is_around else []

    def _is_hidden(self) -> bool:
        return self._scope is not None and not self._scope.has_whole_records(self._table)

    def _counted(self, steps: list[Step]) -> list[Step]:
        return steps if self._scope else [s for s in steps if s.action not in (MOVED_IN, MOVED_OUT)]

    def _life(
        self, record_id: str, steps: Iterable[Step], place: Place, is_new: bool, is_unread: bool
    ) -> Life:
        if record_id not in self._keys:
            own = self._believed(steps)
            counted = [*self._counted(own), *self._truncations]
            lives = KeyLives(self._coverage.model_name, record_id, counted, self._gaps)
            self._keys[record_id] = lives, own
        lives, own = self._keys[record_id]
        life = lives.at(place, is_new=is_new)
        if life.doubt:
            return life
        last = next((step for step in reversed(own) if step.place <= place), None)
        if last and last.kind == "end" and last.place < place and (doubt := self._refilled(last)):
            return replace(life, doubt=doubt)
        is_hidden = self._is_hidden()
        if life.ending and (life.ending.place == place or (life.ending.place < place and not is_hidden)):
            # Only the entries of an undo could show that the row which followed is the same one.
            return replace(life, doubt=self._purged(own, place, _OF_UNDOS)) if life.successor else life
        if is_unread or is_hidden or (self._table and self._table.key_is_secret):
            return replace(life, doubt=Doubt("unseen"))
        return replace(life, doubt=self._purged(own, place, (*_ENDINGS, *EVENT_ACTIONS)))

    def _believed(self, steps: Iterable[Step]) -> list[Step]:
        """The steps in order, without what the app has logged of a row while its triggers were marking."""
        ordered = sorted(steps, key=lambda step: step.place)
        marks_since = min([self._marks_since, *(step.place for step in ordered if step.is_marked)])
        return [step for step in ordered if step.is_marked or not self._table or step.place < marks_since]

    def _refilled(self, ending: Step) -> Doubt | None:
        """A purge that may have taken the entry with which another row took the key after `ending`."""
        model_name, actions = self._coverage.model_name, (*ROW_ACTIONS, MOVED_IN, *EVENT_ACTIONS)
        purges = self._coverage.purges.taking(
            actions, model_name, self._scope.tenant_id if self._scope else None
        )
        later = (purge for purge in purges if purge.before > ending.place.timestamp)
        return next(
            (Doubt("purge", p.entry_id) for p in later if not p.spares_shared(actions, model_name)), None
        )

    def _purged(self, steps: Sequence[Step], place: Place, actions: Collection[str]) -> Doubt | None:
        """A purge that may have taken an entry after `place` that has one of `actions`."""
        tenant_id = self._scope.tenant_id if self._scope else None
        last = next((step for step in reversed(steps) if step.place <= place), None)
        if self._table and self._table.tenant_field and not tenant_id:
            # The ending of a row that has stayed with one tenant is an entry of that tenant.
            has_moved = any(step.action == MOVED_OUT and step.place >= place for step in steps)
            tenant_id = last.tenant_id if last and not has_moved else None
        purges = self._coverage.purges.taking(actions, self._coverage.model_name, tenant_id)
        if last and not (self._table and self._table.tenant_field):
            # Any tenant may end a row that has no tenant column. A purge of one says whether it had.
            model_name = self._coverage.model_name
            purges = [
                p for p in purges if p.tenant_id == last.tenant_id or not p.spares_shared(actions, model_name)
            ]
        if UNDO in actions:
            purges += self._coverage.purges.taking([UNDO], LOG_MODEL, tenant_id)
        return next((Doubt("purge", p.entry_id) for p in purges if p.before > place.timestamp), None)


class _Reader:
    """Collects the steps of keys, each by its entry's id."""

    def __init__(
        self, database: Database, session: Session, tables: TrackedTables, scope: Scope | None
    ) -> None:
        self._database = database
        self._session = session
        self._tables = tables
        self._scope = scope
        self.steps: dict[_Key, dict[str, Step]] = defaultdict(dict)
        # The metadata of the beginnings that an undo may have written. None if they have none.
        self._claims: dict[tuple[_Key, str], dict[str, Any] | None] = {}
        # The entries that have no values, as after the erasure of their record.
        self._emptied: set[str] = set()

    async def places(self, entry_ids: Collection[str]) -> dict[str, Place]:
        if not entry_ids:
            return {}
        params = Params()
        sql = f"""SELECT l.id, l.timestamp, {self._database.order} FROM {LOG} l
            WHERE l.id {self._database.among(params, entry_ids)}"""
        return {id: _place(at, order) for id, at, order in await self._session.fetch(sql, *params.values)}

    async def tables_since(self, model_names: Collection[str], place: Place) -> dict[str, _TableLives]:
        # `read_coverage` leaves out the events at its very moment, which may come later in the write order.
        since = place.timestamp - min(datetime.resolution, place.timestamp - EARLIEST)
        coverage = await read_coverage(self._database, self._session, model_names, since)
        return {name: _TableLives(own, self._tables, self._scope) for name, own in coverage.items()}

    async def sole_creates(self, since: Mapping[_Key, Place]) -> dict[_Key, str]:
        """The keys whose row may have changed since a time. If one create is all, its id, and else ""."""
        database, params = self._database, Params()
        bounds, events = (", ".join(f"'{name}'" for name in names) for names in (_BOUNDS, EVENT_ACTIONS))
        own = f"""
            SELECT CASE WHEN l.action = '{AuditAction.CREATE}' THEN l.id
                WHEN l.action IN ({bounds}) OR {_ARRIVES} THEN '' END AS bound
            FROM {LOG} l {database.using("model")}
            WHERE {self._of_key()} AND l.timestamp >= k.moment AND {in_scope(database, params, self._scope)}
            ORDER BY {self._index_order("ASC")} LIMIT {BUSY}"""
        starts: dict[_Key, Place] = {}
        for (model, _), place in since.items():
            starts[model, ""] = min(place, starts.get((model, ""), place))
        log = f"SELECT 1 FROM {LOG} l {database.using('action')} WHERE l.timestamp >= k.moment"
        sql = f"""
            SELECT k.model, k.id, (
                SELECT CASE WHEN count(*) = {BUSY} OR count(e.bound) > 1 THEN '' ELSE max(e.bound) END
                FROM ({own}) AS e)
            FROM {self._table_of(params, since.items())}
            UNION ALL
            SELECT k.model, NULL, '' FROM {self._table_of(params, starts.items())}
            WHERE ({log} AND l.action IN ({events}) AND l.model_name = k.model LIMIT 1) = 1
               OR ({log} AND l.action = '{PURGE}' LIMIT 1) = 1"""
        rows = await self._session.fetch(sql, *params.values)
        disturbed = {model for model, id, _ in rows if id is None}
        found = {(model, id): bound for model, id, bound in rows if id is not None and bound is not None}
        return found | {key: "" for key in since if key[0] in disturbed}

    async def read_nearest(self, places: Collection[tuple[_Key, Place]], direction: str) -> None:
        """Read the last write up to each place, or with "ASC" the first write after it."""
        params = Params()
        nearest = self._near(params, self._is_step(params, (*ROW_ACTIONS, *_BOUNDS)), direction)
        found = f"(SELECT ({nearest} LIMIT 1) AS id FROM {self._table_of(params, places)}) AS k"
        await self._read(f"{found} {self._each('id', 'l.id = k.id')}", params)

    async def read_holding(self, places: Collection[tuple[_Key, Place]], fields: Collection[str]) -> None:
        """Read the beginnings and endings shortly before each place, and the updates of one of `fields`."""
        if not places:
            return
        params = Params()
        named = (f"CAST(l.changes AS TEXT) LIKE {params(like_patterns(name)[0])}" for name in sorted(fields))
        test = f"""({self._is_step(params, _BOUNDS)}
            OR {self._is_step(params, ROW_ACTIONS)} AND ({" OR ".join([_ARRIVES, *named])}))"""
        among = _AMONG[self._database.kind].format(query=self._near(params, test, "DESC"))
        await self._read(f"{self._table_of(params, places)} {self._each('id', f'l.id {among}')}", params)

    async def read_last_writes(self, places: Collection[tuple[str, Place]]) -> None:
        """Read the last entry with each action of a write that a model has before a place's time."""
        if not places:
            return
        params, database = Params(), self._database
        # Here `k.id` is an action.
        last = f"""
            SELECT l.id FROM {LOG} l {database.using("action")}
            WHERE l.action = k.id AND l.model_name = k.model AND l.timestamp <= k.moment
              AND {in_scope(database, params, self._scope)}
            ORDER BY l.timestamp DESC LIMIT 1"""
        rows = [((model, action), place) for model, place in places for action in ROW_ACTIONS]
        source = f"""(SELECT ({last}) AS id FROM {self._table_of(params, rows)}) AS k
            {self._each("id", "l.id = k.id")} WHERE {self._is_step(params, ROW_ACTIONS)}"""
        await self._read(source, params)

    async def busy(self, since: Mapping[_Key, Place]) -> dict[_Key, Place]:
        """Those of the keys that are busy."""
        params = Params()
        sql = f"""
            SELECT k.model, k.id FROM {self._table_of(params, since.items())}
            WHERE (
                SELECT 1 FROM {LOG} l {self._database.using("model")}
                WHERE {self._of_key()} AND l.timestamp >= k.moment
                ORDER BY {self._index_order("ASC")} LIMIT 1 OFFSET {BUSY}) = 1"""
        return {(m, id): since[m, id] for m, id in await self._session.fetch(sql, *params.values)}

    async def read_bounds(self, since: Mapping[_Key, Place]) -> None:
        """Read all the beginnings and endings of each key since its place."""
        if not since:
            return
        params = Params()
        where = "l.model_name = k.model AND l.record_id = k.id AND l.timestamp >= k.moment"
        source = f"""{self._table_of(params, since.items())} {self._each("model", where)}
            WHERE ({self._is_step(params, _BOUNDS)} OR {self._is_step(params, ROW_ACTIONS)} AND {_ARRIVES})
              AND {in_scope(self._database, params, self._scope)}"""
        await self._read(source, params)

    async def read_endings(self, since: Mapping[_Key, Place]) -> set[_Key]:
        """Read the endings of busy keys, and the write after each. Returns the keys that were given up on."""
        if not since:
            return set()
        starts: dict[_Key, Place] = {}
        for (model, _), place in since.items():
            for action in _ENDINGS:
                starts[model, action] = min(place, starts.get((model, action), place))
        # Here `k.id` is an action. Without the list, PostgreSQL takes it for as common as an update.
        endings = ", ".join(f"'{action}'" for action in _ENDINGS)
        where = f"""l.action = k.id AND l.action IN ({endings})
            AND l.model_name = k.model AND l.timestamp >= k.moment"""
        params = Params()
        sql = f"""
            SELECT k.model FROM {self._table_of(params, starts.items())}
            WHERE (
                SELECT 1 FROM {LOG} l {self._database.using("action")}
                WHERE {where} AND {in_scope(self._database, params, self._scope)}
                LIMIT 1 OFFSET {MOST_ENDINGS}) = 1"""
        crowded = set(await self._session.column(sql, *params.values))
        params, searched = Params(), [(key, place) for key, place in starts.items() if key[0] not in crowded]
        source = f"""{self._table_of(params, searched)} {self._each("action", where)}
            WHERE l.record_id {self._database.among(params, {id for _, id in since})}
              AND {self._is_step(params, _ENDINGS)} AND {in_scope(self._database, params, self._scope)}"""
        await self._read(source, params, only=since)
        if ends := [(key, s.place) for key in since for s in self.steps[key].values() if s.kind == "end"]:
            await self.read_nearest(ends, "ASC")
        return {key for key in since if key[0] in crowded}

    async def read_undos(self) -> None:
        """Mark the beginnings that one of our own undos wrote. Any write can claim that in its metadata."""
        claiming = [self.steps[key][entry_id] for key, entry_id in self._claims]
        if not claiming:
            return
        params, database = Params(), self._database
        sql = f"""
            SELECT l.request_id, {database.order}, l.record_id, l.metadata IS NULL
            FROM {LOG} l {database.using("action")}
            WHERE l.action = '{UNDO}' AND l.model_name = '{LOG_MODEL}' AND l.{ORIGIN} = {UNDO_MARK}
              AND l.request_id || '' {database.among(params, {step.request_id or "" for step in claiming})}"""
        undos: dict[str | None, list[tuple[int, str | None, bool]]] = defaultdict(list)
        for request_id, order, undone, is_erased in await self._session.fetch(sql, *params.values):
            undos[request_id].append((order, undone, is_erased))
        places = await self.places({undone for own in undos.values() for _, undone, _ in own if undone})
        for (key, entry_id), claim in self._claims.items():
            step = self.steps[key][entry_id]
            # An undo's own entry follows its writes.
            if later := [undo for undo in undos.get(step.request_id, ()) if undo[0] > step.place.order]:
                _, undone, is_erased = min(later)
                # Unless an erasure has taken its metadata, a write without any is that of the undo's caller.
                if claim is None and not is_erased and entry_id not in self._emptied:
                    continue
                self.steps[key][entry_id] = step._replace(resumes=_resumed(step, claim, undone, places))

    async def _read(self, source: str, params: Params, only: Collection[_Key] | None = None) -> None:
        sql = f"""
            SELECT l.model_name, l.record_id, l.timestamp, {self._database.order}, l.action, l.id,
                l.request_id, l.tenant_id, {BY_TRIGGER}, l.changes IS NULL,
                CASE WHEN l.action = '{AuditAction.CREATE}' OR {_ARRIVES} THEN CAST(l.metadata AS TEXT) END
            FROM {source}"""
        rows = await self._session.fetch(sql, *params.values)
        for model, id, at, order, action, entry_id, request, tenant, mark, is_empty, text in rows:
            if only is not None and (model, id) not in only:
                continue
            metadata = read_document(text) or {}
            kind = kind_of(action, metadata.get(OLD_RECORD_ID) is not None)
            step = Step(_place(at, order), kind, action, entry_id, request, tenant, bool(mark))
            self.steps[model, id][entry_id] = step
            may_resume = text is None or metadata.keys() & {UNDOES_ENTRY, UNDOES_REQUEST, RESTORES_TO}
            if kind == "begin" and mark and request and may_resume:
                self._claims[(model, id), entry_id] = None if text is None else metadata
                if is_empty:
                    self._emptied.add(entry_id)

    def _near(self, params: Params, test: str, direction: str) -> str:
        """A query for the ids of those of the key's `BUSY` entries next to the place `k` that pass `test`."""
        side = "<=" if direction == "DESC" else ">"
        return f"""
            SELECT e.id FROM (
                SELECT l.id, {test} AS is_wanted
                FROM {LOG} l {self._database.using("model")}
                WHERE {self._of_key()} AND l.timestamp {side[0]}= k.moment
                  AND (l.timestamp <> k.moment OR {self._database.order} {side} k.place)
                  AND {in_scope(self._database, params, self._scope)}
                ORDER BY {self._index_order(direction)} LIMIT {BUSY}
            ) AS e WHERE e.is_wanted"""

    def _is_step(self, params: Params, actions: Iterable[str]) -> str:
        """SQL for a write with one of `actions`. Of a tracked row, the middleware's remarks are none."""
        listed = ", ".join(f"'{action}'" for action in dict.fromkeys(actions))
        # The concatenation keeps the database off the index of actions.
        return f"""(l.outcome = 'success' AND l.action || '' IN ({listed}) AND (
            {BY_TRIGGER} OR l.changes IS NOT NULL OR l.action = '{KEY_CHANGE}'
            OR NOT l.model_name {self._database.among(params, self._tables)})
            AND ({BY_TRIGGER} OR l.action NOT IN ('{SOFT_DELETE}', '{UNDELETE}')))"""

    def _table_of(self, params: Params, places: Iterable[tuple[_Key, Place]]) -> str:
        rows = [(*key, str(place.timestamp), place.order) for key, place in places]
        return _PLACES[self._database.kind].format(rows=params(json.dumps(rows)))

    def _each(self, index: str, where: str) -> str:
        return _EACH[self._database.kind].format(index=self._database.using(index), where=where)

    def _of_key(self) -> str:
        return f"l.model_name = k.model AND l.record_id {_SAME_ID[self._database.kind]}"

    def _index_order(self, direction: str) -> str:
        columns = ("l.record_id", "l.timestamp", self._database.order)
        return ", ".join(f"{column} {direction}" for column in columns)


def _place(timestamp: Any, order: int) -> Place:
    return Place(as_utc(datetime.fromisoformat(str(timestamp))), order)


def _resumed(
    step: Step, claim: Mapping[str, Any] | None, undone: str | None, places: Mapping[str, Place]
) -> Resumed | None:
    """What `step` reverses, if its metadata `claim` agrees with the undo of `undone` that follows it."""
    # A cascade without a request is restored to a moment, under the id of its delete.
    is_to_moment = claim is not None and WITH_RELATED in claim and UNDOES_REQUEST not in claim
    if undone is not None and not is_to_moment:
        if claim is not None and undone not in (claim.get(UNDOES_ENTRY), claim.get(UNDOES_REQUEST)):
            return None
        entry = places.get(undone)
        return Resumed(entry, None if entry else undone, is_sure=claim is not None)
    if claim is None:
        return Resumed(step.place, is_sure=False)
    try:
        return Resumed(moment=Place(as_utc(datetime.fromisoformat(claim[RESTORES_TO]))))
    except (KeyError, TypeError, ValueError):
        # The request's own metadata may hold anything under this key.
        return None
