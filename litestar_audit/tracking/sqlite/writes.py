"""Runs one write on SQLite with the context row in place: alone, or in the caller's transaction."""

import logging
import re
import sqlite3
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import cache
from typing import Any, NamedTuple

from litestar_audit.core.entry import TRACKING_CHANGED, AuditEntry
from litestar_audit.db.database import LOG
from litestar_audit.db.entry_rows import to_row
from litestar_audit.tracking.shared_sql import given_columns, insert_lists
from litestar_audit.tracking.sqlite.altering import creates_trigger
from litestar_audit.tracking.sqlite.context_sql import (
    CLEAR_CONTEXT,
    CREATE_COUNTER,
    CREATE_ROWID,
    RECURSION_OFF,
    RECURSION_ON,
    RESTORE_CHANGES,
    RETURNING_CHANGES,
    ZERO_CHANGES,
    needs_no_context,
    set_context,
)
from litestar_audit.tracking.sqlite.trigger_sql import NOW
from litestar_audit.tracking.sqlite.value_sql import literal
from litestar_audit.tracking.statements import NAME, Statement, code_of, unquoted, without_comments
from litestar_audit.tracking.trigger_context import TriggerContext
from litestar_audit.tracking.trigger_spec import TriggerSpec

# Decides how to run a REPLACE, whose deletions fire triggers only while `recursive_triggers` is on.
#
# That pragma also changes how the host's own triggers fire, so it is set only where it cannot affect them.

logger = logging.getLogger("litestar_audit")

# What `replace_handling` needs to know. Each row has a kind, the table that it is about, and a detail.
CATALOG = """
    SELECT 'recursive' AS kind, '' AS subject, '' AS detail FROM pragma_recursive_triggers
    WHERE recursive_triggers
    UNION ALL
    SELECT 'last rowid', '', CAST(last_insert_rowid() AS TEXT)
    UNION ALL
    SELECT iif(name GLOB 'admin_audit_*', 'ours', 'trigger'), tbl_name, sql
    FROM (SELECT * FROM sqlite_master UNION ALL SELECT * FROM sqlite_temp_master) WHERE type = 'trigger'
    UNION ALL
    SELECT 'delete ' || f.on_delete, f."table", t.name
    FROM sqlite_master AS t, pragma_foreign_key_list(t.name) AS f WHERE t.type = 'table'
    UNION ALL
    SELECT 'update ' || f.on_update, f."table", t.name
    FROM sqlite_master AS t, pragma_foreign_key_list(t.name) AS f WHERE t.type = 'table'
    UNION ALL
    SELECT 'unique', t.name, i.name FROM sqlite_master AS t, pragma_index_list(t.name) AS i
    WHERE t.type = 'table' AND i."unique" AND i.origin <> 'pk'"""
_WRITE = re.compile(
    rf"""\b(?P<verb>INSERT|REPLACE|UPDATE|DELETE) (?:\s+OR\s+\w+)? (?:\s+(?:INTO|FROM))? \b\s*
         (?:{NAME}\s*\.\s*)? (?P<table>{NAME})
       | {NAME}""",
    re.IGNORECASE | re.VERBOSE,
)
_EVENT = re.compile(r"\b(?:INSERT|UPDATE|DELETE)\b")


class _TableWrite(NamedTuple):
    verb: str
    table: str


class ReplaceHandling(NamedTuple):
    """How to run one REPLACE.

    Attributes:
        recursive: Whether to turn `recursive_triggers` on for it.
        gaps: Statements to run first, which log that a table may lose rows unseen. Those that write a row
            return the former `changes()`.
    """

    recursive: bool = False
    gaps: tuple[str, ...] = ()


