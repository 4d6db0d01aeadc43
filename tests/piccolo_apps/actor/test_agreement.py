"""Random programs give the same results, errors and contents on the audited engines as on Piccolo's.

Each seed chooses the engine's options, the app's own triggers, the tracked tables and the statements.
`make test-engines` runs many more seeds.
"""

import asyncio
import os
import random
import sys
from contextlib import suppress
from typing import NamedTuple

import pytest
from piccolo.columns import Integer, Varchar
from piccolo.engine.sqlite import TransactionType
from piccolo.table import create_table_class

from litestar_audit import audit_context, sync_tracking
from tests.support.engines import ENGINES, make_engine

SEEDS = range(int(os.environ.get("ENGINE_SEEDS", "5")))
TABLES = """
    DROP TABLE IF EXISTS note; DROP TABLE IF EXISTS part; DROP TABLE IF EXISTS item;
    CREATE TABLE item (id {key}, name VARCHAR UNIQUE, n INTEGER CHECK (n < 9), edits INTEGER DEFAULT 0);
    CREATE TABLE part (id {key}, n INTEGER, item INTEGER REFERENCES item ON DELETE CASCADE,
                       spare INTEGER REFERENCES item DEFERRABLE INITIALLY DEFERRED);
    CREATE TABLE note (id {key}, n INTEGER);
    INSERT INTO item (name, n) VALUES ('a', 1), ('b', 2), ('c', 3);
    INSERT INTO part (n, item) VALUES (1, 1), (2, 2), (3, 2);"""
ROUTINES = """
    CREATE OR REPLACE FUNCTION bump(k int) RETURNS int LANGUAGE sql
        AS 'INSERT INTO part (n) VALUES (k) RETURNING id';
    CREATE OR REPLACE PROCEDURE adding(k int) LANGUAGE sql AS 'SELECT bump(k)';
    CREATE OR REPLACE PROCEDURE saving(k int) LANGUAGE plpgsql
        AS 'BEGIN PERFORM bump(k); IF k > 2 THEN COMMIT; ELSE ROLLBACK; END IF; PERFORM bump(k); END';
    CREATE OR REPLACE PROCEDURE nesting(k int) LANGUAGE plpgsql AS 'BEGIN CALL public."saving"(k); END';"""


def postgres_trigger(name, event, body):
    return f"""CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql
                   AS $$ BEGIN {body}; RETURN NEW; END $$;
               CREATE TRIGGER {name} {event} FOR EACH ROW EXECUTE FUNCTION {name}()"""


