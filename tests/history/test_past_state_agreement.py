"""After any writes, cascades, key changes, schema changes and syncs, `state_at` vouches only for the truth.

And it vouches for all of a record wherever no gap lies between the moment and now.

`make test-history` runs many more seeds.
"""

import asyncio
import os
import random
import sqlite3
from collections import Counter
from contextlib import nullcontext

import asyncpg
import pytest
from piccolo.columns import Integer

from litestar_audit import AuditQueryFilters, Track, pause_tracking, state_at, sync_tracking
from litestar_audit.history.coverage import REACH

SEEDS = int(os.environ.get("VOUCHING_SEEDS", "1"))
STEPS = int(os.environ.get("VOUCHING_STEPS", "33"))
KEYS = range(1, 5)
COLUMN_NAMES = ("a", "b", "c", "d")
REFUSED = (sqlite3.IntegrityError, asyncpg.IntegrityConstraintViolationError)
TABLES = """
    CREATE TABLE shelf (id integer PRIMARY KEY, total integer);
    CREATE TABLE box (
        id integer PRIMARY KEY,
        shelf integer REFERENCES shelf ON DELETE CASCADE ON UPDATE CASCADE,
        spare integer REFERENCES shelf ON DELETE SET NULL ON UPDATE CASCADE,
        parent integer REFERENCES box ON DELETE SET NULL ON UPDATE CASCADE,
        stamp integer, a integer, b integer);"""
OLD_BOXES = (1, 2, 4)
OLD_ROWS = """
    INSERT INTO shelf VALUES (1, 0), (2, 0), (3, 0);
    INSERT INTO box VALUES (1, 1, 2, NULL, 0, 1, 2), (2, 2, 3, 1, 0, 3, 4), (4, 3, NULL, 2, 0, 5, 6);"""
# The app's own triggers: one changes the row that was just written, and one changes another table.
STAMP = "UPDATE box SET stamp = stamp + 10 WHERE id = NEW.id;"
COUNT = "UPDATE shelf SET total = total + 1 WHERE id = NEW.shelf;"
OWN_TRIGGERS = {
    "sqlite": f"""
        CREATE TRIGGER added AFTER INSERT ON box BEGIN {STAMP} {COUNT} END;
        CREATE TRIGGER moved AFTER UPDATE OF shelf, spare ON box BEGIN {STAMP} END""",
    "postgres": f"""
        CREATE FUNCTION own() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN {STAMP} {COUNT} RETURN NULL; END$$;
        CREATE TRIGGER own AFTER INSERT OR UPDATE OF shelf, spare ON box
            FOR EACH ROW EXECUTE FUNCTION own()""",
}