def replace_handling(sql: str, catalog: Iterable[Mapping[str, Any]]) -> ReplaceHandling:
    """How to run `sql`, given the rows of `CATALOG`. Warns if its deletions must go unrecorded."""
    schema = _WriteGraph(catalog)
    own = set(_writes_in(sql))
    # The statement's OR REPLACE also applies to every write that its triggers make.
    replacing = {write for write in schema.reached(own) if write.verb != "DELETE"}
    specs = {write.table: spec for write in replacing if (spec := schema.spec_of(write.table))}
    tracked = sorted(write for write in replacing if write.table in specs)
    if schema.is_recursive or not tracked:
        return ReplaceHandling()
    deletions = {_TableWrite("DELETE", write.table) for write in replacing}
    fired = schema.triggered & schema.reached(own | deletions)
    if not (fired & deletions or any(write in schema.reached(schema.causes[write]) for write in fired)):
        return ReplaceHandling(recursive=True)
    gaps = {}
    for verb, table in tracked:
        _warn_once(table)
        # Otherwise the removed row had the new row's key, and the new row's entry shows the record as it is.
        if table in schema.with_unique_index or _TableWrite(verb, table) in own - {
            _TableWrite("INSERT", table)
        }:
            gaps[table] = _gap(table, specs[table])
    return ReplaceHandling(gaps=(*gaps.values(), *_restoring_rowid(schema.last_rowid)) if gaps else ())


class _WriteGraph:
    """Which writes lead to which others, through the host's triggers and foreign keys."""

    def __init__(self, catalog: Iterable[Mapping[str, Any]]) -> None:
        self.is_recursive = False
        self.last_rowid = 0
        self._our_triggers: defaultdict[str, list[str]] = defaultdict(list)
        self.with_unique_index: set[str] = set()
        self.triggered: set[_TableWrite] = set()
        self.causes: defaultdict[_TableWrite, set[_TableWrite]] = defaultdict(set)
        for row in catalog:
            self._add(row["kind"], row["subject"].lower(), row["detail"])

    def _add(self, kind: str, table: str, detail: str) -> None:
        if kind == "recursive":
            self.is_recursive = True
        elif kind == "last rowid":
            self.last_rowid = int(detail)
        elif kind == "unique":
            self.with_unique_index.add(table)
        elif kind == "ours":
            self._our_triggers[table].append(detail)
        elif kind == "trigger":
            event = _TableWrite(_EVENT.findall(code_of(detail, "sqlite"))[0], table)
            self.triggered.add(event)
            self.causes[event].update(_writes_in(detail))
        elif not kind.endswith(("NO ACTION", "RESTRICT")):
            verb = "DELETE" if kind.startswith("delete") else "UPDATE"
            effect = verb if kind.endswith("CASCADE") else "UPDATE"
            self.causes[_TableWrite(verb, table)].add(_TableWrite(effect, detail.lower()))

    def spec_of(self, table: str) -> TriggerSpec | None:
        """The spec that any of our triggers on `table` carries."""
        return next(filter(None, (TriggerSpec.from_sql([sql]) for sql in self._our_triggers[table])), None)

    def reached(self, writes: set[_TableWrite]) -> set[_TableWrite]:
        """`writes`, and all that they may lead to."""
        found: set[_TableWrite] = set()
        while writes:
            found |= writes
            writes = {effect for write in writes for effect in self.causes[write]} - found
        return found


def _writes_in(sql: str) -> Iterator[_TableWrite]:
    """The writes of a statement or of a trigger's body. A trigger's event yields a table "on" or "of"."""
    table = ""
    for match in _WRITE.finditer(without_comments(sql, "sqlite")):
        if match["verb"]:
            # The DO UPDATE SET of an upsert is about the table of its INSERT.
            table = table if match["table"].upper() == "SET" else unquoted(match["table"]).lower()
            yield _TableWrite(match["verb"].upper().replace("REPLACE", "INSERT"), table)


@cache
def _warn_once(table: str) -> None:
    logger.warning(
        "The rows that a REPLACE removes from %s get no entry. SQLite reports them only with "
        "recursive_triggers on, which would change how your own triggers fire. Write an upsert instead.",
        table,
    )


def _gap(table: str, spec: TriggerSpec) -> str:
    details = {"table": table, **spec.fields(), "cause": "REPLACE", "writes_may_be_missing": True}
    row = to_row(AuditEntry(TRACKING_CHANGED, model_name=spec.model, metadata=details).for_storage())
    insert = insert_lists({**given_columns(row, literal), "timestamp": NOW})
    return f"INSERT INTO {LOG} ({insert.columns}) VALUES ({insert.values}) {RETURNING_CHANGES}"


def _restoring_rowid(rowid: int) -> list[str]:
    """Statements that give the host its `last_insert_rowid()` back, which the entry of a gap overwrites."""
    return [
        CREATE_ROWID,
        f"REPLACE INTO temp.admin_audit_rowid VALUES ({rowid}) {RETURNING_CHANGES}",
    ]


