"""The statements by which a trigger function on PostgreSQL inserts its entries."""

from collections.abc import Mapping
from typing import NamedTuple

from litestar_audit.core.entry import KEY_CHANGE, MOVED_IN, MOVED_OUT, NEW_RECORD_ID, OLD_RECORD_ID
from litestar_audit.db.database import LOG
from litestar_audit.tracking.postgres.column_sql import literal
from litestar_audit.tracking.shared_sql import ACTIONS, TRIGGER_MARK, insert_lists
from litestar_audit.tracking.trigger_context import WRITER_FIELDS, TriggerContext

_NUMBERED = "(SELECT row_number() OVER () AS admin_audit_n, * FROM {rows}) AS {alias}"
_SOURCES = {
    "INSERT": _NUMBERED.format(rows="new_rows", alias="n"),
    "DELETE": _NUMBERED.format(rows="old_rows", alias="o"),
    # PostgreSQL fills old_rows and new_rows in step, so position pairs the rows even when the key changes.
    # The join is a full one because a full join is never planned as a nested loop. A nested loop, planned
    # for a single row and then cached, would take quadratic time on a large update.
    "UPDATE": f"{_NUMBERED.format(rows='old_rows', alias='o')} FULL JOIN "
    f"{_NUMBERED.format(rows='new_rows', alias='n')} USING (admin_audit_n)",
}
# The ids of the entries about moves count up from here, far beyond those of the same statement's updates.
_FIRST_MOVE = 2**46


class Variables(NamedTuple):
    """SQL for each of the function's variables that a statement reads. By default, the variable's name."""

    who: str = "who"
    id_start: str = "id_start"
    id_count: str = "id_count"
    saved_time: str = "noted_time"

    def context(self, name: str) -> str:
        """SQL for the field `name` of `TriggerContext`."""
        return f"{self.who}[{TriggerContext._fields.index(name) + 1}]"


class RowSQL(NamedTuple):
    """SQL for what an entry says of a row: its record id before and after the write, and its changes.

    A table whose rows name their tenant also has that, before and after. A table with soft deletes has
    the action of an update.
    """

    old_id: str
    new_id: str
    changes: str
    old_tenant: str | None = None
    new_tenant: str | None = None
    update_action: str | None = None


def with_keys(metadata: str, keys: str) -> str:
    """SQL for the JSON text `metadata` with more keys, given as the arguments of `jsonb_build_object`."""
    return f"(coalesce({metadata}, '{{}}')::jsonb || jsonb_build_object({keys}))::json"


def _as_tenant(tenant: str | None) -> str:
    return f", {tenant} AS tenant" if tenant else ""


def _with_action(row: RowSQL, columns: str) -> str:
    return f"{columns}, {row.update_action} AS update_action" if row.update_action else columns


def _action(operation: str, row: RowSQL) -> str:
    return "update_action" if row.update_action else literal(ACTIONS[operation])


