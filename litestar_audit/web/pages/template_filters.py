"""The templates' filters, which put actions and times into words, and add names and links to values."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, tzinfo
from typing import Any

from jinja2 import pass_context
from jinja2.runtime import Context

from litestar_audit.core import entry
from litestar_audit.core.entry import ACTIONS, LOG_MODEL, AuditAction, AuditEntry
from litestar_audit.core.text import squashed_name
from litestar_audit.undo.plan import UNDO
from litestar_audit.web.names import Moment, Names, RowAt, Values
from litestar_audit.web.pages import value_display
from litestar_audit.web.pages.value_display import Change, Changes, Value

# How actions and times are put into words.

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
    entry.SOFT_DELETE: "red",
    entry.UNDELETE: "green",
    **dict.fromkeys(_MAINTENANCE_LABELS, "ink"),
}
_TIME_UNITS = (("y", 365 * 86_400), ("mo", 30 * 86_400), ("d", 86_400), ("h", 3600), ("m", 60))


def action_label(action: str) -> str:
    """Return the label of a built-in action. The host app's own actions are shown as they were logged."""
    return (
        action.replace("_", " ").capitalize()
        if action in ACTIONS or action in entry.SOFT_ACTIONS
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


# The templates' filters that add names and links to values. They read `names` and `links` from the page.


@pass_context
def record_name(context: Context, subject: Any) -> str | None:
    """The name of the record that an entry is about, or anything else with `model_name` and `record_id`."""
    if isinstance(subject, AuditEntry):
        return _names(context).subject(subject)
    return _names(context).record(subject.model_name, subject.record_id, getattr(subject, "at", None))


@pass_context
def history_url(context: Context, entry: AuditEntry) -> str:
    """The URL of the history of the entry's own record, even if another has had its id since."""
    at = _names(context).link_moment(entry)
    return str(context["links"].history_at(entry.model_name, entry.record_id, at))


@pass_context
def shown_in(
    context: Context,
    value: Any,
    model_name: str,
    field: str,
    values: Values | None = None,
    brief: bool = False,
    at: Moment = None,
) -> Value:
    """Like `shown`, with the name of what the value stood for in this field at the moment."""
    row = RowAt(model_name, {**(values or {}), field: value}, at)
    return _named(context, value_display.shown(value, brief), row, field)


@pass_context
def changes_of(
    context: Context, entry: AuditEntry, brief: bool = False, moments: Sequence[Moment] = ()
) -> Changes:
    """Prepare an entry's changes for a template, with names, and with a link to each field's search.

    `moments` are those of the old and the new values, for an entry that only stands for a difference.
    """
    changes, links = value_display.changes_of(entry, brief), context.get("links")
    old, new = _names(context).side(entry, "old"), _names(context).side(entry, "new")
    if moments:
        old, new = old._replace(at=moments[0]), new._replace(at=moments[-1], is_new=False)
    lone = old if entry.action == AuditAction.DELETE else new
    rows = [
        Change(
            field=row.field,
            is_key=row.is_key,
            old=row.old and _named(context, row.old, old, row.field),
            new=_named(context, row.new, new if row.old else lone, row.field),
            url=links.field_search(entry.model_name, row.field) if links and row.field.strip() else None,
        )
        for row in changes.rows
    ]
    return Changes(rows, changes.left_out)


def _names(context: Context) -> Names:
    # A host's template may have a variable of its own under this name, or import a macro without context.
    names = context.get("names")
    return names if isinstance(names, Names) else Names()


def _named(context: Context, shown: Value, row: RowAt, field: str) -> Value:
    value = row.values.get(field)
    if not shown.pieces or (name := _names(context).field_of(row, field)) is None:
        return shown
    if name.model_name is not None:
        url = context["links"].history_at(name.model_name, name.record_id, name.at)
        return replace(shown, name=name.text, url=url)
    repeats = squashed_name((name.text or "").replace(" ", "")) == squashed_name(str(value).replace(" ", ""))
    return replace(shown, name=name.text, name_says_all=repeats)
