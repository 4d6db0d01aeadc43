"""Works out a record's past from its entries and its live row, claiming no more than they show."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.changes import is_whole
from litestar_audit.core.entry import AuditEntry, as_text
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.masking import MASK
from litestar_audit.repositories.record_entries import read_latest
from litestar_audit.repositories.record_evidence import read_evidence
from litestar_audit.repositories.record_values import existed, known_values
from litestar_audit.repositories.snapshot import LiveRow, Snapshot, snapshot_of
from litestar_audit.repositories.tracking_history import LATEST
from litestar_audit.repository.protocols import AuditRepository
from litestar_audit.tracking.tracked_tables import TrackedTable


@dataclass
class RecordState:
    """What `state_at` returns: as much of a record as the log can vouch for at one moment."""

    exists: bool | None = None
    """Whether the record existed, or None where the log cannot tell."""
    values: dict[str, Any] = field(default_factory=dict)
    """The known fields, spelled as in `changes`. A masked field has the mask as its value."""
    unknown: list[str] = field(default_factory=list)
    """The fields that the log has seen, but cannot vouch for at that moment."""
    complete: bool = False
    """Whether every tracked field is in `values`."""


async def state_at(
    repository: AuditRepository, model_name: str, record_id: Any, at: datetime | AuditEntry | None = None
) -> RecordState:
    """Work out what a record held at one moment, from its entries and, if it is tracked, its live row.

    Args:
        repository: Any repository. Those of a database also read the row. Of others only `query` is used.
        model_name: The model's name in the log.
        record_id: The record's id.
        at: A time, or an entry to get the record just after it. By default now.

    Raises:
        TypeError: `model_name` or `record_id` is None.
    """
    if model_name is None or record_id is None:
        raise TypeError("state_at needs a model_name and a record_id. None would match every record.")
    async with snapshot_of(repository) as snapshot:
        return await state_in(snapshot, model_name, record_id, at)


async def states_at(
    repository: AuditRepository,
    model_name: str,
    record_id: str,
    moments: Iterable[datetime | AuditEntry | None],
) -> list[RecordState]:
    """Like `state_at` for several moments, which are all read in one snapshot."""
    async with snapshot_of(repository) as snapshot:
        return [await state_in(snapshot, model_name, record_id, at) for at in moments]


async def state_in(
    snapshot: Snapshot, model_name: str, record_id: Any, at: datetime | AuditEntry | None = None
) -> RecordState:
    """Like `state_at`, in a snapshot that the caller has opened."""
    record_id = as_text(record_id, limits.NAME)
    if record_id == MASK:
        # All the rows of a table whose key is secret share this id.
        return RecordState()
    when = at if isinstance(at, AuditEntry) else as_utc(at) if at else LATEST
    if snapshot.place is not None:
        if (placed := await snapshot.place(model_name, when)) is None:
            return RecordState()
        when = placed
    row = await _live_row(snapshot, model_name, record_id)
    if (
        row is not None
        and isinstance(when, datetime)
        and await _is_now(snapshot, model_name, record_id, when)
    ):
        return _of_row(row, (snapshot.tables or {})[model_name])

    evidence = await read_evidence(snapshot, model_name, record_id, when, row)
    exists = existed(evidence)
    if exists is False:
        return RecordState(exists=False)
    values = known_values(evidence) if exists else {}
    seen, fields = evidence.seen_fields, evidence.fields
    if fields is not None and (seen or values):
        seen = [name for name in dict.fromkeys([*seen, *fields]) if name in fields]
    unknown = [name for name in seen if name not in values]
    in_order = seen if fields is None else fields
    return RecordState(
        exists=exists,
        values={name: values[name] for name in in_order if name in values},
        unknown=unknown,
        complete=not unknown and (evidence.reaches_creation if fields is None else bool(values)),
    )


async def _live_row(snapshot: Snapshot, model_name: str, record_id: str) -> LiveRow | None:
    """The record's row, unless it has no entry that the reader may see. The log is no window on a table."""
    if model_name not in (snapshot.tables or {}):
        return None
    if not await read_latest(snapshot.log, model_name, record_id):
        return None
    return await snapshot.live_row(model_name, record_id)


async def _is_now(snapshot: Snapshot, model_name: str, record_id: str, moment: datetime) -> bool:
    """Whether `moment` is yet to come, also by the database's clock, which may be ahead of this process's."""
    if moment == LATEST or moment <= datetime.now(UTC):
        return moment == LATEST
    return all(entry.timestamp <= moment for entry in await read_latest(snapshot.log, model_name, record_id))


def _of_row(row: LiveRow, table: TrackedTable) -> RecordState:
    if not row.exists:
        return RecordState(exists=False)
    values = {name: row.values[name] for name in table.recorded if name in row.values}
    values = {name: value for name, value in values.items() if is_whole(value)}
    unknown = [name for name in table.recorded if name not in values]
    return RecordState(True, values | dict.fromkeys(table.masked, MASK), unknown, complete=not unknown)
