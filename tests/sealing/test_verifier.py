import hashlib
import json
import shutil
import sqlite3
from base64 import b64decode

import pytest
from pymerkle import InmemoryTree

from litestar_audit import PiccoloAuditRepository
from litestar_audit.core.columns import COLUMNS
from litestar_audit.sealing.signing import SigningKey
from tests.support.databases import Database, engine_for
from tests.support.owner import blob, fill, tamper

UNSEAL = "DELETE FROM admin_audit_seal; DELETE FROM admin_audit_checkpoint;"


async def problems(store, **options):
    report = await store.verify(**options)
    assert report.ok == bool(report) == (not report.problems.listed)
    return " ".join(report.problems.listed)


async def test_an_untouched_log_verifies_with_the_public_key_alone(sealed, auditor):
    steps = []
    report = await auditor.verify(
        checkpoint=await sealed.checkpoint(), on_progress=lambda *at: steps.append(at)
    )
    assert (report.ok, report.signed, report.size, steps[-1]) == (True, True, 12, (12, 12))


async def test_an_empty_log_verifies(auditor):
    assert await problems(auditor) == ""


async def test_a_signed_log_does_not_pass_without_a_public_key(sealed, store):
    assert "not among the public keys" in await problems(store)


@pytest.mark.parametrize("to_null", [False, True])
async def test_an_edit_to_any_one_column_names_its_entry(signer, auditor, database, to_null):
    required_or_null = ("id", "timestamp", "action", "outcome", "tenant_id")
    columns = [c for c in COLUMNS if not (to_null and c in required_or_null)]
    await fill(signer, range(len(columns) + 1))
    await signer.seal()
    values = {"timestamp": "'2020-01-01 00:00:00+00:00'", "changes": "'{}'", "metadata": "'{}'"}
    edit = """UPDATE admin_audit_log SET "{}" = {} WHERE id = 'e{}';""".format
    edits = (edit(c, "NULL" if to_null else values.get(c, "'x'"), n) for n, c in enumerate(columns))
    tamper(database, "".join(edits))
    report = await auditor.verify()
    assert [problem.split()[1] for problem in report.problems.listed] == [
        f"e{n}" for n in range(len(columns))
    ]


async def test_a_deleted_entry_is_named(sealed, auditor, database):
    tamper(database, "DELETE FROM admin_audit_log WHERE id = 'e8'")
    assert await problems(auditor) == "Entry e8 at position 8 was deleted."


@pytest.mark.parametrize("position", [1, 8, 9, 12])
async def test_an_entry_deleted_with_its_seal_leaves_a_hole(sealed, auditor, database, position):
    tamper(
        database,
        f"DELETE FROM admin_audit_log WHERE id = 'e{position}';"
        f"DELETE FROM admin_audit_seal WHERE position = {position}",
    )
    assert f"Positions {position} to {position} were deleted" in await problems(auditor)


async def test_swapped_entries_are_found_and_the_rest_is_not_blamed(sealed, auditor, database):
    move = "UPDATE admin_audit_seal SET position = {} WHERE position = {};".format
    tamper(database, move(99, 7) + move(7, 8) + move(8, 99))
    [problem] = (await auditor.verify()).problems.listed
    assert problem.startswith("Positions 7 to 9 do not match")
    assert "e8, e7, e9" in problem


async def test_entries_that_trade_ids_are_both_named(sealed, auditor, database):
    rename = "UPDATE admin_audit_log SET id = '{}' WHERE id = '{}';".format
    tamper(database, rename("x", "e7") + rename("e7", "e8") + rename("e8", "x"))
    assert (
        await problems(auditor) == "Entry e7 at position 7 was changed. Entry e8 at position 8 was changed."
    )


@pytest.mark.parametrize("forger_signs", [False, True])
async def test_a_rewrite_with_all_hashes_recomputed_lacks_the_signature(
    sealed, auditor, database, forger_signs
):
    tamper(database, f"UPDATE admin_audit_log SET actor_id = 'x' WHERE id = 'e2'; {UNSEAL}")
    forged_key = SigningKey.generate("sample").reveal() if forger_signs else None
    forger = PiccoloAuditRepository(sealed.engine, signing_key=forged_key)
    await forger.seal()
    assert await forger.verify()
    assert ("not among" if forger_signs else "is not signed") in await problems(auditor)


async def test_a_saved_checkpoint_exposes_the_rewrite_of_an_unsigned_log(store, database):
    await fill(store, range(5))
    await store.seal()
    saved = await store.checkpoint()
    tamper(database, f"UPDATE admin_audit_log SET actor_id = 'x' WHERE id = 'e2'; {UNSEAL}")
    await PiccoloAuditRepository(store.engine).seal()
    assert "sealed anew" in await problems(store, checkpoint=saved)
    origins = [note.split()[0] for note in (await store.checkpoint(), saved)]
    tamper(database, "UPDATE admin_audit_checkpoint SET note = replace(note, '{}', '{}')".format(*origins))
    assert await problems(store) == ""
    assert "was rewritten" in await problems(store, checkpoint=saved)


