"""Pieces of trigger SQL that are the same on both databases, and the mark on the triggers' entries."""

import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from litestar_audit.core import limits
from litestar_audit.core.columns import EntryRow
from litestar_audit.core.entry import SOFT_DELETE, UNDELETE
from litestar_audit.core.json_values import format_value
from litestar_audit.core.text import CUT_PREFIX, CUT_ROOM, CUT_SUFFIX
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.tracking.choices import Choices
from litestar_audit.tracking.trigger_context import PAUSED
from litestar_audit.tracking.trigger_spec import TenantRule

# The action of the entries for each event that fires a trigger.
ACTIONS = {"INSERT": "create", "UPDATE": "update", "DELETE": "delete"}
# The alias of the row from which a tracked row inherits its tenant.
PARENT_ROW = "admin_audit_parent"


def identifier(name: str) -> str:
    """`name` as a quoted SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def either_case(letter: str) -> str | None:
    """A character class that matches a letter beyond ASCII in either case, or None if none is needed.

    The triggers fold names with lower(), which changes only ASCII letters.
    """
    capital = letter.upper()
    return None if letter.isascii() or len(capital) > 1 else f"[{letter}{capital}]"


def cut_mark(length: str) -> str:
    """SQL for the mark that ends a shortened value, given the SQL for the value's full length."""
    return f"'{CUT_PREFIX}' || ({length}) || '{CUT_SUFFIX}'"


def cut_sql(text: str, limit: int, length: str | None = None) -> str:
    """SQL that shortens `text` to `limit` characters, as `core.text.storable` does.

    `length` is SQL for the value's full length, for use when `length(text)` would not give it.
    """
    length = length or f"length({text})"
    return (
        f"CASE WHEN {length} > {limit} THEN substr({text}, 1, {limit - CUT_ROOM}) || {cut_mark(length)} "
        f"ELSE {text} END"
    )


def record_id_sql(parts: Sequence[str]) -> str:
    """SQL that does what `core.entry.record_id_of` does, given the SQL for each key column's text."""
    if len(parts) == 1:
        return parts[0]
    columns = {f"part{number}": part for number, part in enumerate(parts)}
    line = " || ',' || ".join(
        f"""CASE WHEN {name} = '' OR {name} LIKE '%,%' OR {name} LIKE '%"%'
            THEN '"' || replace({name}, '"', '""') || '"' ELSE coalesce({name}, '') END"""
        for name in columns
    )
    selected = ", ".join(f"{part} AS {name}" for name, part in columns.items())
    return f"(SELECT {cut_sql(f'({line})', limits.NAME)} FROM (SELECT {selected}) AS parts)"


def inherited_tenant_sql(tenant: TenantRule, parent: str, row: str) -> str:
    """SQL for the tenant that `row` inherits from the table `parent`, or NULL if the parent's row is gone."""
    same_key = " AND ".join(
        f"{PARENT_ROW}.{identifier(target)} = {row}.{identifier(own)}" for own, target in tenant.links
    )
    return f"(SELECT {tenant.text} FROM {parent} AS {PARENT_ROW} WHERE {same_key} LIMIT 1)"


def update_action_sql(was_deleted: str, is_deleted: str) -> str:
    """SQL for an update's action, given SQL, never NULL, for whether the row is marked before and after."""
    return (
        f"CASE WHEN ({was_deleted}) = ({is_deleted}) THEN 'update' "
        f"WHEN {is_deleted} THEN '{SOFT_DELETE}' ELSE '{UNDELETE}' END"
    )


def members_as_text(members: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """`Storage.members` with each member's text in a record id in place of its JSON."""
    return [(stored, format_value(json.loads(logged))) for stored, logged in members]


def is_paused_sql(metadata: str) -> str:
    """SQL that is true inside `pause_tracking`, given the SQL for `TriggerContext.metadata`."""
    return f"coalesce(substr({metadata}, 1, {len(PAUSED)}), '') = '{PAUSED}'"


def pause_metadata_sql(metadata: str) -> str:
    """SQL for the metadata of a pause's entry, given the SQL for `TriggerContext.metadata`."""
    return f"('{{' || substr({metadata}, {len(PAUSED) + 1}))"


def given_columns(row: EntryRow, literal: Callable[[str], str]) -> dict[str, str]:
    """SQL for each value of `row` that is not NULL, so that a log without the newer columns can take it."""
    return {column: literal(text) for column, text in row._asdict().items() if text is not None}


class InsertLists(NamedTuple):
    """The two lists of an INSERT, as SQL: the columns' names, and their values in the same order."""

    columns: str
    values: str


def insert_lists(*lines: Mapping[str, str], indent: int = 0) -> InsertLists:
    """The lists for an INSERT of only the given columns, so that any other column gets its default.

    Each of `lines` maps columns to the SQL for their values, and becomes one line of the list of values.
    A sync compares triggers as text: a change of order or layout makes every installed trigger stale.
    """
    return InsertLists(
        columns=", ".join(identifier(column) for line in lines for column in line),
        values=(",\n" + " " * indent).join(", ".join(line.values()) for line in lines),
    )


# The column that marks the entries of a trigger, a sync or an undo. `log()` and an import never set it, and
# it is no part of `AuditEntry`, of an export or of the leaf.
ORIGIN = "origin"
# The column and the SQL for its value, in a trigger's INSERT.
TRIGGER_MARK = {ORIGIN: "'trigger'"}
# SQL that is true for an entry `l` that a trigger wrote.
BY_TRIGGER = f"coalesce(l.{ORIGIN} = {TRIGGER_MARK[ORIGIN]}, false)"
# What the column holds in the entry that sums up an undo.
UNDO_MARK = "'undo'"


async def can_mark(session: Session, column_names: str) -> bool:
    """Whether the log has the column `ORIGIN`. `column_names` is `Database.column_names`."""
    return ORIGIN in await session.column(column_names, LOG)


def sync_origin(types: Mapping[str, str], choices: Choices, former_choices: Choices | None) -> str:
    """What a sync's own entry has in the column `ORIGIN`.

    `former_choices` are those of the triggers that it replaces, since a purge may take the sync before it.
    """
    return json.dumps({"types": types, "choices": choices, "former_choices": former_choices})


async def written_by_triggers(database: Database, session: Session, entry_ids: Collection[str]) -> set[str]:
    """Those of `entry_ids` that have the mark."""
    params = Params()
    sql = f"SELECT l.id FROM {LOG} l WHERE l.id {database.among(params, entry_ids)} AND {BY_TRIGGER}"
    return set(await session.column(sql, *params.values))
