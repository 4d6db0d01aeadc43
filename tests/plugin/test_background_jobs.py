"""A failure of sealing or retention shows on the pages for as long as it lasts."""

import asyncio
from datetime import timedelta

import pytest
from litestar import Litestar

from litestar_audit import AuditConfig, AuditIntegrityError, AuditPlugin, PiccoloAuditRepository, lifespan
from litestar_audit.repository.database import internals
from tests.support.apps import eventually, running
from tests.support.databases import engine_for
from tests.support.owner import fill, tamper

on_sqlite = pytest.mark.only("sqlite")


def app_with(**settings):
    config = AuditConfig(guards=[], seal_interval=0.02, **settings)
    return Litestar(plugins=[AuditPlugin(config)], logging_config=None)


async def page_once(client, *, is_failing):
    async def page():
        text = (await client.get("/admin/audit")).text
        return ("is failing" in text) == is_failing and text

    return await eventually(page)


@on_sqlite
async def test_a_failing_hook_shows_without_its_message_until_it_recovers(store):
    outage = ["https://example.com/?signature=sample"]

    def send(note):
        if outage:
            raise ConnectionError(*outage)

    await fill(store, [1])
    async with running(app_with(on_checkpoint=send)) as client:
        page = await page_once(client, is_failing=True)
        assert ("ConnectionError" in page, "signature=sample" in page) == (True, False)
        outage.clear()
        await page_once(client, is_failing=False)


@on_sqlite
async def test_retention_that_fails_shows_and_is_tried_again_the_same_day(store, database, monkeypatch):
    monkeypatch.setattr(lifespan, "_RETENTION_SECONDS", 0.2)
    await fill(store, [1], days_old=40)
    await store.seal()
    tamper(database, "UPDATE admin_audit_log SET action = 'read' WHERE id = 'e1'")
    async with running(app_with(retention=timedelta(days=30))) as client:
        page = await page_once(client, is_failing=True)
        assert "Retention is failing" in page
        assert "fail verification: e1" in page
        await asyncio.to_thread(
            tamper, database, "UPDATE admin_audit_log SET action = 'update' WHERE id = 'e1'"
        )
        await page_once(client, is_failing=False)
        assert (await store.verify()).purged == 1


@pytest.mark.only("postgres")
async def test_another_workers_turn_does_not_pass_for_a_recovery(store, database):
    await fill(store, [1])
    await store.seal()
    tamper(database, "UPDATE admin_audit_checkpoint SET note = 'junk'")
    with pytest.raises(AuditIntegrityError):
        await internals(store).integrity.seal(wait=False)
    another_worker = PiccoloAuditRepository(engine_for(database.url))
    async with internals(another_worker).database.write():
        next_round = asyncio.create_task(internals(store).integrity.seal(wait=False))
        waiting = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
        await eventually(lambda: next_round.done() or database.outside(waiting) != "0")
    with pytest.raises(AuditIntegrityError):
        await next_round
