"""What a person has asked to undo, in a page's address or on the command line."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from litestar_audit.core.entry import LOG_MODEL, AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import parse_date_field, parse_filters
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.repository.paging import find_entry
from litestar_audit.repository.protocols import Undoing
from litestar_audit.repository.reader import Reader
from litestar_audit.undo.plan import UNDO, WITH_RELATED, UndoLink, UndoPlan, is_delete_of
from litestar_audit.web.undo.cascades import first_delete

_ID_PARAMETERS = ("entry_id", "request_id", "model_name", "record_id")
TARGET_PARAMETERS = (*_ID_PARAMETERS, "at", WITH_RELATED)
# The cursor of the page with the oldest entries.
OLDEST = AuditCursor(datetime.min.replace(tzinfo=UTC), "-", newer=True)


@dataclass(frozen=True)
class Reversal:
    """One entry, or else one request, to undo."""

    entry_id: str | None
    request_id: str | None

    async def run(self, repository: Undoing, **options: Any) -> UndoPlan:
        return await repository.undo(entry_id=self.entry_id, request_id=self.request_id, **options)


@dataclass(frozen=True)
class Restoration:
    """A record to make as it was at a time, or just after an entry."""

    model_name: str
    record_id: str
    at: datetime | AuditEntry
    with_related: bool = False

    @property
    def delete(self) -> AuditEntry | None:
        """The record's delete, if this brings back what went with that."""
        is_delete = self.entry and is_delete_of(self.entry, self.model_name, self.record_id)
        return self.entry if self.with_related and is_delete else None

    @property
    def entry(self) -> AuditEntry | None:
        return self.at if isinstance(self.at, AuditEntry) else None

    @property
    def moment(self) -> datetime:
        return self.at.timestamp if isinstance(self.at, AuditEntry) else self.at

    async def run(self, repository: Undoing, **options: Any) -> UndoPlan:
        # A host's own repository may not know the argument.
        options |= {WITH_RELATED: True} if self.with_related else {}
        return await repository.restore(self.model_name, self.record_id, at=self.at, **options)


Target = Reversal | Restoration


async def read_target(reader: Reader, params: Mapping[str, str]) -> Target:
    """Return what `params` name. Raises FilterError unless they name exactly one thing."""
    ids = parse_filters({name: params[name] for name in _ID_PARAMETERS if name in params})
    at = parse_date_field("at", params, end_of_day=True)
    with_related = read_flag(params, WITH_RELATED)
    if ids.model_name is None and ids.record_id is None and at is None:
        if (ids.entry_id is None) == (ids.request_id is None):
            raise FilterError("entry_id", "give one thing to undo: an entry, a request or a record.")
        return (
            await _cascade(reader, ids.entry_id) if with_related else Reversal(ids.entry_id, ids.request_id)
        )
    if ids.request_id is not None:
        raise FilterError("request_id", "cannot be combined with a record or a time.")
    if ids.model_name is None or ids.record_id is None:
        raise FilterError("model_name" if ids.model_name is None else "record_id", "is needed to restore.")
    if ids.entry_id is None and at is not None:
        return Restoration(ids.model_name, ids.record_id, at, with_related)
    if ids.entry_id is None or at is not None:
        raise FilterError("at", "give either a time or an entry to restore the record to.")
    return Restoration(ids.model_name, ids.record_id, await _entry(reader, ids.entry_id), with_related)


def read_flag(params: Mapping[str, str], name: str) -> bool:
    """Whether the parameter `name` is given. Raises FilterError unless it is "true" or blank."""
    if (text := params.get(name, "").strip()) not in ("", "true"):
        raise FilterError(name, "must be true, or be left out.")
    return bool(text)


async def _cascade(reader: Reader, entry_id: str | None) -> Restoration:
    """The restore of the record whose delete caused the entry's write."""
    if entry_id is not None:
        delete = await first_delete(reader, await reader.tracked_tables(), await _entry(reader, entry_id))
        if delete.action == AuditAction.DELETE and delete.model_name and delete.record_id is not None:
            return Restoration(delete.model_name, str(delete.record_id), delete, with_related=True)
    raise FilterError(WITH_RELATED, "needs the entry of a delete, or a record and a time.")


async def _entry(reader: Reader, entry_id: str) -> AuditEntry:
    if (entry := await find_entry(reader, entry_id)) is None:
        raise FilterError("entry_id", "no entry has this id. It may have been purged.")
    return entry


async def standing_undo(reader: Reader, target: Target) -> UndoLink | None:
    """The earlier undo that has reversed all that `target` names, unless it has been undone itself."""
    if isinstance(target, Restoration):
        entries = [target.delete] if target.delete else []
    else:
        filters = AuditQueryFilters(entry_id=target.entry_id, request_id=target.request_id)
        entries = await reader.query(filters)
    links = [link for link in (await reader.undone_by(entries)).values() if link.reversed_by is None]
    if isinstance(target, Restoration):
        links = [link for link in links if link.whole_request or link.with_related]
    elif target.request_id is not None:
        links = [link for link in links if link.whole_request]
    return max(links, key=lambda link: link.timestamp, default=None)


async def moment_of(reader: Reader, target: Target) -> datetime | AuditEntry | None:
    """Return the moment that `target` goes back to, or None if its entries are gone."""
    if isinstance(target, Restoration):
        return target.at
    if target.entry_id is not None:
        return await find_entry(reader, target.entry_id)
    filters = AuditQueryFilters(request_id=target.request_id, cursor=OLDEST, limit=1)
    return next(iter(await reader.query(filters)), None)


def refused_undo(params: Mapping[str, str], outcome: AuditOutcome, details: Mapping[str, Any]) -> AuditEntry:
    """Return the entry that records an attempt which wrote nothing, in the name of whoever is acting."""
    asked = {name: params[name] for name in TARGET_PARAMETERS if params.get(name)}
    return AuditEntry(UNDO, model_name=LOG_MODEL, outcome=outcome, metadata={**details, "query": asked})


def obstacle_kinds(plan: UndoPlan) -> list[str]:
    """What the log keeps of a refused plan. The messages stay out, since they may name people's data."""
    return sorted({obstacle.kind for obstacle in plan.obstacles})