def changes_rows(statement: Statement) -> bool:
    """Whether a statement may change rows. DROP deletes the table's, which can cascade to a tracked table."""
    return statement.writes or statement.verb == "DROP"


def affects_triggers(statement: Statement, sql: str) -> bool:
    """Whether a statement must be run by `alter_table`."""
    if statement.verb == "CREATE":
        return creates_trigger(sql)
    return statement.verb == "ALTER" and not statement.renames_table


def write_alone(
    connection: sqlite3.Connection, statement: Statement, sql: str, args: list[Any], context: TriggerContext
) -> list[Any]:
    """Run a write and commit it, on a connection of its own that gives rows as dicts. Returns its rows."""

    def run_on_context(sql: str, args: Sequence[Any] = ()) -> bool:
        try:
            connection.execute(sql, args).fetchall()
        except sqlite3.OperationalError as error:
            if not needs_no_context(error):
                raise
            return False
        return True

    connection.execute("BEGIN")
    # The first statement is a write, because a transaction that has read cannot wait for the write lock.
    if has_context := run_on_context(*set_context(context)):
        if statement.replaces:
            handling = replace_handling(sql, connection.execute(CATALOG))
            for gap in handling.gaps:
                connection.execute(gap).fetchall()
            if handling.recursive:
                connection.execute(RECURSION_ON)
        connection.execute(ZERO_CHANGES)
    try:
        with closing(connection.execute(sql, args)) as cursor:
            return cursor.fetchall()
    finally:
        # Commit even after an error: SQLite has undone the statement, except for what OR FAIL keeps.
        if connection.in_transaction:
            if has_context:
                run_on_context(CLEAR_CONTEXT)
            connection.execute("COMMIT")


@asynccontextmanager
async def joined_context(
    connection: Any, statement: Statement, sql: str, context: TriggerContext
) -> AsyncIterator[bool]:
    """Keep the context row in place on an aiosqlite `connection` that gives rows as dicts.

    Yields whether the row is there. If it is not, no tracked table can be written.
    """
    # Each step is undone even if it is cancelled, because aiosqlite runs a statement once it is queued.
    async with AsyncExitStack() as undo:
        if not connection.in_transaction:
            # The caller's transaction has ended early, and each statement now commits by itself.
            undo.push_async_callback(_commit, connection)
            await connection.execute_fetchall("BEGIN")
        try:
            has_context = await _keeping_changes(connection, *set_context(context))
        except BaseException as error:
            if not isinstance(error, sqlite3.Error):
                await _keeping_changes(connection, CLEAR_CONTEXT)
            raise
        if has_context:
            undo.push_async_callback(_keeping_changes, connection, CLEAR_CONTEXT)
        if has_context and statement.replaces:
            handling = replace_handling(sql, await connection.execute_fetchall(CATALOG))
            for gap in handling.gaps:
                await _keeping_changes(connection, gap)
            if handling.recursive:
                undo.push_async_callback(connection.execute_fetchall, RECURSION_OFF)
                await connection.execute_fetchall(RECURSION_ON)
        yield has_context


async def _keeping_changes(connection: Any, sql: str, args: Sequence[Any] = ()) -> bool:
    """Run a write of ours to one row, and leave `changes()` as it was. False if there is no log to write."""
    try:
        rows = await connection.execute_fetchall(sql, args)
    except sqlite3.OperationalError as error:
        if not needs_no_context(error):
            raise
        return False
    for row in rows:
        if row["changes"] == 0:
            await connection.execute_fetchall(ZERO_CHANGES)
        elif row["changes"] > 1:
            await connection.execute_fetchall(CREATE_COUNTER)
            await connection.execute_fetchall(RESTORE_CHANGES, [row["changes"]])
    return True


async def _commit(connection: Any) -> None:
    try:
        if connection.in_transaction:
            await connection.execute_fetchall("COMMIT")
    except sqlite3.Error:
        # A refused COMMIT leaves the transaction open, whereas a statement that commits by itself is undone.
        if connection.in_transaction:
            await connection.execute_fetchall("ROLLBACK")
            await connection.execute_fetchall(ZERO_CHANGES)
        raise
