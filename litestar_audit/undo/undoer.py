"""The one transaction in which an undo locks its rows, compares them, writes them and is recorded."""

import math
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from litestar_audit.core import limits
from litestar_audit.core.columns import COLUMNS
from litestar_audit.core.context import Attribution, attributed, current_source
from litestar_audit.core.entry import LOG_MODEL, AuditEntry, as_text
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.ids import new_id
from litestar_audit.core.masking import Masking
from litestar_audit.core.text import one_line
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import to_row
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.rows.writer import RowWriter
from litestar_audit.sealing.signing import Keys
from litestar_audit.tracking.pause import current_pause
from litestar_audit.tracking.shared_sql import ORIGIN, UNDO_MARK
from litestar_audit.undo.applying import Applier, NotAppliedError, as_obstacle
from litestar_audit.undo.moves import Move, Moves
from litestar_audit.undo.plan import (
    RESTORES_TO,
    UNDO,
    UNDOES_ENTRY,
    UNDOES_REQUEST,
    WITH_RELATED,
    AuditUndoError,
    OnUndoProgress,
    PlanFindings,
    UndoConflictError,
    UndoObstacle,
    UndoPlan,
    is_delete_of,
    left_by,
    listed,
)
from litestar_audit.undo.planning import Planner
from litestar_audit.undo.restoring import moment_of
from litestar_audit.undo.schema import Schema

# How many obstacles an error's message lists.
_NAMED = 5
# The statements that begin an undo's transaction. SQLite has its own limit on the wait for its one lock.
_PREPARING = {
    "postgres": (
        "SET LOCAL lock_timeout = {milliseconds}",
        # A generic plan compares each row with every id in a list, where a custom one hashes the list.
        "SET LOCAL plan_cache_mode = force_custom_plan",
        "SET CONSTRAINTS ALL DEFERRED",
    ),
    "sqlite": (),
}
_LOCK_NOT_AVAILABLE = "55P03"
_Planning = Callable[[Planner], Awaitable[list[Move]]]


class Options(NamedTuple):
    """The arguments that `undo` and `restore` share."""

    dry_run: bool
    partial: bool
    any_origin: bool
    reason: str | None
    expect: str | None
    on_progress: OnUndoProgress | None


