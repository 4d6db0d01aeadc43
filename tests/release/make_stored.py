"""Made the files in `stored/0.1.0/`. It runs at the released commit, 57c8f39, and at no other.

Those files stand for what users have on their disks, so never make them again to get a test to pass.
To add to them, copy this folder into a checkout of that commit and run `python -m tests.release.make_stored`.
"""

import asyncio
import json
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from litestar import post

from litestar_audit import (
    AuditEntry,
    AuditStoreError,
    InMemoryAuditRepository,
    PiccoloAuditRepository,
    audit_context,
    sync_tracking,
)
from tests.release.host import STORED, app_with, audit, entries_in, keys, past_states, tracked_customers
from tests.support.apps import running
from tests.support.cluster import Cluster
from tests.support.databases import Database, engine_for


async def log_by_hand(store):
    def day(month, microsecond=0):
        return datetime(2025, month, 5, 14, 30, 0, microsecond, UTC)

    support = {"actor_id": 7, "actor_email": "support@example.com", "ip_address": "192.0.2.7"}
    leaver = {"actor_id": 8, "actor_email": "leaver@example.com", "user_agent": "Sample/1.0"}
    invoice = {"model_name": "Invoice", "record_id": "007"}
    changes = {"total": {"old": Decimal("1.50"), "new": 2.5}, "note": {"old": None, "new": 'né "w"\n\\ 😀'}}
    for entry in (
        AuditEntry("login", "purged-1", day(1), **support),
        AuditEntry("update", "purged-2", day(1, 1), changes=changes, **invoice, **support),
        AuditEntry("read", "old", day(3), metadata={}, **invoice, **support),
        AuditEntry("login", "erased-actor", day(4), metadata={"method": "POST"}, **leaver),
        AuditEntry("invoice.approved", "custom", day(5, 120), changes=changes, **invoice, **support),
        AuditEntry("delete", "denied", day(6), outcome="denied", metadata={"token": "x"}, **invoice),
        AuditEntry("logout", "bare", day(6)),
    ):
        await store.log(entry)


async def fill(database, folder):
    engine = engine_for(database.url)
    signing_key, _ = keys()
    checkpoints = []
    store = PiccoloAuditRepository(engine, signing_key=signing_key, on_checkpoint=checkpoints.append)
    track = tracked_customers(engine)
    customer = track.table
    await customer.create_table()
    await sync_tracking([track])
    await log_by_hand(store)
    await store.seal()

    secrets = {"iban": "SAMPLE-IBAN", "password": "sample-password"}
    with audit_context(actor_id=7, actor_email="support@example.com", reason="sample data"):
        for name in ("Kept", "Erased", "Deleted"):
            settings = {"theme": "dark", "api_key": "sample-key"}
            await customer.insert(customer(name=name, balance=Decimal("12.50"), settings=settings, **secrets))
        await customer.update(balance=Decimal("0.10"), iban="OTHER-IBAN", visits=3).where(customer.id == 1)
        await customer.delete().where(customer.id == 3)
    await store.purge(before=datetime(2025, 2, 1, tzinfo=UTC), archive=folder / "archive.jsonl")
    await store.erase_actor(actor_id=8)
    await store.erase_record("Customer", 2)

    # These two stay unsealed.
    database.outside("UPDATE customer SET name = 'Renamed' WHERE id = 1")
    await store.log(AuditEntry("login", "unsealed", actor_id=7))

    (folder / "checkpoints.txt").write_text("\n".join(checkpoints), "utf-8")
    (folder / "feed.jsonl").write_text(await audit("tail", repository=store))
    entries = await entries_in(store)
    (folder / "states.json").write_text(json.dumps(await past_states(store), indent=1) + "\n")
    (folder / "database.sql").write_text(dump(database), "utf-8")
    # After the dump, because an export logs an entry of its own.
    async with running(app_with(repository=store)) as client:
        exported = await client.get("/admin/audit/export?format=jsonl")
    assert [json.loads(line) for line in exported.text.splitlines()] == entries
    (folder / "export.jsonl").write_text(exported.text)
    await store.close()


def dump(database):
    if database.kind == "sqlite":
        with closing(sqlite3.connect(database.name)) as connection:
            return "\n".join(connection.iterdump()) + "\n"
    sql = database.cluster.run("pg_dump", "--no-owner", "--inserts", "-d", database.url)
    # Leave out pg_dump's headings, and the commands that only some versions of psql know.
    sql = re.sub(r"^--\n-- .*\n--\n\n*|^-- Dumped .*\n|^\\(un)?restrict .*\n", "", sql, flags=re.MULTILINE)
    return sql.strip() + "\n"


class StoreThatIsDown(InMemoryAuditRepository):
    async def log(self, entry):
        raise AuditStoreError("The store is down.")


async def spool_two_requests(folder):
    @post("/admin/api/models/Invoice")
    async def create() -> dict[str, int]:
        return {"id": 42}

    async with running(app_with(create, repository=StoreThatIsDown(), spool_dir=folder)) as client:
        for query in ("", "?draft=1"):
            await client.post(f"/admin/api/models/Invoice{query}")
    lines = sorted(line for path in folder.glob("*.jsonl") for line in path.read_text().splitlines())
    (STORED / "spool").mkdir()
    # A worker that dies during a replay leaves a file of the first kind.
    for name, line in zip(("replaying-0.jsonl", "waiting.jsonl"), lines, strict=True):
        (STORED / "spool" / name).write_text(line + "\n")


async def main():
    shutil.rmtree(STORED, ignore_errors=True)
    STORED.mkdir()
    (STORED / "test-only-key.txt").write_text(await audit("keygen", "--name", "test-only"))
    with tempfile.TemporaryDirectory() as scratch, Cluster() as cluster:
        cluster.psql("CREATE DATABASE shop")
        for database in (Database(f"{scratch}/shop.sqlite"), Database("shop", cluster)):
            (STORED / database.kind).mkdir()
            database.migrate("audit")
            await fill(database, STORED / database.kind)
        await spool_two_requests(Path(scratch, "spool"))


if __name__ == "__main__":
    asyncio.run(main())
