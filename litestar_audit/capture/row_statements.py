"""The statements that insert, update and delete many rows of one table."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from litestar_audit.capture.row_links import Rows
from litestar_audit.capture.row_target import RowTarget
from litestar_audit.capture.table_catalog import Column
from litestar_audit.capture.writable_table import WritableTable
from litestar_audit.db.database import Params, Row
from litestar_audit.tracking.shared_sql import identifier


class RowStatements:
    """Collects statements that share their arguments, to be run together."""

    def __init__(self, target: RowTarget) -> None:
        self._target = target
        self._params = Params()
        self._statements: list[str] = []
        self._numbered: list[tuple[Column, list[Any]]] = []

    async def insert(self, table: WritableTable, rows: Rows) -> None:
        """Add one INSERT for each set of fields, since only a column that is left out gets its default."""
        by_fields = defaultdict(list)
        for record_id, row in rows.items():
            by_fields[frozenset(row)].append(record_id)
        for given_fields, ids in by_fields.items():
            fields = table.writable(sorted(given_fields))
            arguments = [[table.stored(id, field, rows[id][field]) for field in fields] for id in ids]
            columns = [table.columns[field] for field in fields]
            given = await self._target.given(self._params, columns, arguments)
            names = ", ".join(identifier(column.name) for column in columns)
            self._statements.append(f"""
                INSERT INTO {self._target.quoted(table.name)} ({names}) {self._target.overriding}
                SELECT {", ".join(given.values)} FROM {given.clause} ORDER BY given.place""")
        self._note_numbers(table, rows)

    async def update(self, table: WritableTable, rows: Rows, keys: Mapping[str, Row]) -> None:
        """Add one UPDATE. Each row has a flag for each field, which says whether it sets that field."""
        fields = table.writable(dict.fromkeys(field for row in rows.values() for field in row))
        if not fields:
            return
        arguments = [
            [
                *(table.stored(id, field, row[field]) if field in row else None for field in fields),
                *(int(field in row) for field in fields),
                *keys[id],
            ]
            for id, row in rows.items()
        ]
        columns, key = [table.columns[field] for field in fields], _key(table)
        flags = [self._target.flag] * len(fields)
        given = await self._target.given(self._params, [*columns, *flags, *key], arguments)
        values = iter(given.values)
        new_values = {identifier(column.name): next(values) for column in columns}
        assignments = [
            f"{name} = CASE WHEN {next(values)} = 1 THEN {value} ELSE n.{name} END"
            for name, value in new_values.items()
        ]
        self._statements.append(f"""
            UPDATE {self._target.quoted(table.name)} AS n SET {", ".join(assignments)}
            FROM {given.clause} WHERE {self._target.has_key(key, list(values))}""")
        self._note_numbers(table, rows)

    async def delete(self, table: WritableTable, keys: Mapping[str, Row]) -> None:
        given = await self._target.given(self._params, _key(table), list(keys.values()))
        self._statements.append(self._target.delete(table.name, _key(table), given))

    async def run(self) -> None:
        if self._statements:
            await self._target.run_together(self._statements, self._params)
        await self._target.forget_given()
        for column, written in self._numbered:
            await self._target.keep_ahead(column, written)

    def _note_numbers(self, table: WritableTable, rows: Rows) -> None:
        for field, column in table.columns.items():
            if column.sequence:
                written = [table.stored(id, field, row[field]) for id, row in rows.items() if field in row]
                self._numbered.append((column, written))


def _key(table: WritableTable) -> list[Column]:
    return [table.columns[field] for field in table.fields(table.plan.key_columns)]
