"""What the pages and the middleware make of a table with soft deletes."""

from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest
from litestar import Litestar, delete, patch
from litestar.params import FromPath
from piccolo.columns import Boolean, Varchar

from litestar_audit import (
    AuditConfig,
    AuditEntry,
    AuditPlugin,
    AuditQueryFilters,
    AuditViewer,
    Track,
    audit_context,
)
from tests.support.apps import logged_in_as, running
from tests.support.tracked_shop import doc, shop
from tests.support.undoing import OWNER, submit, superusers_only
from tests.web.harness import BASE, read

__all__ = ["doc", "shop"]


@pytest.fixture
def serve(shop, doc):
    @delete("/docs/{id:int}", audit_model="Doc")
    async def remove(id: FromPath[int]) -> None:
        await doc.update({doc.deleted_at: datetime.now(UTC)}).where(doc.id == id)

    @patch("/docs/{id:int}", audit_model="Doc")
    async def bring_back(id: FromPath[int]) -> None:
        await doc.update({doc.deleted_at: None}).where(doc.id == id)

    @asynccontextmanager
    async def serve(soft_delete="deleted_at"):
        track = [Track(doc, soft_delete=soft_delete)]
        config = AuditConfig(
            repository=shop.store, track=track, undo_guards=[superusers_only], seal_interval=None
        )
        options = {"middleware": [logged_in_as(OWNER)], "logging_config": None}
        async with running(
            Litestar([remove, bring_back], plugins=[AuditPlugin(config)], **options)
        ) as client:
            await shop.news()
            yield client

    return serve


async def test_a_request_that_sets_or_clears_the_column_gives_one_entry(shop, serve):
    async with serve() as client:
        await client.delete("/docs/1")
        await client.patch("/docs/1")
        await client.patch("/docs/1")
    assert [(entry.action, entry.actor_id, [*entry.changes]) for entry in await shop.news()] == [
        *(("soft_delete", "7", ["deleted_at"]), ("undelete", "7", ["deleted_at"]), ("update", "7", []))
    ]


@pytest.mark.only("sqlite")
async def test_a_history_shows_a_soft_deleted_record_and_undeletes_it(shop, doc, serve):
    async with serve() as client:
        await client.delete("/docs/1")
        history = await read(client, f"{BASE}/history", model_name="Doc", record_id=1)
        assert history.one("h1").text == "Doc 1 Plan (deleted)"
        assert "is marked as deleted" in history.one(".soft-deleted").text
        assert "Plan" in history.texts(".state dd")
        assert history.texts(".timeline .red .badge") == ["Soft delete"]

        preview = await read(client, history.link("Undelete this record"))
        assert preview.texts(".tally li") == ["Undelete 1 row of Doc"]
        await submit(client, preview)
        history = await read(client, f"{BASE}/history", model_name="Doc", record_id=1)
        assert (history.one("h1").text, history.all(".soft-deleted")) == ("Doc 1 Plan", [])

        [undelete] = [entry for entry in await shop.news() if entry.action == "undelete"]
        entry = await read(client, f"{BASE}/entries/{undelete.id}")
        preview = await read(client, entry.link("Soft-delete it again"))
        assert preview.texts(".planned h2") == ["Soft-delete Doc 1 Plan"]


@pytest.mark.only("sqlite")
async def test_the_overview_counts_soft_deletes_among_the_deletes(serve):
    async with serve() as client:
        await client.delete("/docs/1")
        overview = await read(client, f"{BASE}/overview")
        assert overview.texts(".tile")[1:3] == ["Updates 0", "Deletes 0 hard 1 soft"]
        listed = await read(client, overview.link("1 soft"))
    assert listed.texts("tbody .badge") == ["Soft delete"]
    assert [option.text for option in listed.all("option") if option["value"] == "soft_delete"] == [
        "Soft delete"
    ]


@pytest.mark.only("sqlite")
async def test_without_the_setting_the_apps_own_entry_gets_no_undo_button(shop, serve):
    async with serve(soft_delete=None) as client:
        with audit_context(request_id="own"):
            await shop.store.log(own := AuditEntry("soft_delete", model_name="Doc", record_id=1))
        page = await read(client, f"{BASE}/entries/{own.id}")
    assert not [link for link in page.all("a") if "/undo" in link["href"]]


@pytest.mark.only("sqlite")
async def test_a_viewer_is_told_of_its_own_tenants_soft_deletes_only(shop):
    note = await shop.create("Note", org=Varchar(), title=Varchar(), gone=Boolean())
    viewer = AuditViewer(path="/own", guards=[], scope=lambda request: AuditQueryFilters(tenant_id="a"))
    track = [Track(note, tenant=note.org, soft_delete=note.gone)]
    config = AuditConfig(repository=shop.store, track=track, viewers=[viewer], seal_interval=None)
    app = Litestar(plugins=[AuditPlugin(config)], middleware=[logged_in_as(OWNER)], logging_config=None)
    async with running(app) as client:
        await shop.moment()
        await note.insert(note(org="a", title="Ours"), note(org="b", title="Theirs"))
        await note.update({note.gone: True}, force=True)
        ours, theirs = [
            (await client.get(f"/own/api/history?model_name=Note&record_id={n}")).json() for n in (1, 2)
        ]
    assert (ours["state"]["soft_deleted"], ours["names"]["records"]) == (
        True,
        {"Note": {"1": "Ours (deleted)"}},
    )
    assert (theirs["state"]["soft_deleted"], theirs["items"], theirs.get("names")) == (None, [], None)