TRIGGERS = {
    "sqlite": [
        """CREATE TRIGGER touch AFTER UPDATE ON item
           BEGIN UPDATE item SET edits = edits + 1 WHERE id = NEW.id; END""",
        "CREATE TRIGGER first AFTER INSERT ON item BEGIN UPDATE item SET edits = 10 WHERE id = NEW.id; END",
        "CREATE TRIGGER gone AFTER DELETE ON item BEGIN INSERT INTO note (n) VALUES (OLD.n); END",
        "CREATE TRIGGER chain AFTER DELETE ON part BEGIN DELETE FROM part WHERE n = OLD.n + 1; END",
        "CREATE TRIGGER feed BEFORE INSERT ON note BEGIN INSERT INTO part (n) VALUES (NEW.n); END",
        "CREATE TRIGGER veto BEFORE INSERT ON item WHEN NEW.n = 4 BEGIN SELECT RAISE(FAIL, 'no'); END",
        "CREATE TRIGGER skip BEFORE UPDATE ON part WHEN NEW.n = 3 BEGIN SELECT RAISE(IGNORE); END",
    ],
    "postgres": [
        postgres_trigger("touch", "BEFORE UPDATE ON item", "NEW.edits := OLD.edits + 1"),
        postgres_trigger("gone", "AFTER DELETE ON item", "INSERT INTO note (n) VALUES (OLD.n)"),
        postgres_trigger("feed", "BEFORE INSERT ON note", "PERFORM bump(NEW.n)"),
        postgres_trigger(
            "veto", "BEFORE INSERT ON item", "IF NEW.n = 4 THEN RAISE feature_not_supported; END IF"
        ),
        postgres_trigger("skip", "BEFORE UPDATE ON part", "IF NEW.n = 3 THEN RETURN NULL; END IF"),
        "CREATE RULE echo AS ON DELETE TO note DO ALSO UPDATE item SET n = 0 WHERE id = 1",
    ],
}
# `{k}` becomes a small number and `{name}` a name. `{{}}` is an argument.
COMMON = [
    "INSERT INTO item (name, n) VALUES ('{name}', {{}})",
    "INSERT INTO item (name, n) VALUES ('{name}', 1), ('{name}2', {k}) RETURNING id, name",
    "INSERT INTO item (name, n) VALUES ('{name}', 1) ON CONFLICT (name) DO UPDATE SET n = {k}",
    "INSERT INTO part (n, item) VALUES (1, {{}})",
    "INSERT INTO part (n, spare) VALUES (2, {k})",
    "INSERT INTO note (n) VALUES ({k}), (3);",
    "UPDATE item SET n = n + {k}",
    "UPDATE part SET n = n + 1 WHERE n < {{}} RETURNING id, n",
    "WITH one AS (SELECT 1) UPDATE item SET name = '{name}' WHERE id = {k}",
    "DELETE FROM item WHERE id = {k}",
    "DELETE FROM note WHERE n < {k} -- why",
    "SELECT * FROM item ORDER BY id",
    "UPDATE item SET absent = 1",
    "INSERT INTO item (name) VALUES (",
    "ALTER TABLE item ADD COLUMN extra INTEGER",
    "ALTER TABLE item DROP COLUMN extra",
    "CREATE TEMP TABLE scratch AS SELECT {k} AS n",
    "UPDATE scratch SET n = n + 1 RETURNING n",
    "-- nothing",
]
STATEMENTS = {
    "sqlite": [
        *COMMON,
        *["SELECT changes(), last_insert_rowid()"] * 3,
        "INSERT INTO note (n) VALUES (changes())",
        "INSERT OR REPLACE INTO item (name, n) VALUES ('{name}', {k})",
        "REPLACE INTO item (id, name, n) VALUES ({k}, '{name}', 1)",
        "REPLACE INTO note VALUES ({k}, 1)",
        "UPDATE OR REPLACE item SET name = '{name}' WHERE id = {k}",
        "INSERT OR FAIL INTO item (name, n) VALUES ('{name}3', 1), ('{name}', 1)",
        "INSERT OR ROLLBACK INTO item (name, n) VALUES ('{name}', 1)",
        "PRAGMA recursive_triggers",
        "PRAGMA defer_foreign_keys = 1",
    ],
    "postgres": [
        *COMMON,
        "SELECT bump({{}})",
        "CALL adding({k})",
        "CALL saving({{}})",
        "CALL nesting({k})",
        "DO $$ BEGIN PERFORM bump({k}); END $$",
        "DO $$ BEGIN INSERT INTO note (n) VALUES ({k}); COMMIT; PERFORM bump(1 / ({k} - 1)); END $$",
        "DO $$ BEGIN PERFORM bump({k}); RAISE active_sql_transaction; END $$",
        "MERGE INTO note USING item ON note.n = item.n WHEN NOT MATCHED THEN INSERT (n) VALUES (item.n)",
        "TRUNCATE part",
        "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE",
        "SET TRANSACTION READ ONLY",
    ],
}
IN_TRANSACTION = ["savepoint", "savepoint", "rollback to savepoint", "release", "nest"]
EARLY_ENDS = ["commit", "rollback", "COMMIT"]
OPTIONS = {
    "sqlite": [
        {},
        {"timeout": 20, "cached_statements": 0, "iter_chunk_size": 1},
        {"detect_types": 0, "check_same_thread": False, "uri": True},
        {"autocommit": True} if sys.version_info >= (3, 12) else {},
    ],
    "postgres": [
        {},
        {"statement_cache_size": 0, "command_timeout": 60},
        {"server_settings": {"log_statement": "mod"}},
        {"server_settings": {"default_transaction_isolation": "repeatable read"}},
        {"server_settings": {"default_transaction_read_only": "on"}},
    ],
}


class Step(NamedTuple):
    text: str
    argument: int = 0
    way: str = "run"


class Block(NamedTuple):
    steps: list[Step]
    transaction: TransactionType | None
    raises: bool


def random_block(rng, kind):
    def statement(ways):
        text = rng.choice(STATEMENTS[kind]).format(k=rng.randint(0, 5), name=rng.choice("abcde"))
        # Piccolo cannot pass arguments to a batch on SQLite, and a batch that fails keeps its connection.
        can_batch = "{}" not in text and ("RETURNING" in text or "* FROM" in text) and "scratch" not in text
        return Step(text, rng.randint(0, 5), rng.choice(ways if can_batch else ["run", "outside the pool"]))

    if rng.random() < 0.3:
        return Block([statement(["run", "batch"]) for _ in range(4)], None, raises=False)
    steps = [
        statement(["run"]) if rng.random() < 0.8 else Step(rng.choice(IN_TRANSACTION))
        for _ in range(rng.randint(1, 8))
    ]
    if rng.random() < 0.3:
        steps.insert(rng.randrange(len(steps)), Step(rng.choice(EARLY_ENDS)))
    return Block(steps, rng.choice(list(TransactionType)), raises=rng.random() < 0.2)


