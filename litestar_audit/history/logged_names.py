"""What is asked and answered in naming a record, and the names that entries give without any table."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple, Self

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.json_values import format_value
from litestar_audit.history.coverage import LATEST
from litestar_audit.history.lives import Life, Place, lives_in
from litestar_audit.history.table_events import EVENT_ACTIONS
from litestar_audit.repository.protocols import Queryable
from litestar_audit.tracking.labels import Reference, compose, label_of, part_text
from litestar_audit.tracking.tracked_tables import TrackedTable

NOW = Place(LATEST)
# For how many records of a filtered page, and how far, the entries in between are read.
_MOST_RECORDS = 25
_MOST_BETWEEN = 200


@dataclass(frozen=True, slots=True)
class ReferenceAt:
    """A key at one place in the log, where it stands for one record.

    Attributes:
        when: The id of the entry in `at`, or the place itself.
        is_new: Whether the key is the new value of a foreign key.
    """

    reference: Reference
    when: str | Place
    is_new: bool
    at: AuditEntry | Place = field(compare=False)

    @classmethod
    def of(
        cls, reference: Reference, at: AuditEntry | Place | datetime | None = None, is_new: bool = False
    ) -> Self:
        """The key in a stored entry, at a time, or by default now."""
        if isinstance(at, AuditEntry):
            return cls(reference, at.id, is_new, at)
        place = at if isinstance(at, Place) else Place(at) if at else NOW
        return cls(reference, place, is_new, place)


class RecordName(NamedTuple):
    """What a `ReferenceAt` leads to.

    Attributes:
        text: None if the record has no name, was erased, or is in doubt.
        life: None if it is not known.
        is_latest: Whether it is known that no other record has had the id since.
    """

    record_id: str
    text: str | None
    life: Life | None
    is_latest: bool


def key_of(entry: AuditEntry) -> Reference:
    return Reference(entry.model_name or "", format_value(entry.record_id))


def side_of(entry: AuditEntry, side: str) -> dict[str, Any]:
    """The "old" or the "new" value of each field in the entry's changes."""
    changes = entry.changes or {}
    return {name: pair[side] for name, pair in changes.items() if isinstance(pair, dict) and side in pair}


async def name_from_entries(
    log: Queryable, entries: Iterable[AuditEntry], *, is_unbroken: bool, is_whole: bool, may_be_tracked: bool
) -> dict[ReferenceAt, RecordName]:
    """Name each entry's record. An entry lends its name to another only if both are surely of one life.

    Args:
        log: Where the entries between `entries` are read.
        entries: A page's entries about records. Of equal times, the newest comes first.
        is_unbroken: Whether no entry of their records is missing between them or is newer.
        is_whole: Whether `log` has all the entries of each of their records.
        may_be_tracked: Whether their tables may have triggers after all, and so gaps.
    """
    newest_first = sorted(entries, key=lambda entry: entry.timestamp, reverse=True)
    by_key: dict[Reference, list[AuditEntry]] = defaultdict(list)
    for entry in newest_first:
        by_key[key_of(entry)].append(entry)
    lending = [key for key, own in by_key.items() if len(own) > 1 and _name_from(key, own)]
    is_unbroken = is_unbroken and is_whole
    runs = {key: own for key, own in by_key.items() if is_unbroken and len(own) > 1}
    if not is_unbroken and is_whole:
        for key in lending[:_MOST_RECORDS]:
            filters = replace(_during(by_key[key]), model_name=key.model_name, record_id=key.key)
            runs[key] = await log.query(filters)
    events: list[AuditEntry] = []
    if lending and may_be_tracked:
        for action in EVENT_ACTIONS:
            events += await log.query(replace(_during(newest_first), action=action))
    known = {entry.id: entry for entry in (*events, *(entry for run in runs.values() for entry in run))}
    lives = lives_in(sorted(known.values(), key=lambda entry: entry.timestamp, reverse=True)[::-1])
    names: dict[ReferenceAt, RecordName] = {}
    for key, own in by_key.items():
        together: dict[object, list[AuditEntry]] = defaultdict(list)
        for entry in own:
            life = lives.get(entry.id) if key in runs else None
            together[(life, life.doubt) if life else entry.id].append(entry)
        for group in together.values():
            life = lives.get(group[0].id) if key in runs else None
            is_latest = is_unbroken and not (life and (life.successor or life.doubt))
            name = RecordName(key.key, _name_from(key, group), life, is_latest)
            names |= {ReferenceAt.of(key, entry): name for entry in group}
    return names


def _during(newest_first: Sequence[AuditEntry]) -> AuditQueryFilters:
    start, end = newest_first[-1].timestamp, newest_first[0].timestamp
    return AuditQueryFilters(start_date=start, end_date=end, limit=_MOST_BETWEEN)


def _name_from(key: Reference, newest_first: Iterable[AuditEntry]) -> str | None:
    values: dict[str, Any] = {}
    for entry in newest_first:
        if entry.outcome == AuditOutcome.SUCCESS:
            values = side_of(entry, "old" if entry.action == AuditAction.DELETE else "new") | values
    texts = tuple(name for name, value in values.items() if isinstance(value, str))
    table = TrackedTable(model_name=key.model_name, key_fields=(), recorded=texts)
    if (label := label_of(table, {})) is None:
        return None
    return compose(label, [part_text(table, name, values) for name, *_ in label.paths], key.key)
