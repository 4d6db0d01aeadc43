"""After any run of writes and rollbacks, replaying the log gives the table."""

import asyncio
import sqlite3

import asyncpg
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from piccolo.columns import ForeignKey, Integer, Varchar
from piccolo.table import Table, create_db_tables

from litestar_audit import AuditCursor, AuditQueryFilters, sync_tracking

KEYS = st.integers(1, 4)
NAMES = st.sampled_from([None, "", "a", "A", "it's \\ é"])
NUMBERS = st.integers(-2, 2)
REFUSED = (sqlite3.IntegrityError, asyncpg.IntegrityConstraintViolationError)


def replay(rows, entry):
    """Apply one entry, checking that its old values are the row's."""
    old, new = ({name: change[side] for name, change in entry.changes.items()} for side in ("old", "new"))
    key = int(entry.record_id)
    row = dict.fromkeys(old) if entry.action == "create" else rows.pop(old.get("id", key))
    assert old.items() <= row.items()
    assert entry.action != "update" or all(old[name] != new[name] for name in old)
    if entry.action != "delete":
        assert key not in rows
        rows[key] = row | new


def test_replaying_the_log_gives_the_tables(engine, store):
    class Shelf(Table, db=engine):
        name = Varchar(null=True, unique=True)

    class Box(Table, db=engine):
        shelf = ForeignKey(Shelf, null=True)
        n = Integer()

    # One copy for all the examples, since the log cannot be emptied between them.
    replayed, applied = {"Shelf": {}, "Box": {}}, []

    class Writes(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.queued = []

        @rule(key=KEYS, name=NAMES)
        def upsert_shelf(self, key, name):
            insert = Shelf.insert(Shelf(id=key, name=name))
            self.queued.append(insert.on_conflict(target=Shelf.id, action="DO UPDATE", values=[Shelf.name]))

        @rule(keys=st.lists(st.integers(1, 12), min_size=1, max_size=3), n=NUMBERS)
        def add_boxes(self, keys, n):
            sql = "INSERT INTO box VALUES ({}, (SELECT max(id) FROM shelf), {}) ON CONFLICT DO NOTHING"
            self.queued += [Box.raw(sql, key, n) for key in keys]

        @rule(n=NUMBERS, below=NUMBERS)
        def update_boxes(self, n, below):
            self.queued.append(Box.update({Box.n: Box.n + n}).where(Box.n <= below))

        @rule(key=KEYS, to=KEYS)
        def move_shelf(self, key, to):
            self.queued.append(Shelf.update({Shelf.id: to}).where(Shelf.id == key))

        @rule(key=KEYS)
        def delete_shelf(self, key):
            self.queued.append(Shelf.delete().where(Shelf.id == key))

        @precondition(lambda self: self.queued)
        @rule(ending=st.sampled_from(["commit", "no transaction", "commit", "undo the last", "rollback"]))
        def write(self, ending):
            queries, self.queued = self.queued, []
            runner.run(one_by_one(queries) if ending == "no transaction" else together(queries, ending))

        @precondition(lambda self: not self.queued)
        @invariant()
        def the_log_gives_the_tables(self):
            runner.run(compare())

    async def is_accepted(query):
        try:
            await query
        except REFUSED:
            return False
        return True

    async def one_by_one(queries):
        for query in queries:
            await is_accepted(query)

    async def together(queries, ending):
        async with engine.transaction() as transaction:
            for query in queries:
                savepoint = await transaction.savepoint()
                if not await is_accepted(query):
                    await savepoint.rollback_to()
            if ending == "undo the last":
                await savepoint.rollback_to()
            elif ending == "rollback":
                await transaction.rollback()

    async def compare():
        since = AuditQueryFilters(cursor=AuditCursor.at(applied[-1], newer=True), limit=10_000)
        for entry in reversed(await store.query(since)):
            if entry.action == "key_change":
                assert int(entry.record_id) in replayed[entry.model_name]
            else:
                replay(replayed[entry.model_name], entry)
            applied.append(entry)
        for table in (Shelf, Box):
            assert replayed[table.__name__] == {row["id"]: row for row in await table.select()}

    with asyncio.Runner() as runner:
        if engine.engine_type == "postgres":
            runner.run(engine.start_connection_pool(min_size=1, max_size=1))
        runner.run(create_db_tables(Shelf, Box))
        runner.run(sync_tracking([Shelf, Box]))
        applied += runner.run(store.query(AuditQueryFilters(limit=1)))
        run_state_machine_as_test(Writes, settings=settings(max_examples=12, stateful_step_count=40))
        if engine.engine_type == "postgres":
            runner.run(engine.close_connection_pool())
    kinds = {(entry.model_name, entry.action) for entry in applied[1:]} - {("Shelf", "key_change")}
    assert kinds == {(model, action) for model in replayed for action in ("create", "update", "delete")}