def table_on(engine, name):
    columns = {"n": Integer(), **({"name": Varchar()} if name == "item" else {})}
    return create_table_class(name.title(), class_kwargs={"db": engine}, class_members=columns)


class Run:
    """Runs blocks on one engine, and keeps what each step returned or raised."""

    def __init__(self, engine):
        self.engine, self.table = engine, table_on(engine, "note")
        self.transcript = []

    async def note(self, what, work):
        try:
            self.transcript.append((what, await work))
        except Exception as error:
            self.transcript.append((what, type(error), str(error)))
            # Any trigger on a table makes SQLite check foreign keys after inserting the row, not before.
            self.knows_last_rowid &= "FOREIGN KEY" not in str(error)

    async def block(self, block):
        self.knows_last_rowid = True
        if block.transaction is None:
            for step in block.steps:
                await self.note(step, self.statement(step))
            return
        is_sqlite = self.engine.engine_type == "sqlite"
        transaction = self.engine.transaction(*[block.transaction] * is_sqlite)
        # When a transaction cannot end, Piccolo leaves it current and its connection open.
        await self.note("end", asyncio.create_task(self.in_transaction(transaction, block)))
        if is_sqlite or not self.engine.pool:
            await transaction.connection.close()
        else:
            await self.engine.pool.release(transaction.connection)

    async def in_transaction(self, transaction, block):
        async def nest():
            async with self.engine.transaction():
                return await self.table.raw("INSERT INTO note (n) VALUES (7)")

        async def savepoint():
            return (await transaction.savepoint("mark")).name

        controls = {
            "savepoint": savepoint,
            "rollback to savepoint": lambda: transaction.rollback_to("mark"),
            "release": lambda: self.table.raw("RELEASE SAVEPOINT mark").run(),
            "nest": nest,
            "commit": transaction.commit,
            "rollback": transaction.rollback,
        }
        with suppress(LookupError):
            async with transaction:
                for step in block.steps:
                    await self.note(step, controls.get(step.text, lambda step=step: self.statement(step))())
                if block.raises:
                    raise LookupError

    async def statement(self, step):
        text = step.text if self.knows_last_rowid else step.text.replace(", last_insert_rowid()", "")
        query = self.table.raw(text, *[step.argument] * text.count("{}"))
        if step.way != "batch":
            return await query.run(in_pool=step.way == "run")
        batch = await query.batch(batch_size=2)
        try:
            await batch.__aenter__()
            rows = [rows async for rows in batch]
            await batch.__aexit__(None, None, None)
        finally:
            if hasattr(batch, "connection"):
                await batch.connection.close()
        return rows


async def play(seed, engine_class, database, capsys):
    kind, rng = database.kind, random.Random(seed)
    options = OPTIONS[kind][seed % len(OPTIONS[kind])]
    logs = {"log_queries": rng.random() < 0.5, "log_responses": rng.random() < 0.5}
    pooled = kind == "postgres" and rng.random() < 0.8
    triggers = [trigger for trigger in TRIGGERS[kind] if rng.random() < 0.4]
    tracked = [name for name in ("item", "part", "note") if rng.random() < 0.6]
    key = "INTEGER PRIMARY KEY" if kind == "sqlite" else "SERIAL PRIMARY KEY"
    database.outside(";".join([TABLES.format(key=key), ROUTINES * (kind == "postgres"), *triggers]))
    if tracked and engine_class is ENGINES[kind].audited:
        owner = make_engine(engine_class, database)
        await sync_tracking([table_on(owner, name) for name in tracked])

    run = Run(make_engine(engine_class, database, **logs, **options))
    if pooled:
        await run.engine.start_connection_pool(min_size=1, max_size=1)
    with audit_context(actor_id="ann"):
        for _ in range(12):
            await run.block(random_block(rng, kind))
    contents = [await run.table.raw(f"SELECT * FROM {name} ORDER BY id") for name in ("item", "part", "note")]
    if pooled:
        await run.engine.close_connection_pool()
    return [*run.transcript, *contents, *capsys.readouterr().out.splitlines()]


@pytest.mark.timeout(0)
async def test_random_programs_run_as_on_piccolos_engine(kind, make_database, capsys):
    plain, audited = make_database(kind), make_database(kind)
    for seed in SEEDS:
        expected = await play(seed, ENGINES[kind].plain, plain, capsys)
        found = await play(seed, ENGINES[kind].audited, audited, capsys)
        for n, (ours, theirs) in enumerate(zip(found, expected, strict=False)):
            assert ours == theirs, "\n".join(map(str, [f"Seed {seed}, after:", *expected[:n][-10:]]))
        assert len(found) == len(expected)
    actors = (
        "SELECT DISTINCT coalesce(actor_id, 'nobody') FROM admin_audit_log WHERE action NOT LIKE 'audit.%'"
    )
    assert audited.outside(actors) == "ann"
