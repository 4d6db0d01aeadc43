"""How actions and times are put into words."""

from datetime import UTC, date, datetime, tzinfo

from litestar_audit.core import entry
from litestar_audit.core.entry import ACTIONS, LOG_MODEL, AuditAction, AuditEntry
from litestar_audit.undo.plan import UNDO

_MAINTENANCE_LABELS = {
    entry.TRACKING_STARTED: "Tracking started",
    entry.TRACKING_CHANGED: "Tracking changed",
    entry.TRACKING_STOPPED: "Tracking stopped",
    entry.TRACKING_PAUSED: "Tracking paused",
    entry.KEY_CHANGE: "Key changed",
    entry.MOVED_OUT: "Moved out",
    entry.MOVED_IN: "Moved in",
    entry.PURGE: "Log purged",
    entry.ERASE: "Data erased",
    entry.IMPORT: "Log imported",
    entry.SIGNING_STARTED: "Signing started",
    entry.KEY_RETIRED: "Key retired",
    UNDO: "Undo",
}
_TONES: dict[str, str] = {
    AuditAction.CREATE: "green",
    AuditAction.UPDATE: "blue",
    AuditAction.DELETE: "red",
    AuditAction.LOGIN: "purple",
    AuditAction.LOGOUT: "gray",
    AuditAction.EXPORT: "yellow",
    AuditAction.READ: "stone",
    AuditAction.BULK_DELETE: "pink",
    AuditAction.BULK_ACTION: "cyan",
    AuditAction.PASSWORD_CHANGE: "orange",
    AuditAction.PASSWORD_RESET_REQUEST: "orange",
    AuditAction.PASSWORD_RESET_COMPLETE: "orange",
    **dict.fromkeys(_MAINTENANCE_LABELS, "ink"),
}
_TIME_UNITS = (("y", 365 * 86_400), ("mo", 30 * 86_400), ("d", 86_400), ("h", 3600), ("m", 60))


def action_label(action: str) -> str:
    """Return the label of a built-in action. The host app's own actions are shown as they were logged."""
    return (
        action.replace("_", " ").capitalize()
        if action in ACTIONS
        else _MAINTENANCE_LABELS.get(action, action)
    )


def action_tone(action: str) -> str:
    """Return the CSS class that gives an action its colour."""
    return _TONES.get(action, "teal")


def ago(moment: datetime, now: datetime | None = None) -> str:
    seconds = int(((now or datetime.now(UTC)) - moment).total_seconds())
    for unit, length in _TIME_UNITS:
        if count := abs(seconds) // length:
            return f"{count}{unit} ago" if seconds > 0 else f"in {count}{unit}"
    return "just now"


def local_time(moment: datetime, zone: tzinfo) -> str:
    try:
        return moment.astimezone(zone).replace(tzinfo=None).isoformat(" ", "seconds")
    except OverflowError:
        return exact_time(moment)


def exact_time(moment: datetime) -> str:
    return f"{moment.replace(tzinfo=None).isoformat(' ', 'microseconds')} UTC"


def short_day(day: date) -> str:
    return f"{day.day} {day:%b}"


def lost_impersonator(erased: AuditEntry) -> bool:
    """Whether the erasure of its impersonator is the only one that can have left an erased entry as it is.

    Erasing the actor would have taken the actor, and erasing the record would have taken the changes.
    """
    has_actor = erased.actor_id is not None or erased.actor_email is not None
    is_record_intact = erased.changes is not None or erased.record_id is None
    return has_actor and is_record_intact and erased.metadata is None and erased.model_name != LOG_MODEL
