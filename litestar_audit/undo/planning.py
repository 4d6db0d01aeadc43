"""Makes the plan of one undo or restore, inside the transaction that may then apply it."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from uuid import UUID

import msgspec

from litestar_audit.core.entry import KEY_CHANGE, AuditAction, AuditEntry
from litestar_audit.core.masking import MASK, Masking
from litestar_audit.core.text import quantity
from litestar_audit.db.database import TABLES, Database, Session
from litestar_audit.history.coverage import read_coverage, read_purges, read_unlogged_writes
from litestar_audit.history.lives import Place
from litestar_audit.history.logged_names import NOW
from litestar_audit.history.snapshot import session_snapshot
from litestar_audit.rows.catalog import RowRefusedError
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.sealing.signing import Keys
from litestar_audit.undo.comparing import RowComparison
from litestar_audit.undo.identity import IdentityCheck
from litestar_audit.undo.inheritance import hierarchy_of, moments_to_restore, read_parts
from litestar_audit.undo.log_reader import LogReader, Write
from litestar_audit.undo.moves import Move, Moves, RowChange, net_changes
from litestar_audit.undo.plan import CASCADE_TIME, MOST_WRITES, PlanFindings, UndoPlan
from litestar_audit.undo.references import ReferenceCheck
from litestar_audit.undo.related import RelatedRows, Stretch
from litestar_audit.undo.restoring import Restoring, moment_of
from litestar_audit.undo.schema import Schema
from litestar_audit.undo.trust import believed, check_one_client, check_unaltered, is_trusted

# How long before its first entry a request is taken to have begun, if its id does not tell.
_LONGEST_REQUEST = timedelta(hours=1)


@dataclass
class Planner:
    """Plans one undo or restore. `lock` says whether to keep others from changing the rows that it reads."""

    database: Database
    session: Session
    live: LiveRows
    schema: Schema
    masking: Masking
    keys: Keys
    findings: PlanFindings
    lock: bool

    def __post_init__(self) -> None:
        self.log = LogReader(self.database, self.session, self.live.tables)

    async def for_entry(self, entry_id: str) -> list[Move]:
        """The moves that reverse one entry."""
        add = self.findings.add
        if (entry := await self.log.entry(entry_id)) is None:
            add("not_found", f"The log has no entry {entry_id}.", entry_id=entry_id)
            return []
        await self._check_unaltered([entry_id])
        writes = await self.log.writes([entry_id])
        if not writes or entry.action == KEY_CHANGE:
            message = "Only a successful create, update or delete can be undone."
            if writes:
                message += " A change of key is undone through the update under the record's new id."
            add("not_undoable", message, entry.model_name, entry.record_id, entry_id=entry_id)
            return []
        if problem := await self._problem_with(entry.model_name or ""):
            add("not_undoable", problem, entry.model_name, entry.record_id, entry_id=entry_id)
            return []
        if entry.request_id and await self.log.count_writes(entry.request_id, 2) > 1:
            self.findings.remark(
                f"The other writes of request {entry.request_id} stay, even those that this one caused."
            )
        return await self._for_writes(writes, None)

    async def for_request(self, request_id: str) -> list[Move]:
        """The moves that reverse all of a request's writes."""
        add = self.findings.add
        if await self.log.count_writes(request_id, MOST_WRITES + 1) > MOST_WRITES:
            add("too_large", f"The request made over {MOST_WRITES:,} writes, which is too many to undo.")
            return []
        if not (writes := await self.log.writes_of(request_id)):
            add("not_found", f"The log has no successful write with the request id {request_id}.")
            return []
        await self._check_unaltered(write.id for write in writes)
        by_model = defaultdict(list)
        for write in writes:
            by_model[write.model_name].append(write)
        problems = {name: problem for name in by_model if (problem := await self._problem_with(name))}
        for name, problem in problems.items():
            if len(problems) == len(by_model):
                add("not_undoable", problem, name)
            elif name in self.live.tables or any(map(is_trusted, by_model[name])):
                add("not_undoable", problem, name, option="partial")
            else:
                self.findings.remark(
                    f"{problem} The plan leaves out {quantity(len(by_model[name]))} about it."
                )
        if len(problems) == len(by_model):
            return []
        check_one_client(await self.log.clients_of(request_id), self.findings)
        await self._check_is_whole(request_id, writes)
        return await self._for_writes([w for w in writes if w.model_name not in problems], request_id)

    async def for_record(
        self, model_name: str, record_id: str, at: datetime | AuditEntry, *, with_related: bool
    ) -> list[Move]:
        """The moves that make a record as it was at a moment, and if asked the rows that pointed at it."""
        if problem := await self._problem_with(model_name):
            self.findings.add("not_undoable", problem, model_name, record_id)
            return []
        changes, since = await self._changes_of_record(model_name, record_id, at)
        # A record that is refused must not leave its rows to be given to whatever has its key now.
        if with_related and (changes or not (self.findings.obstacles or self.findings.left)):
            return await self._with_related(model_name, record_id, at, changes, since)
        if any(change.was_deleted for change in changes):
            self.findings.remark("Only this record comes back, without the rows that went with it.")
        return await self._for_changes(changes, since) if changes else []

    async def for_cascade(self, entry: AuditEntry) -> list[Move]:
        """The moves that reverse a delete, and what its request did to the rows around the record."""
        deletes = await self.log.writes([entry.id])
        if not (delete := next((w for w in deletes if w.request_id == entry.request_id), None)):
            self.findings.add("not_found", f"The log has no entry {entry.id}.", entry_id=entry.id)
            return []
        if problem := await self._problem_with(delete.model_name):
            self.findings.add("not_undoable", problem, delete.model_name, delete.record_id)
            return []
        if delete.request_id is None:
            stretch = await self._around(delete)
        else:
            first = await self.log.first_moment(delete.request_id)
            stretch = Stretch(Place(first, -1), _beginning(delete.request_id, first), delete)
            check_one_client(await self.log.clients_of(delete.request_id), self.findings)
        writes = await self._related_writes(delete.model_name, delete.record_id, stretch)
        return await self._for_writes(writes, None) if writes else []

    async def _around(self, delete: Write) -> Stretch:
        """The stretch of a delete without a request. It stops short of any other row with the same key."""
        first = delete.timestamp - CASCADE_TIME
        own = await self.log.writes_since(delete.model_name, [delete.record_id], first, updates=False)
        creates = [w.place for w in own[delete.record_id] if w.action == AuditAction.CREATE and is_trusted(w)]
        start = max((place for place in creates if place < delete.place), default=Place(first, -1))
        end = min((place for place in creates if place > delete.place), default=NOW)
        return Stretch(start, first, delete, end)

    async def _with_related(
        self,
        model_name: str,
        record_id: str,
        at: datetime | AuditEntry,
        own: Sequence[RowChange],
        since: datetime,
    ) -> list[Move]:
        """The moves that reverse the record's `own` changes, and those of the rows around it."""
        named = await self.log.writes([at.id]) if isinstance(at, AuditEntry) else []
        start = named[0].place if named else Place(moment_of(at))
        writes = await self._related_writes(model_name, record_id, Stretch(start, start.timestamp))
        if writes is None:
            return []
        planned = {(name, record_id) for name in hierarchy_of(self.live.tables, model_name)}
        others = [write for write in writes if (write.model_name, write.record_id) not in planned]
        self.findings.remark("Rows that have come to point at these since stay as they are.")
        changes = [*own, *net_changes(believed(others, self.findings), self.live.tables)]
        return await self._for_changes(changes, min(since, start.timestamp), None, _tenant_of(writes))

    async def _related_writes(self, model_name: str, record_id: str, stretch: Stretch) -> list[Write] | None:
        related = RelatedRows(
            self.database,
            self.session,
            self.live,
            self.schema,
            self.log,
            self.findings,
            self._problem_with,
            stretch,
        )
        if (writes := await related.writes(model_name, record_id)) is not None:
            await self._check_unaltered(related.entry_ids)
        return writes

    def plan(self, moves: Sequence[Move]) -> UndoPlan:
        """The plan that `moves` and all the findings make up."""
        findings = self.findings
        if not moves and not findings.obstacles:
            cause = f". {findings.left[-1].message}" if findings.left else ", or it is back already."
            findings.add("not_undoable", f"There is nothing that can be put back{cause}")
        rows = tuple(move.shown(self.live.tables[move.change.model_name]) for move in moves)
        digest = hashlib.sha256(msgspec.json.encode((rows, findings.obstacles, findings.left))).hexdigest()
        return UndoPlan(
            rows=rows,
            obstacles=tuple(findings.obstacles),
            left=tuple(findings.left),
            notes=tuple(findings.remarks),
            digest=digest,
        )

    async def _changes_of_record(
        self, model_name: str, record_id: str, at: datetime | AuditEntry
    ) -> tuple[list[RowChange], datetime]:
        """What has happened to a record's row in each of its tables since `at`, and when that began."""
        snapshot = await session_snapshot(self.database, self.session)
        restoring = Restoring(snapshot, self.log, self.live, self.findings, lock=self.lock)
        moments = {model_name: at}
        if len(models := hierarchy_of(self.live.tables, model_name)) > 1:
            coverage = await read_coverage(self.database, self.session, models, moment_of(at))
            parts = await read_parts(snapshot.log, models, model_name, record_id, at)
            moments = await moments_to_restore(parts, record_id, coverage, self.live, self.findings)
        changes = []
        for name, moment in moments.items():
            if problem := await self._problem_with(name):
                self.findings.add("not_undoable", problem, name, record_id)
            elif change := await restoring.change(self.live.tables[name], record_id, moment):
                changes.append(change)
        await self._check_unaltered(restoring.entry_ids)
        return changes, min(map(moment_of, (at, *moments.values())))

    async def _check_unaltered(self, entry_ids: Iterable[str]) -> None:
        await check_unaltered(self.database, self.session, self.keys, entry_ids, self.findings)

    async def _check_is_whole(self, request_id: str, writes: Sequence[Write]) -> None:
        """Report the writes of a request that have no entries. `writes` are the others, oldest first."""
        events = await read_unlogged_writes(self.database, self.session, request_id)
        for name, event in {event.entry.model_name: event for event in events}.items():
            deed = (
                f"wrote to {name} while tracking was paused" if event.kind == "pause" else f"truncated {name}"
            )
            message = f"The request {deed}, so the log lacks those rows."
            self.findings.add("entries_missing", message, name, entry_id=event.entry.id, option="partial")

        purges = await read_purges(self.database, self.session)
        began = _beginning(request_id, writes[0].timestamp)
        models = {*self.live.tables, *(write.model_name for write in writes)}
        if purge := purges.of_request(began, models, _tenant_of(writes)):
            message = "A purge may have taken some of the request's entries."
            self.findings.add("entries_missing", message, entry_id=purge.entry_id, option="partial")
        elif purges.of_request(began, models):
            self.findings.remark(
                "Another tenant's entries have been purged. If the request wrote to its rows too, those stay."
            )

    async def _problem_with(self, model_name: str) -> str | None:
        """Why no write to the model can be undone, if that is so."""
        if (table := self.live.tables.get(model_name)) is None:
            return f"{model_name or 'An entry without a model'} is not a tracked table."
        if not table.is_recording:
            return f"The triggers of {model_name} are missing or switched off. Run `litestar audit sync`."
        if table.key_is_secret:
            return f"The key of {model_name} is secret, so all its entries have the id {MASK}."
        try:
            loaded = await self.schema.load(model_name)
        except RowRefusedError as error:
            return str(error)
        if loaded.writable.name.rpartition(".")[-1] in (*TABLES, "admin_audit_context"):
            return f"{model_name} is one of the log's own tables."
        return None

    async def _for_writes(self, writes: Sequence[Write], request_id: str | None) -> list[Move]:
        changes = net_changes(believed(writes, self.findings), self.live.tables)
        return await self._for_changes(changes, writes[0].timestamp, request_id, _tenant_of(writes))

    async def _for_changes(
        self,
        changes: Sequence[RowChange],
        since: datetime,
        request_id: str | None = None,
        tenant_id: str | None = None,
    ) -> list[Move]:
        identity = IdentityCheck(self.schema, self.live, self.log, self.findings, lock=self.lock)
        by_model: dict[str, list[RowChange]] = {change.model_name: [] for change in changes}
        for change in await identity.pending(changes, request_id):
            by_model[change.model_name].append(change)
        tables = [self.schema.tables[name] for name in by_model]
        links = [link for table in tables for link in (*table.pointed_at_by, *table.foreign_keys)]
        linked = {name for link in links for name in (link.model_name, link.target_model) if name}
        coverage = await read_coverage(self.database, self.session, {*by_model, *linked}, since)
        moves = []
        for name, own in by_model.items():
            comparison = RowComparison(
                self.schema.tables[name], coverage[name], tenant_id, self.masking, self.findings
            )
            moves += identity.certain(
                await comparison.moves(own, identity.lives, self.live, self.log, request_id, lock=self.lock)
            )
        if all(map(self._only_counts, moves)):
            moves = []
        identity.report_back(is_all=not moves)
        references = ReferenceCheck(
            self.schema, self.live, self.log, identity, coverage, self.findings, lock=self.lock
        )
        try:
            moves = await references.run(Moves(moves), changes, Place(since))
        except RowRefusedError as error:
            self.findings.add("not_undoable", str(error), error.refusal.model, error.refusal.record_id)
        return moves

    def _only_counts(self, move: Move) -> bool:
        counters = self.schema.tables[move.change.model_name].bookkeeping.counters
        return move.action == "update" and move.writes.keys() <= counters


def _tenant_of(writes: Sequence[Write]) -> str | None:
    """The tenant that the writes name, if they name exactly one."""
    tenants = {write.tenant_id for write in writes} - {None}
    return tenants.pop() if len(tenants) == 1 else None


def _beginning(request_id: str, first: datetime) -> datetime:
    """When a request began. The ids that the package makes start with that time, in milliseconds."""
    try:
        parsed = UUID(request_id)
        if parsed.version == 7:
            return min(first, datetime.fromtimestamp((parsed.int >> 80) / 1000, UTC))
    except (ValueError, OverflowError):
        # The app has chosen the id.
        pass
    return first - _LONGEST_REQUEST
