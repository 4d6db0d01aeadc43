from dataclasses import replace

from litestar_audit import AuditQueryFilters, PiccoloAuditRepository
from litestar_audit.repository.database import internals
from litestar_audit.repository.reader import Reader
from litestar_audit.sealing.leaves import leaf_hash, texts_of
from litestar_audit.sealing.queries import read_sealed
from litestar_audit.sealing.signing import SigningKey
from tests.support.owner import blob, fill, tamper
from tests.web.harness import BASE, client_for, read


async def verdict(repository, entry_id):
    """The words of the mark, and all else that the page says of the seal."""
    async with client_for(repository) as client:
        page = await read(client, f"{BASE}/entries/{entry_id}")
    return page.one("#seal").one(".seal").text, " ".join(page.texts("#seal-warning") + page.texts("#seal"))


async def test_an_entrys_page_says_only_what_it_has_checked(engine, store, database):
    signer = PiccoloAuditRepository(engine, signing_key=SigningKey.generate().reveal())
    stranger = PiccoloAuditRepository(engine, public_keys=[str(SigningKey.generate().public)])
    await fill(store, range(1, 5))
    assert (await verdict(store, "e1"))[0] == "Not sealed yet"
    await store.seal()
    assert (await verdict(store, "e1"))[0] == "Sealed, but not signed"
    assert "The last checkpoint is not signed" in (await verdict(signer, "e1"))[1]

    await internals(signer).integrity.start_signing()
    await signer.erase_record("Product", 2)
    assert (await verdict(signer, "e1"))[0] == "Sealed and checked"
    assert "erased, under a valid receipt" in (await verdict(signer, "e2"))[1]
    for repository, cause in ((store, "no public key"), (stranger, "not among the public keys")):
        mark, said = await verdict(repository, "e2")
        assert (mark, cause in said, "erased" in said) == ("Cannot be checked", True, False)
    [entry] = await signer.query(AuditQueryFilters(entry_id="e1"))
    assert (await Reader(signer).check_seal(replace(entry, actor_id="other"))).verdict == "unchecked"

    tamper(
        database, "UPDATE admin_audit_log SET actor_id = '9' WHERE id = 'e3'; DELETE FROM admin_audit_receipt"
    )
    for entry_id, cause in (("e3", "It differs from its seal."), ("e2", "removed without a receipt")):
        mark, said = await verdict(signer, entry_id)
        assert (mark, cause in said) == ("Altered", True)
        assert said.startswith("This entry was altered after it was sealed.")
    assert (await verdict(signer, "e1"))[0] == "Sealed and checked"

    async with internals(store).database.read(None) as session:
        [row] = await read_sealed(internals(store).database, session, "s.position = 3")
    forged = blob(database, leaf_hash(row.entry, row.seq, texts_of(row.entry), row.openings))
    tamper(database, f"UPDATE admin_audit_seal SET leaf_hash = {forged} WHERE position = 3")
    assert (await verdict(signer, "e3"))[0] == "Fails the check"
    for repository in (signer, stranger):
        await repository.close()
