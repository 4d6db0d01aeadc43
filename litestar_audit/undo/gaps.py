"""Finds what the log may have missed or lost of the writes to undo."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from uuid import UUID

from litestar_audit.core.entry import (
    LOG_MODEL,
    PURGE,
    TRACKING_CHANGED,
    TRACKING_PAUSED,
    TRACKING_STARTED,
    TRACKING_STOPPED,
    WRITES_MAY_BE_MISSING,
    AuditAction,
    AuditEntry,
)
from litestar_audit.undo.log_reader import ROW_ACTIONS, LogReader
from litestar_audit.undo.plan import Findings

_TRACKING = (TRACKING_STARTED, TRACKING_CHANGED, TRACKING_STOPPED, TRACKING_PAUSED)
# How long before its first entry a request is taken to have begun, if its id does not tell.
_LONGEST_REQUEST = timedelta(hours=1)


@dataclass
class TrackingSince:
    """What has happened to the tracking of one model since a moment.

    Attributes:
        since: The moment.
        gap: The first entry which says that the log may have missed writes, if there is one.
        was_off: Whether the triggers may not have been there at the moment.
    """

    since: datetime
    gap: AuditEntry | None = None
    was_off: bool = False


async def read_tracking_since(
    log: LogReader, model_names: Collection[str], moment: datetime
) -> dict[str, TrackingSince]:
    """What has happened to the tracking of each model since `moment`."""
    found = {name: TrackingSince(moment) for name in model_names}
    for entry in await log.about_models(_TRACKING, model_names, moment + timedelta(microseconds=1)):
        tracking, details = found[entry.model_name or ""], entry.metadata or {}
        if entry.action != TRACKING_CHANGED or not details or details.get(WRITES_MAY_BE_MISSING):
            if tracking.gap is None:
                had_no_triggers = details.get("triggers_were") in ("missing", "disabled")
                tracking.was_off = entry.action == TRACKING_STARTED or had_no_triggers
            tracking.gap = tracking.gap or entry
    return found


async def check_request_is_whole(
    log: LogReader, request_id: str, first: datetime, model_names: Collection[str], findings: Findings
) -> None:
    """Report the writes of a request that have no entries. `first` is the time of its oldest entry."""
    unlisted = {}
    for entry in await log.others_of(request_id, (TRACKING_PAUSED, AuditAction.BULK_DELETE)):
        if entry.action == TRACKING_PAUSED:
            unlisted[entry.model_name] = entry, "wrote to {} while tracking was paused"
        elif (entry.metadata or {}).get("truncated"):
            unlisted[entry.model_name] = entry, "truncated {}"
    for model_name, (entry, deed) in unlisted.items():
        message = f"The request {deed.format(model_name)}, so the log lacks those rows."
        findings.add("entries_missing", message, model_name, entry_id=entry.id, option="partial")

    began = _beginning(request_id, first)
    for purge in await log.about_models([PURGE], [LOG_MODEL], first):
        details = purge.metadata or {}
        # A purge whose own details were erased may have taken anything before it.
        cut_off = datetime.fromisoformat(details["before"]) if "before" in details else purge.timestamp
        takes_writes = details.get("action") in (None, *ROW_ACTIONS, TRACKING_PAUSED)
        if cut_off > began and takes_writes and details.get("model_name") in (None, *model_names):
            message = "A purge may have taken some of the request's entries."
            findings.add("entries_missing", message, entry_id=purge.id, option="partial")
            return


def _beginning(request_id: str, first: datetime) -> datetime:
    """The request ids that the package makes start with the time, in milliseconds."""
    try:
        parsed = UUID(request_id)
        if parsed.version == 7:
            return min(first, datetime.fromtimestamp((parsed.int >> 80) / 1000, UTC))
    except (ValueError, OverflowError):
        # The app has chosen the id.
        pass
    return first - _LONGEST_REQUEST
