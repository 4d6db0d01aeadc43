"""Made the files in `stored/0.2.0/`. It runs at the released commit, 79686e0, and at no other.

As with `make_stored.py`, never make them again to get a test to pass.
"""

import asyncio
import json
import shutil
import tempfile
from contextlib import aclosing
from datetime import UTC, datetime
from decimal import Decimal

from litestar_audit import (
    AuditEntry,
    AuditQueryFilters,
    audit_context,
    pause_tracking,
    sync_tracking,
    tenant_context,
)
from tests.release.host import audit, entries_in, keys, past_states, stored
from tests.release.make_stored import dump, log_by_hand
from tests.release.shops import SHOPS, serving
from tests.support.cluster import Cluster
from tests.support.databases import Database

# Asked of the main API and of the viewer's.
QUESTIONS = """entries?tenant_id=2 entries?q=Kept entries?search=tenant:1+action:update
    entries?changed_field=balance entries?old_value=Kept entries?new_value=Renamed
    entries?model_name=Custmer&actor=7 entries/custom count count?tenant_id=1
    summary?days=365&last_day=2025-12-31 history?model_name=Customer&record_id=1
    history?model_name=Customer&record_id=2 history?model_name=Customer&record_id=4
    history?model_name=Shop&record_id=1&related=false"""


async def write_as_the_app(shops):
    store = shops.store
    await log_by_hand(store)
    for tenant in (1, 2):
        await store.log(
            AuditEntry("login", f"of-{tenant}", datetime(2025, 7, 1, tzinfo=UTC), tenant_id=tenant)
        )
    with audit_context(actor_id=7, actor_email="support@example.com", reason="sample data"):
        for name in ("North", "South"):
            await shops.insert("Shop", name=name)
        for name in ("Kept", "Erased", "Deleted", "Moved"):
            values = {"balance": Decimal("12.50"), "settings": {"theme": "dark", "api_key": "sample-key"}}
            await shops.insert("Customer", shop=1, name=name, iban="SAMPLE-IBAN", **values)
        with tenant_context(1):
            for text in ("Comes back", "Stays deleted"):
                await shops.insert("Note", customer=1, text=text)
        await shops.update("Customer", 1, balance=Decimal("0.10"), iban="OTHER-IBAN", visits=3)
        await shops.update("Customer", 4, shop=2)
        await shops.delete("Customer", 3)
    with pause_tracking(reason="sample load"):
        await shops.update("Shop", 2, name="Unrecorded")
    with audit_context(actor_id="clerk", request_id="undone"):
        await shops.delete("Note", 1)
    with audit_context(actor_id="clerk", request_id="not-undone"):
        await shops.delete("Note", 2)
    with audit_context(actor_id=7, request_id="undoing"):
        await store.undo(request_id="undone", reason="a mistake")
    await store.seal()


async def fill(shops_class, database, folder):
    checkpoints = []
    first = dict(line.split("=", 1) for line in (await audit("keygen", "--name", "first")).splitlines())
    first_key = first["LITESTAR_AUDIT_PUBLIC_KEYS"]
    settings = {"signing_key": first["LITESTAR_AUDIT_SIGNING_KEY"], "on_checkpoint": checkpoints.append}
    async with aclosing(shops_class(database, **settings)) as shops:
        await shops.store.migrate()
        await shops.create_tables()
        await sync_tracking(shops.tracks, repository=shops.store)
        await write_as_the_app(shops)
        await shops.store.purge(before=datetime(2025, 8, 1, tzinfo=UTC), tenant_id=2)
        await shops.store.erase_actor(actor_id=8)

    settings["signing_key"] = keys()[0]
    async with aclosing(shops_class(database, public_keys=[first_key], **settings)) as shops:
        retired = await shops.store.retire_key(first_key)

    async with aclosing(shops_class(database, public_keys=[retired], **settings)) as shops:
        store = shops.store
        await store.purge(before=datetime(2025, 2, 1, tzinfo=UTC), archive=folder / "archive.jsonl")
        await store.erase_record("Customer", 2)
        await store.seal()
        await audit("export", "--format", "proof", "--output", folder / "proof.jsonl", repository=store)
        await store.seal()
        # These two stay unsealed.
        database.outside("UPDATE customer SET name = 'Renamed' WHERE id = 1")
        await store.log(AuditEntry("login", "unsealed", actor_id=7))

        (folder / "retired-key.txt").write_text(retired)
        (folder / "checkpoints.txt").write_text("\n".join(checkpoints), "utf-8")
        (folder / "feed.jsonl").write_text(await audit("tail", repository=store))
        (folder / "states.json").write_text(json.dumps(await past_states(store), indent=1) + "\n")
        (folder / "database.sql").write_text(dump(database), "utf-8")
        entries = await entries_in(store, release="0.2.0")
        await save_answers(shops, folder)
        # Last, because an export logs an entry of its own.
        await audit("export", "--format", "jsonl", "--output", folder / "export.jsonl", repository=store)
        assert [json.loads(line) for line in (folder / "export.jsonl").read_text().splitlines()] == entries


async def save_answers(shops, folder):
    [created] = await shops.store.query(AuditQueryFilters("create", model_name="Customer", record_id=1))
    questions = [*QUESTIONS.split(), f"compare?model_name=Customer&record_id=1&from={created.id}"]
    urls = [f"{path}/audit/api/{question}" for path in ("/admin", "/shop") for question in questions]
    async with serving(shops) as client:
        with (folder / "answers.jsonl").open("w") as file:
            for url in urls:
                response = await client.get(url)
                print(json.dumps([url, response.status_code, response.json()]), file=file)


async def main():
    shutil.rmtree(stored("0.2.0"), ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch, Cluster() as cluster:
        for orm, shops_class in SHOPS.items():
            cluster.psql(f"CREATE DATABASE {orm}")
            for database in (Database(f"{scratch}/{orm}.sqlite"), Database(orm, cluster)):
                folder = stored("0.2.0") / orm / database.kind
                folder.mkdir(parents=True)
                await fill(shops_class, database, folder)


if __name__ == "__main__":
    asyncio.run(main())
