"""Finds the parts of a record of joined inheritance, which has a row in each of several tables.

One save writes those rows one after another: the base class's first, but in a delete last. So a moment can
fall within a save, and each part is then taken to the same side of it as the part that was asked for.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from litestar_audit.core.entry import UPDATES, AuditAction, AuditEntry
from litestar_audit.history.coverage import WRITES, Coverage
from litestar_audit.history.record_entries import read_around
from litestar_audit.repository.protocols import Queryable
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.tracked_tables import TrackedTables
from litestar_audit.undo.plan import PlanFindings
from litestar_audit.undo.restoring import moment_of

# Outside a request, only their times show that two updates belong together.
_LONGEST_SAVE = timedelta(seconds=1)


def hierarchy_of(tables: TrackedTables, model_name: str) -> list[str]:
    """The models whose tables may hold a part of the model's records, base classes first."""
    root, *_ = _lineage(tables, model_name)
    lineages = sorted(_lineage(tables, name) for name in tables)
    return [lineage[-1] for lineage in lineages if lineage[0] == root]


def _lineage(tables: TrackedTables, model_name: str) -> list[str]:
    base = tables[model_name].base_model
    return [*(_lineage(tables, base) if base else ()), model_name]


class Part:
    """One table's writes of a record, on both sides of a moment.

    Attributes:
        at: The moment, which `align` may move.
        last: The last write up to it.
        next: The first write after it.
    """

    def __init__(
        self, at: datetime | AuditEntry, earlier: Sequence[AuditEntry], later: Sequence[AuditEntry]
    ) -> None:
        self.at = at
        self._earlier = [entry for entry in earlier if entry.action in WRITES]
        self._later = [entry for entry in later if entry.action in WRITES]

    @property
    def last(self) -> AuditEntry | None:
        return next(iter(self._earlier), None)

    @property
    def next(self) -> AuditEntry | None:
        return next(iter(self._later), None)

    def align(self, asked: "Part", *, is_subclass: bool) -> None:
        """Move the moment past a write of this part, if that was saved with one of the `asked` part."""
        if _is_one_save(asked.last, self.next, is_subclass) and _in_order(self.next, asked.next):
            if self.last is None or _in_order(self.last, asked.last):
                self.at = self._later.pop(0)
                self._earlier.insert(0, self.at)
        elif _is_one_save(self.last, asked.next, not is_subclass) and _in_order(asked.last, self.last):
            self._later.insert(0, self._earlier.pop(0))
            self.at = self.last or self._later[0].timestamp - timedelta.resolution


def _is_one_save(first: AuditEntry | None, second: AuditEntry | None, is_subclass_second: bool) -> bool:
    if first is None or second is None:
        return False
    # A soft delete is an ordinary update in the tables that lack its column.
    is_alike = first.action == second.action or {first.action, second.action} <= {*UPDATES}
    if not is_alike or first.request_id != second.request_id:
        return False
    # A row is never made or deleted without its other parts, but each can be updated alone.
    is_together = (
        first.action in (AuditAction.CREATE, AuditAction.DELETE)
        or first.request_id is not None
        or second.timestamp - first.timestamp < _LONGEST_SAVE
    )
    return is_together and is_subclass_second != (first.action == AuditAction.DELETE)


def _in_order(first: AuditEntry | None, second: AuditEntry | None) -> bool:
    return first is None or second is None or first.timestamp <= second.timestamp


async def read_parts(
    log: Queryable, models: Sequence[str], model_name: str, record_id: str, at: datetime | AuditEntry
) -> dict[str, Part]:
    """The part of a record around `at` in each of `models`, which `hierarchy_of` gave for `model_name`."""
    parts = {}
    for name in models:
        is_own = isinstance(at, AuditEntry) and at.model_name == name
        moment = at if is_own else moment_of(at)
        parts[name] = Part(moment, *await read_around(log, name, record_id, moment))
    # The moment is exact for the table of the entry that gives it.
    asked = at.model_name if isinstance(at, AuditEntry) and at.model_name in parts else model_name
    for name in parts.keys() - {asked}:
        parts[name].align(parts[asked], is_subclass=models.index(name) > models.index(asked))
    return parts


async def moments_to_restore(
    parts: Mapping[str, Part],
    record_id: str,
    coverage: Mapping[str, Coverage],
    live: LiveRows,
    findings: PlanFindings,
) -> dict[str, datetime | AuditEntry]:
    """The moment of each of `parts` that may have changed since. Reports any that a purge may have hidden."""
    moments = {}
    for name, part in parts.items():
        own = coverage[name]
        if part.next is None and live.tables[name].is_recording and own.has_every_write():
            continue
        if part.last or part.next or (await live.read(name, [record_id], fields=())).rows:
            moments[name] = part.at
        elif own.purges.whole_since(name) > own.since:
            message = f"A purge may have taken the entries of the record's row in {name}, if it had one."
            findings.add("entries_missing", message, name, record_id, option="partial")
    return moments