@pytest.mark.parametrize("size", [6, 12])
async def test_a_stripped_signature_is_found(sealed, auditor, database, size):
    text = database.outside(f"SELECT note FROM admin_audit_checkpoint WHERE size = {size}")
    stripped = text.partition("signed-from")[0]
    tamper(database, f"UPDATE admin_audit_checkpoint SET note = '{stripped}' WHERE size = {size}")
    assert f"to {size} is not signed" in await problems(auditor)


async def test_a_removed_tail_is_found_with_a_saved_checkpoint(sealed, auditor, database):
    saved = await sealed.checkpoint()
    tamper(database, "DELETE FROM admin_audit_checkpoint WHERE size = 12")
    assert "No checkpoint covers positions 10 to 12" in await problems(auditor)
    tamper(
        database,
        "DELETE FROM admin_audit_seal WHERE position > 9;"
        "DELETE FROM admin_audit_log WHERE id IN ('e10', 'e11', 'e12')",
    )
    assert await problems(auditor) == ""
    assert "the log ends at 9" in await problems(auditor, checkpoint=saved)


async def test_an_older_backup_is_found_even_once_it_has_grown_again(sealed, database, key, make_database):
    backup = make_database(database.kind, migrated=False)
    if database.cluster:
        backup.outside(database.cluster.run("pg_dump", "-d", database.url))
    else:
        backup = Database(shutil.copy(database.name, backup.name))
    await fill(sealed, [13])
    await sealed.seal()
    saved = await sealed.checkpoint()
    restored = PiccoloAuditRepository(engine_for(backup.url), signing_key=key.reveal())
    assert "older backup" in await problems(restored, checkpoint=saved)
    await fill(restored, [14, 15])
    await restored.seal()
    assert "was rewritten" in await problems(restored, checkpoint=saved)


async def test_damaged_seals_are_findings_and_not_crashes(sealed, auditor, database):
    tamper(
        database,
        f"UPDATE admin_audit_seal SET actor_opening = {blob(database, b'x')} WHERE position = 1;"
        "UPDATE admin_audit_seal SET changes_opening = NULL WHERE position = 2;"
        f"UPDATE admin_audit_seal SET leaf_hash = {blob(database, b'')} WHERE position = 3;"
        "UPDATE admin_audit_seal SET position = 4000000000000 WHERE position = 12",
    )
    found = await problems(auditor)
    assert all(f"Entry e{n} " in found for n in (1, 2, 3))


async def test_a_seal_outside_the_tree_cannot_hide_a_forged_entry(sealed, auditor, database):
    await fill(sealed, [13], days_old=50)
    values = f"0, 'e13', {blob(database, bytes(32))}"
    database.outside(f"INSERT INTO admin_audit_seal (position, entry_id, leaf_hash) VALUES ({values})")
    assert await problems(auditor) == "Entry e13 has a seal that is outside the tree."


async def test_unsealed_and_late_entries_are_reported_without_failing(sealed, auditor):
    await fill(sealed, [13])
    report = await auditor.verify()
    assert (report.ok, report.unsealed.listed) == (True, ["e13"])
    assert report.late.listed == [f"e{n}" for n in range(1, 7)]


@pytest.mark.only("sqlite")
async def test_the_documented_encoding_is_enough_to_rebuild_the_root(sealed, database):
    """Uses docs/formats.md and pymerkle, and nothing of the package."""

    def canonical(fields):
        present = {name: value for name, value in fields.items() if value is not None}
        return json.dumps(present, sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode()

    await sealed.erase_actor(actor_id=1)
    connection = sqlite3.connect(database.name)
    connection.row_factory = sqlite3.Row
    tree = InmemoryTree(algorithm="sha256")
    for row in connection.execute(
        "SELECT * FROM admin_audit_seal JOIN admin_audit_log ON id = entry_id ORDER BY position"
    ):
        actor = canonical(
            {name: row[name] for name in ("actor_id", "actor_email", "ip_address", "user_agent")}
        )
        parts = {"actor": actor.decode(), "changes": row["changes"], "metadata": row["metadata"]}
        plain = ("id", "timestamp", "action", "model_name", "record_id", "outcome", "request_id")
        leaf = {name: row[name] for name in plain} | {"v": 1}
        for part, text in parts.items():
            if opening := row[f"{part}_opening"]:
                is_salt = len(opening) == 16
                leaf[part] = hashlib.sha256(opening + text.encode()).hexdigest() if is_salt else opening.hex()
        tree.append_entry(canonical(leaf))
    connection.close()
    assert tree.get_root() == b64decode((await sealed.checkpoint()).splitlines()[2])