@dataclass(frozen=True)
class Undoer:
    """One call of `undo` or `restore`. `seconds` limits a dry run, and each wait for a lock."""

    database: Database
    masking: Masking
    keys: Keys
    seconds: float
    options: Options

    async def undo(self, entry_id: Any, request_id: Any) -> UndoPlan:
        """Reverse one entry or one request."""
        entry, request = as_text(entry_id, limits.NAME), as_text(request_id, limits.REQUEST_ID)
        if entry is not None and request is None:
            return await self._run(lambda planner: planner.for_entry(entry), entry, {UNDOES_ENTRY: entry})
        if request is not None and entry is None:
            link = {UNDOES_REQUEST: request}
            return await self._run(lambda planner: planner.for_request(request), request, link)
        raise ValueError("Give either entry_id or request_id.")

    async def restore(
        self, model_name: str, record_id: Any, at: datetime | AuditEntry, *, with_related: bool
    ) -> UndoPlan:
        """Make one record as it was at a moment, and if asked the rows that pointed at it."""
        if not isinstance(model_name, str) or (record := as_text(record_id, limits.NAME)) is None:
            raise ValueError("Give the model's name in the log, and a record_id.")
        if not isinstance(at, datetime | AuditEntry):
            raise TypeError(f"at must be a datetime or an AuditEntry, not {type(at).__name__}.")
        if with_related and isinstance(at, AuditEntry) and is_delete_of(at, model_name, record):
            return await self._undo_cascade(at)
        link = {RESTORES_TO: moment_of(at).isoformat(), **({WITH_RELATED: True} if with_related else {})}
        return await self._run(
            lambda planner: planner.for_record(model_name, record, at, with_related=with_related), None, link
        )

    async def _undo_cascade(self, delete: AuditEntry) -> UndoPlan:
        # The link must cover each row's own delete, since it is what continues that row's life.
        just_before = (delete.timestamp - timedelta(microseconds=1)).isoformat()
        covers = {UNDOES_REQUEST: delete.request_id} if delete.request_id else {RESTORES_TO: just_before}
        link = {**covers, WITH_RELATED: True}
        return await self._run(
            lambda planner: planner.for_cascade(delete), delete.request_id or delete.id, link
        )

    async def _run(self, planning: _Planning, undone_id: str | None, link: dict[str, Any]) -> UndoPlan:
        if self.options.dry_run:
            async with self.database.read(self.seconds) as session:
                planner = await self._planner(session)
                return planner.plan(await planning(planner))
        self._check_caller()
        try:
            return await self._write(planning, undone_id, link)
        except AuditStoreError as error:
            if getattr(error.__cause__, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
                raise
            raise AuditStoreError(
                "Nothing was undone. Another transaction holds a lock on one of the rows or tables, and did "
                f"not end within the query_timeout of {self.seconds:g} seconds. Try again once it has ended."
            ) from error

    async def _write(self, planning: _Planning, undone_id: str | None, link: dict[str, str]) -> UndoPlan:
        began = time.monotonic()
        async with AsyncExitStack() as transaction:
            session = await transaction.enter_async_context(self.database.write())
            # Undos run one at a time, so those behind a blocked one must not each wait in full.
            seconds = max(self.seconds - (time.monotonic() - began), self.seconds / 10)
            for statement in _PREPARING[self.database.kind]:
                await session.fetch(statement.format(milliseconds=math.ceil(min(seconds, 86_400) * 1000)))
            planner = await self._planner(session)
            moves = await planning(planner)
            plan = planner.plan(moves)
            if self.options.expect not in (None, plan.digest):
                message = "The plan is no longer the one that was previewed. Preview it again."
                raise _refusal(plan, UndoObstacle(kind="plan_changed", message=message))
            if plan.obstacles:
                raise _refusal(plan)
            request_id = _own_request_id(undone_id)
            metadata = {**link, **({} if self.options.reason is None else {"reason": self.options.reason})}
            with attributed(Attribution(request_id=request_id, metadata=metadata)):
                applier = Applier(Moves(moves), planner.schema, planner.live, planner.log, began)
                try:
                    await applier.apply(request_id, self.options.on_progress)
                except NotAppliedError as error:
                    raise _refusal(plan, error.obstacle) from error
                stamped = {model_name: sorted(names) for model_name, names in applier.stamped.items()}
                details = self._of(plan) | ({"stamped": stamped} if stamped else {})
                entry = AuditEntry(UNDO, model_name=LOG_MODEL, record_id=undone_id, metadata=details)
            await self._record(session, entry)
            await _commit(transaction, planner.schema.writer, plan)
        remarks = (
            f"A trigger has set {listed(names)} of {model_name}, as it does with each write."
            for model_name, names in stamped.items()
        )
        return replace(plan, request_id=request_id, notes=(*plan.notes, *remarks))

    async def _planner(self, session: Session) -> Planner:
        live = await LiveRows.open(self.database, session)
        writer = await RowWriter.open(self.database, session, self.masking)
        schema = Schema(writer, live.tables)
        findings = PlanFindings(partial=self.options.partial, any_origin=self.options.any_origin)
        return Planner(
            self.database,
            session,
            live,
            schema,
            self.masking,
            self.keys,
            findings,
            lock=not self.options.dry_run,
        )

    def _check_caller(self) -> None:
        if self.database.in_transaction():
            message = "An undo is a transaction of its own, which could wait for yours. Call it outside any."
        elif current_pause():
            message = "An undo is always recorded, so it cannot run inside pause_tracking."
        else:
            return
        raise _refusal(UndoPlan(), UndoObstacle(kind="not_undoable", message=message))

    def _of(self, plan: UndoPlan) -> dict[str, Any]:
        """What the undo's own entry says of it."""
        options = {"partial": self.options.partial, "any_origin": self.options.any_origin}
        left = {"left": left_by(plan)} if plan.left else {}
        return {"rows": len(plan.rows), **{name: True for name, given in options.items() if given}, **left}

    async def _record(self, session: Session, entry: AuditEntry) -> None:
        params, row = Params(), to_row(entry.for_storage(self.masking))
        values = [
            f"{params(value)}::text::{column.type}" if self.database.kind == "postgres" else params(value)
            for column, value in zip(COLUMNS.values(), row, strict=True)
        ]
        sql = f"INSERT INTO {LOG} ({', '.join(COLUMNS)}, {ORIGIN}) VALUES ({', '.join(values)}, {UNDO_MARK})"
        await session.fetch(sql, *params.values)


async def _commit(transaction: AsyncExitStack, writer: RowWriter, plan: UndoPlan) -> None:
    """End the transaction, which is when the database checks its deferred constraints."""
    try:
        await transaction.aclose()
    except AuditStoreError as error:
        if (refusal := writer.refusal_at_commit(error.__cause__)) is None:
            raise
        message = f"A deferred constraint refuses the rows: {refusal.message.rstrip('.')}."
        raise _refusal(plan, as_obstacle(refusal, message)) from error


def _own_request_id(undone_id: str | None) -> str:
    """The undo's request id: the caller's, unless the undo would then be part of what it undoes."""
    source = current_source.get()
    inherited = as_text(source.attribution().request_id, limits.REQUEST_ID) if source else None
    return inherited if inherited and inherited != undone_id else new_id()


def _refusal(plan: UndoPlan, *further: UndoObstacle) -> AuditUndoError:
    obstacles = (*plan.obstacles, *further)
    # An option cannot lift a conflict, so the conflicts are what the caller most needs to read.
    named = sorted(obstacles, key=lambda obstacle: not obstacle.is_conflict)[:_NAMED]
    lines = [
        one_line(o.message) + (f" {o.option}=True goes ahead anyway." if o.option else "") for o in named
    ]
    if len(obstacles) > len(named):
        lines.append(f"The error's plan lists {len(obstacles) - len(named):,} more.")
    kind = UndoConflictError if any(obstacle.is_conflict for obstacle in named) else AuditUndoError
    return kind(" ".join(["Nothing was undone.", *lines]), replace(plan, obstacles=obstacles))