class Warehouse:
    """Takes random steps, and compares the log with the tables after each."""

    def __init__(self, shop, kind, seed, *, has_gaps):
        self.has_gaps = has_gaps
        self.shop, self.kind, self.random = shop, kind, random.Random(seed)
        self.columns = ["a", "b"]
        self.options = {}
        self.steps = []
        self.vouched = Counter()

    async def run(self, sql):
        self.steps.append(sql)
        await self.shop.engine.run_ddl(sql)

    def write(self):
        pick, column = self.random.choice, self.random.choice(["stamp", *self.columns])
        key, other, n = pick(KEYS), pick(KEYS), self.random.randrange(100)
        shelves = [f"(SELECT max(id) FROM shelf WHERE id <= {pick(KEYS)})" for _ in range(2)]
        add_box = (
            f"INTO box (id, shelf, spare, stamp) VALUES ({key}, {', '.join(shelves)}, {n}), "
            f"({key % len(KEYS) + 1}, {', '.join(shelves[::-1])}, {n})"
        )
        often = [
            f"INSERT INTO shelf VALUES ({key}, {n}) ON CONFLICT (id) DO UPDATE SET total = {n}",
            f"INSERT {add_box} ON CONFLICT (id) DO UPDATE SET {column} = {n}, spare = excluded.spare",
        ]
        rarely = [
            f"UPDATE box SET {column} = {n} WHERE id <= {key}",
            f"UPDATE box SET stamp = {n}, spare = {shelves[0]} WHERE id >= {key}",
            f"UPDATE box SET parent = {other} WHERE id = {key}",
            f"UPDATE box SET id = {other}, {column} = {n} WHERE id = {key}",
            f"UPDATE {pick(['shelf', 'box'])} SET id = id - 1 WHERE id > {key}",
            f"UPDATE shelf SET id = {other} WHERE id = {key}",
            f"DELETE FROM {pick(['shelf', 'box'])} WHERE id IN ({key}, {other})",
            f"INSERT OR REPLACE {add_box}" if self.kind == "sqlite" else pick(["TRUNCATE box", *often]),
        ]
        rarely = rarely if self.has_gaps else rarely[:-1]
        return pick(often * 2 + rarely)

    async def writes(self):
        self.steps.append("BEGIN")
        async with self.shop.engine.transaction() as transaction:
            for _ in range(self.random.randint(1, 4)):
                savepoint = await transaction.savepoint()
                is_paused = self.has_gaps and self.random.random() < 0.06
                try:
                    with pause_tracking(reason="backfill") if is_paused else nullcontext():
                        await self.run(self.write() + (" -- paused" if is_paused else ""))
                except REFUSED:
                    await savepoint.rollback_to()

    async def alter(self):
        old = self.random.choice(self.columns)
        new = self.random.choice([name for name in COLUMN_NAMES if name not in self.columns] or [None])
        change = self.random.choice(["add", "rename", "drop"]) if new else "drop"
        if change == "add" or len(self.columns) == 1:
            await self.run(f"ALTER TABLE box ADD {new} integer DEFAULT {self.random.randrange(100)}")
            self.columns.append(new)
        elif change == "rename":
            await self.run(f"ALTER TABLE box RENAME {old} TO {new}")
            self.columns[self.columns.index(old)] = new
        else:
            await self.run(f"ALTER TABLE box DROP {old}")
            self.columns.remove(old)

    async def migrate(self):
        for _ in range(self.random.randint(1, 3)):
            await self.alter()
            if self.random.random() < 0.5:
                await self.writes()
        await self.sync()

    async def sync(self):
        option = self.random.choice([None, None, None, "mask", "exclude"])
        self.options = {option: [self.random.choice(self.columns)]} if option else {}
        self.steps.append(f"sync {self.options}")
        names = ("shelf", "spare", "parent", "stamp", *self.columns)
        box = self.shop.declare("Box", **{name: Integer() for name in names})
        await sync_tracking([self.shop.declare("Shelf", total=Integer()), Track(box, **self.options)])

    async def step(self):
        weights = [20, 2, 1] if self.has_gaps else [1, 0, 0]
        [step] = self.random.choices([self.writes, self.migrate, self.sync], weights)
        await step()

    async def tables(self):
        """Each possible record as the log should have it, or None if there is no such row."""
        records = dict.fromkeys((model, key) for model in ("Shelf", "Box") for key in KEYS)
        for model in ("Shelf", "Box"):
            for row in map(dict, await self.shop.engine.run_ddl(f"SELECT * FROM {model}")):
                if model == "Box":
                    row |= dict.fromkeys(self.options.get("mask", ()), "***")
                    row = {name: row[name] for name in row if name not in self.options.get("exclude", ())}
                records[model, row["id"]] = row
        return records

    async def compare(self, records, at=None):
        for (model, key), row in records.items():
            state = await state_at(self.shop.store, model, key, at)
            story = "\n".join([f"{model} {key} at {at} is {row}, not {state}, after:", *self.steps[-25:]])
            # The manual's limit: an unseen REPLACE leaves a create, as if the old row had never been there.
            is_replaced = at and any("OR REPLACE" in step and f"({key}, (" in step for step in self.steps)
            if not (is_replaced and model == "Box" and key in OLD_BOXES and state.exists is False):
                assert state.exists in (None, row is not None), story
            assert state.values.items() <= (row or {}).items(), story
            assert not state.complete or state.values == row, story
            if at is None or not self.has_gaps:
                has_entries = await self.shop.store.count(AuditQueryFilters(model_name=model, record_id=key))
                assert not has_entries or (state.complete if row else state.exists is False), story
            self.vouched.update(values=len(state.values), whole=state.complete, gone=state.exists is False)


@pytest.mark.parametrize("has_gaps", [True, False])
@pytest.mark.parametrize("seed", range(SEEDS))
async def test_what_state_at_vouches_for_equals_the_table(shop, database, kind, seed, has_gaps):
    database.outside(TABLES + OLD_ROWS + OWN_TRIGGERS[kind])
    warehouse, past = Warehouse(shop, kind, seed, has_gaps=has_gaps), []
    await warehouse.sync()
    for number in range(STEPS if has_gaps else STEPS // 3):
        if number % 4 == 0:
            past.append((await warehouse.tables(), await shop.moment()))
        if number % 16 == 8:
            await warehouse.compare(await warehouse.tables())
        await warehouse.step()
    for records, moment in past[:: 2 if has_gaps else 1]:
        await warehouse.compare(records, moment)
    assert min(warehouse.vouched.values()) > 0


async def test_a_row_that_points_at_itself_is_followed_through_a_change_of_its_key(shop, database, kind):
    database.outside(TABLES + OLD_ROWS)
    warehouse, past = Warehouse(shop, kind, seed=0, has_gaps=False), []
    await warehouse.sync()
    for change in ("parent = 4", "id = 3", "id = 4", "stamp = 7"):
        past.append((await warehouse.tables(), await shop.moment()))
        await warehouse.run(f"UPDATE box SET {change} WHERE id > 2")
    for records, moment in past:
        await warehouse.compare(records, moment)
    assert warehouse.vouched["whole"] == len(past)


async def test_a_writer_that_runs_meanwhile_takes_nothing_from_the_past(shop, database, kind):
    database.outside(TABLES + OLD_ROWS)
    warehouse = Warehouse(shop, kind, seed=0, has_gaps=False)
    await warehouse.sync()
    await warehouse.run("UPDATE box SET stamp = 1")
    records, moment = await warehouse.tables(), await shop.moment()
    boxes = {record: row for record, row in records.items() if record[0] == "Box" and row}

    async def write():
        # Beyond its reach, `state_at` no longer works back from the row.
        for _ in range(REACH - 2):
            column = warehouse.random.choice(["stamp", *warehouse.columns])
            await warehouse.run(f"UPDATE box SET {column} = {column} + 1")
            if is_done:
                return

    is_done, writer = False, asyncio.create_task(write())
    try:
        for _ in range(2 * SEEDS):
            await warehouse.compare(boxes, moment)
    finally:
        is_done = True
        await writer
    assert len(warehouse.steps) > 4
