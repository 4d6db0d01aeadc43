"""The templates' filters that add names and links to values. They read `names` and `links` from the page."""

from dataclasses import replace
from typing import Any

from jinja2 import pass_context
from jinja2.runtime import Context

from litestar_audit.core.entry import AuditAction, AuditEntry
from litestar_audit.core.text import squashed_name
from litestar_audit.web.names import Names, Values, side_of
from litestar_audit.web.pages import value_display
from litestar_audit.web.pages.value_display import Changes, Value


@pass_context
def record_name(context: Context, subject: Any) -> str | None:
    """The name of the record that an entry is about, or anything else with `model_name` and `record_id`."""
    if isinstance(subject, AuditEntry):
        return _names(context).subject(subject)
    return _names(context).record(subject.model_name, subject.record_id)


@pass_context
def shown_in(
    context: Context,
    value: Any,
    model_name: str,
    field: str,
    values: Values | None = None,
    brief: bool = False,
) -> Value:
    """Like `shown`, with the name of what the value stands for in this field."""
    return _named(
        context, value_display.shown(value, brief), model_name, field, {**(values or {}), field: value}
    )


@pass_context
def changes_of(context: Context, entry: AuditEntry, brief: bool = False) -> Changes:
    """Prepare an entry's changes for a template, with names, and with a link to each field's search."""
    changes, links = value_display.changes_of(entry, brief), context.get("links")
    old, new = side_of(entry, "old"), side_of(entry, "new")
    lone = old if entry.action == AuditAction.DELETE else new
    rows = [
        replace(
            row,
            old=row.old and _named(context, row.old, entry.model_name, row.field, old),
            new=_named(context, row.new, entry.model_name, row.field, new if row.old else lone),
            url=links.field_search(entry.model_name, row.field) if links and row.field.strip() else None,
        )
        for row in changes.rows
    ]
    return replace(changes, rows=rows)


def _names(context: Context) -> Names:
    # A host's template may have a variable of its own under this name, or import a macro without context.
    names = context.get("names")
    return names if isinstance(names, Names) else Names()


def _named(context: Context, shown: Value, model_name: str | None, field: str, values: Values) -> Value:
    value = values.get(field)
    if not shown.pieces or (name := _names(context).field(model_name, field, value, values)) is None:
        return shown
    if name.model_name is not None:
        return replace(shown, name=name.text, url=context["links"].history(name.model_name, name.record_id))
    repeats = squashed_name((name.text or "").replace(" ", "")) == squashed_name(str(value).replace(" ", ""))
    return replace(shown, name=name.text, name_says_all=repeats)
