import json
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import (
    AuditIntegrityError,
    AuditQueryFilters,
    InMemoryAuditRepository,
    PiccoloAuditRepository,
)
from litestar_audit.repository.reader import Reader
from litestar_audit.transfer import export as exporting
from litestar_audit.transfer.export import Export
from tests.support.owner import fill, tamper
from tests.support.proofs import KEY, entries_in, verify_file
from tests.support.viewers import PATH, client_with, viewer
from tests.web.harness import BASE, read


@pytest.fixture
async def signed(engine):
    """e1 to e4 are old, and e5 to e9 belong to two tenants. Only e9 is not sealed."""
    repository = PiccoloAuditRepository(engine, signing_key=KEY.reveal())
    await fill(repository, range(1, 5), days_old=100)
    await fill(repository, [5, 6], tenant_id="acme")
    await fill(repository, [7, 8], tenant_id="globex")
    await repository.seal()
    await fill(repository, [9], tenant_id="acme")
    return repository


@pytest.fixture
def two_at_a_time(monkeypatch):
    batches = exporting.read_batches
    monkeypatch.setattr(exporting, "read_batches", lambda reader, filters: batches(reader, filters, 2))


async def test_the_pages_export_what_a_search_finds_and_nothing_of_other_entries(signed, tmp_path):
    async with client_with(signed, guards=[]) as client:
        assert "format=proof" in (await client.get(BASE)).text
        response = await client.get(f"{BASE}/export", params={"format": "proof", "q": "actor:0"})
    assert response.headers["content-disposition"].endswith('.proof.jsonl"')
    assert list(entries_in(response.text)) == ["e9", "e6", "e3"]
    assert json.loads(response.text.splitlines()[-1]) == {"proof_export_end": {"entries": 3, "unsealed": 0}}
    assert not any(word in response.text for word in ("user1", "user2", "globex", 'e8"'))
    verify_file(tmp_path, response.text)
    [recorded] = await signed.query(AuditQueryFilters(action="export"))
    assert recorded.metadata["format"] == "proof"


async def test_pages_that_cannot_sign_give_no_empty_file_for_unsealed_entries(signed, engine):
    keyless = PiccoloAuditRepository(engine)
    async with client_with(keyless, guards=[]) as client:
        refused = await client.get(f"{BASE}/export?format=proof&entry_id=e9")
        partial = await client.get(f"{BASE}/export?format=proof&q=actor:0")
    assert (refused.status_code, "not sealed yet" in refused.text) == (400, True)
    assert json.loads(partial.text.splitlines()[-1]) == {"proof_export_end": {"entries": 2, "unsealed": 1}}


async def test_a_purge_and_an_erasure_during_the_export_leave_it_provable(signed, two_at_a_time, tmp_path):
    await signed.erase_record("Product", 3)
    export = await Export.start(Reader(signed), AuditQueryFilters(model_name="Product"), "proof")
    await signed.erase_actor(actor_id=2)
    await signed.purge(before=datetime.now(UTC) - timedelta(days=1))
    text = b"".join([chunk async for chunk in export.chunks()]).decode()
    entries = entries_in(text)
    assert (list(entries), export.count, export.unsealed) == (["e9", "e8", "e7", "e6", "e5"], 5, 0)
    assert (entries["e7"]["changes"], entries["e5"]["actor_id"]) == (None, None)
    verify_file(tmp_path, text)


async def test_an_entry_purged_between_the_search_and_its_proof_is_not_called_unsealed(signed):
    writer = await Reader(signed).proof_writer()
    await signed.purge(before=datetime.now(UTC) - timedelta(days=1))
    assert (len(await writer.entry_lines(["e9", "e5", "e1"])), writer.unsealed) == (1, 1)


async def test_an_altered_entry_ends_the_export_and_is_not_written(signed, database, two_at_a_time, tmp_path):
    tamper(database, "UPDATE admin_audit_log SET actor_id = 'forged' WHERE id = 'e5'")
    chunks, text = (await Export.start(Reader(signed), AuditQueryFilters(), "proof")).chunks(), ""
    while "incomplete" not in text:
        text += (await anext(chunks)).decode()
    with pytest.raises(AuditIntegrityError, match="e5 was changed"):
        await anext(chunks)
    assert list(entries_in(text)) == ["e8", "e7", "e6"]
    verify_file(tmp_path, text, exits=1)
    async with client_with(signed, viewer(allow_proof_export=True), guards=[]) as client:
        for path, words in ((BASE, "e5 was changed"), (PATH, "does not verify")):
            response = await client.get(f"{path}/export?format=proof&entry_id=e5")
            assert (response.status_code, words in response.text) == (503, True)
            page = await read(client, f"{path}/export?format=proof&entry_id=e5", 503)
            assert (page.one("h1").text, page.link("Try again")) == ("The audit log does not verify", None)


async def test_a_viewer_offers_it_only_if_allowed_and_only_within_its_scope(signed, tmp_path):
    async with client_with(
        signed, viewer(allow_proof_export=True), viewer(path="/plain", show_seals=True)
    ) as client:
        assert "format=proof" not in (await client.get("/plain")).text
        assert "must be csv or jsonl" in (await client.get("/plain/export?format=proof")).text
        assert "format=proof" in (await client.get(PATH)).text
        for query in ("tenant_id=globex", "entry_id=e7", "q=-tenant:acme"):
            assert entries_in((await client.get(f"{PATH}/export?format=proof&{query}")).text) == {}
        text = (await client.get(f"{PATH}/export?format=proof&model_name=Product")).text
    assert (list(entries_in(text)), '"unsealed":0' in text) == (["e9", "e6", "e5"], True)
    verify_file(tmp_path, text)


@pytest.mark.only("sqlite")
async def test_it_is_not_offered_by_a_log_that_is_not_signed_or_a_store_that_does_not_seal(store):
    memory = InMemoryAuditRepository()
    await fill(memory, [1])
    await fill(store, [1])
    await store.seal()
    for repository, words in ((store, "this log is not signed"), (memory, "must be csv or jsonl")):
        async with client_with(repository, guards=[]) as client:
            assert "format=proof" not in (await client.get(BASE)).text
            response = await client.get(f"{BASE}/export?format=proof")
        assert (response.status_code, words in response.text, await repository.count()) == (400, True, 1)
