"""Sets apart, in the history of one id, the records that have had it."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from litestar_audit.core.entry import MOVED_IN, AuditEntry, AuditOutcome
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.history.lives import Life, lives_in
from litestar_audit.history.logged_names import RecordName, ReferenceAt, key_of
from litestar_audit.history.record_entries import begins_record
from litestar_audit.repository.protocols import RelatedEntry
from litestar_audit.repository.reader import Reader
from litestar_audit.tracking.labels import Reference
from litestar_audit.web.names import Names

# How many of an id's entries are searched for the beginning of its next life.
_SEARCHED = 200


class Heading(NamedTuple):
    """What stands above an entry of a timeline: another life if `is_other`, and else a gap in the same."""

    life: Life
    name: str | None
    is_other: bool


def mention_in(item: RelatedEntry, key: Reference) -> ReferenceAt:
    """The record `key`, as the item's entry is about it or points at it."""
    return ReferenceAt.of(key, item.entry, _arrives(item))


def record_of(names: Names, item: RelatedEntry, key: Reference) -> RecordName | None:
    """The record that `mention_in` stands for."""
    return names.find(key.model_name, key.key, item.entry, _arrives(item))


def _arrives(item: RelatedEntry) -> bool:
    return item.movement in ("added", "moved_in")


def life_headings(names: Names, items: Iterable[RelatedEntry], key: Reference) -> dict[str, Heading]:
    """A timeline's headings, by the id of the entry below each. One unbroken life has none."""
    found = [(item.entry.id, record_of(names, item, key)) for item in items]
    known = [(entry_id, name.life, name.text) for entry_id, name in found if name and name.life]
    has_others = any(life.successor for _, life, _ in known)
    headings, above = {}, None
    for entry_id, life, text in known:
        if life != above and has_others:
            headings[entry_id] = Heading(life, text, is_other=True)
        elif life.doubt and life.doubt.cause != "unseen" and not (above and above.doubt):
            headings[entry_id] = Heading(life, text, is_other=False)
        above = life
    return headings


async def end_of_earlier_life(
    reader: Reader, names: Names, key: Reference, at: datetime | AuditEntry
) -> AuditCursor | None:
    """Where the timeline of the record that had `key` at a moment starts, if another has had it since."""
    record = AuditQueryFilters(
        model_name=key.model_name, record_id=key.key, outcome=AuditOutcome.SUCCESS, limit=_SEARCHED
    )
    found = names.find(key.model_name, key.key, at) if names.has_read(key, at) else None
    life = found.life if found else None
    if found is None and isinstance(at, AuditEntry) and key_of(at) == key:
        later = await reader.query(replace(record, cursor=AuditCursor.at(at, newer=True)))
        life = lives_in([at, *reversed(later)])[at.id]
    if life is None or life.ending is None or life.successor is None:
        return None
    # The entries of a cascade may follow the ending, so the timeline starts where the next life begins.
    ending = AuditCursor(life.ending.place.timestamp, life.ending.entry_id, newer=True)
    later = await reader.query(replace(record, cursor=ending))
    first = next((e for e in reversed(later) if begins_record(e) or e.action == MOVED_IN), None)
    return AuditCursor.at(first) if first else None