class EntryWriter:
    """Writes the INSERTs of one table's trigger function.

    Args:
        schema: The log's schema.
        model: The table's name in the log.
        keys_can_swap: Whether one statement can give a row the key that another has yet to give up.
        marks: Whether the log has the columns for the mark of origin and the tenant.
    """

    def __init__(self, schema: str, model: str, keys_can_swap: bool, marks: bool) -> None:
        self._marks = marks
        self.log = f"{schema}.{LOG}"
        self.model = literal(model)
        self._keys_can_swap = keys_can_swap

    def about_table(self, action: str, id_end: str, metadata: str) -> str:
        """The INSERT of one entry about the whole table, and so about no one tenant's rows.

        `id_end` is SQL for its id's last 12 digits.
        """
        own = {"id": f"id_start || {id_end}", "timestamp": "clock_timestamp()", "action": literal(action)}
        return self._insert(Variables(), "NULL", own, {"metadata": metadata})

    def about_rows(self, operation: str, row: RowSQL, variables: Variables, *, may_be_cascade: bool) -> str:
        """The INSERT of the entries for the rows that a statement has written."""
        if operation == "UPDATE":
            updates = self._about_updates(row, variables, may_be_cascade)
            return f"{updates};{self._about_moves(row, variables)}" if row.new_tenant else updates
        insert = self._plain_insert(operation, row, variables, self._id(variables, "admin_audit_n"))
        tenant = _as_tenant(row.old_tenant if operation == "DELETE" else row.new_tenant)
        record_id = row.old_id if operation == "DELETE" else row.new_id
        return f"""{insert}
            FROM (
                SELECT admin_audit_n, ({record_id})::text AS record_id{tenant},
                    ({row.changes})::text AS changes
                FROM {_SOURCES[operation]}
                OFFSET 0
            ) AS written"""

    def about_one_row(self, operation: str, row: RowSQL) -> str:
        """A quicker INSERT for a statement of one row: an insert, or an update that keeps key and tenant."""
        insert = self._plain_insert(operation, row, Variables(), "id_start || right(noise, 12)")
        source, condition = "new_rows AS n", ""
        if operation == "UPDATE":
            source += f", old_rows AS o WHERE {row.old_id} = {row.new_id}"
            if row.new_tenant:
                source += f" AND {row.old_tenant} IS NOT DISTINCT FROM {row.new_tenant}"
            condition = " WHERE changes <> ''"
        others = _with_action(row, _as_tenant(row.new_tenant))
        return f"""{insert}
            FROM (
                SELECT ({row.new_id})::text AS record_id, ({row.changes})::text AS changes{others}
                FROM {source}
                OFFSET 0
            ) AS written{condition}"""

    def _plain_insert(self, operation: str, row: RowSQL, variables: Variables, id: str) -> str:
        return self._insert(
            variables,
            "tenant" if row.new_tenant else variables.context("tenant_id"),
            {"id": id, "timestamp": f"coalesce({variables.saved_time}, clock_timestamp())"},
            {"action": _action(operation, row), "record_id": "record_id"},
            {"changes": "('{' || right(changes, -1) || '}')::json"},
            {"metadata": f"{variables.context('metadata')}::json"},
        )

    def _about_updates(self, row: RowSQL, variables: Variables, may_be_cascade: bool) -> str:
        """The INSERT of the entries for updated rows.

        A row whose key has changed gets two entries, of which the first ends the old id's history.
        """
        metadata = variables.context("metadata")
        link = (
            f"CASE WHEN ends THEN '{NEW_RECORD_ID}' ELSE '{OLD_RECORD_ID}' END, "
            "CASE WHEN ends THEN new_id ELSE old_id END"
        )
        timestamp = f"coalesce({variables.saved_time}, clock_timestamp())"
        if may_be_cascade:
            # Cascades can update a row and then delete it, and yet fire the trigger for deletes first.
            timestamp = f"""least({timestamp}, (
                    SELECT latest.timestamp - interval '1 microsecond'
                    FROM (SELECT l.action, l.timestamp FROM {self.log} AS l
                          WHERE l.model_name = {self.model} AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = 'delete' AND old_id = new_id))"""
        moved = "old_id IS DISTINCT FROM new_id"
        # The update that moves a row to another tenant tells of both, so it belongs to neither.
        tenant = row.new_tenant and f"CASE WHEN {row.old_tenant} = {row.new_tenant} THEN {row.new_tenant} END"
        insert = self._insert(
            variables,
            "tenant" if tenant else variables.context("tenant_id"),
            {"id": self._id(variables, "2 * admin_audit_n - ends::integer")},
            {"timestamp": timestamp},
            {"action": f"CASE WHEN ends THEN '{KEY_CHANGE}' ELSE {_action('UPDATE', row)} END"},
            {"record_id": "CASE WHEN ends THEN old_id ELSE new_id END"},
            {"changes": "CASE WHEN NOT ends THEN ('{' || right(changes, -1) || '}')::json END"},
            {"metadata": f"CASE WHEN {moved} THEN {with_keys(metadata, link)} ELSE {metadata}::json END"},
        )
        others = _with_action(row, _as_tenant(tenant))
        return f"""{insert}
            FROM (
                SELECT *, unnest(CASE WHEN {moved} THEN '{{t,f}}' ELSE '{{f}}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, ({row.changes})::text AS changes{others},
                        ({row.old_id})::text COLLATE "C" AS old_id, ({row.new_id})::text COLLATE "C" AS new_id
                    FROM {_SOURCES["UPDATE"]}
                    OFFSET 0
                ) AS compared
                WHERE changes <> '' OR {moved}
                {"ORDER BY ends DESC, admin_audit_n" if self._keys_can_swap else ""}
            ) AS written"""

    def _about_moves(self, row: RowSQL, variables: Variables) -> str:
        """The INSERT of the entries for rows that have moved from one tenant to another.

        Each tenant is told only the record id, since even the actor may belong to the other tenant.
        """
        insert = self._insert(
            None,
            "tenant",
            {"id": self._id(variables, f"{_FIRST_MOVE} + 2 * admin_audit_n - leaves::integer")},
            {"timestamp": f"coalesce({variables.saved_time}, clock_timestamp())"},
            {
                "action": f"CASE WHEN leaves THEN '{MOVED_OUT}' ELSE '{MOVED_IN}' END",
                "record_id": "record_id",
            },
        )
        return f"""{insert}
            FROM (
                SELECT admin_audit_n, side.*
                FROM {_SOURCES["UPDATE"]}, LATERAL (VALUES
                    (true, ({row.old_id})::text, {row.old_tenant}),
                    (false, ({row.new_id})::text, {row.new_tenant})) AS side(leaves, record_id, tenant)
                WHERE {row.old_tenant} IS DISTINCT FROM {row.new_tenant} AND side.tenant IS NOT NULL
                ORDER BY admin_audit_n, side.leaves DESC
            ) AS written"""

    def _id(self, variables: Variables, number: str) -> str:
        return f"{variables.id_start} || lpad(to_hex({variables.id_count} + {number}), 12, '0')"

    def _insert(self, variables: Variables | None, tenant: str, *own: Mapping[str, str]) -> str:
        """An INSERT up to the end of its SELECT list. What every entry has is added to the `own` columns.

        Without `variables`, the entry does not say who wrote.
        """
        from_context = {name: variables.context(name) if variables else "NULL" for name in WRITER_FIELDS}
        added = {**TRIGGER_MARK, "tenant_id": tenant} if self._marks else {}
        insert = insert_lists(
            *own, {"model_name": self.model, "outcome": "'success'", **added}, from_context, indent=16
        )
        return f"""
            INSERT INTO {self.log} ({insert.columns})
            SELECT {insert.values}"""
