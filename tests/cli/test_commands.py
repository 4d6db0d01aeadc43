import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters, PiccoloAuditRepository
from litestar_audit.recording.spool import Spool
from tests.support.owner import fill, tamper
from tests.support.shop import Product, StockNote

on_sqlite = pytest.mark.only("sqlite")


async def test_check_fails_until_sync_and_a_shorter_list_switches_nothing_off(audit, shop, store):
    both = {"track": [Product, StockNote]}
    assert "are missing. Run `litestar audit sync`" in (await audit("check", exits=1, **both)).stdout
    await audit("sync", **both)
    await audit("check", **both)
    assert "in step" in (await audit("sync", track=[Product])).stderr
    assert "stock_note is tracked" in (await audit("check", track=[Product])).stdout
    await audit("sync", "--prune", track=[Product])
    stopped = (await store.query())[0]
    assert (stopped.action, stopped.metadata["source"]) == ("audit.tracking_stopped", "command line")


async def test_sync_sql_prints_a_script_that_the_owner_can_run(audit, shop, database):
    script = (await audit("sync", "--sql", track=[Product])).stdout
    await audit("check", exits=1, track=[Product])
    database.outside(script)
    await audit("check", track=[Product])


async def test_check_fails_for_a_pending_migration(audit, database):
    database.outside("DELETE FROM migration WHERE app_name = 'audit'")
    assert "litestar audit migrate" in (await audit("check", exits=1)).stdout
    database.outside("DROP TABLE admin_audit_log")
    assert "litestar audit migrate" in (await audit("check", exits=1)).stdout
    assert "litestar audit migrate" in (await audit("list", exits=1)).stderr


@on_sqlite
async def test_check_shows_the_backlog(audit, tmp_path):
    spool = Spool(tmp_path / "spool", 1000)
    await audit("check", spool_dir=spool.folder)
    spool.append([b"{}", b"{}"])
    spool.set_aside([b"torn"])
    printed = (await audit("check", exits=1, spool_dir=spool.folder)).stdout
    assert "2 entries for replay" in printed
    assert "1 line of the spool" in printed


async def test_list_filters_pages_and_prints_json_lines(audit, store):
    await fill(store, range(1, 10))
    filters = ("--action", "UPDATE", "--actor-email", " User1@ ", "--format", "jsonl", "--limit", 2)
    first = await audit("list", *filters)
    second = await audit("list", *filters, "--cursor", first.stderr.split()[-1])
    expected = [entry.to_dict() for entry in await store.query(AuditQueryFilters(actor_id=1))]
    assert [json.loads(line) for line in (first.stdout + second.stdout).splitlines()] == expected


async def test_an_empty_result_suggests_the_model_and_an_empty_log_the_routes(audit, store):
    assert "litestar audit routes" in (await audit("list")).stderr
    await store.log(AuditEntry("update", model_name="Product"))
    for command in ("list", "export"):
        result = await audit(command, "--model", "product")
        assert (result.stdout, "Did you mean --model Product?" in result.stderr) == ("", True)


@on_sqlite
async def test_list_shows_a_new_key_the_reason_for_a_pause_and_what_came_after_its_request(audit, store):
    wide = {f"column_{number}": {"new": number} for number in range(20)}
    shown = {
        "continues as B": AuditEntry("key_change", record_id="A", metadata={"new_record_id": "B"}),
        "seed data": AuditEntry("audit.tracking_paused", metadata={"reason": "seed data", "path": "/seed"}),
        "(after the request) column_0": AuditEntry("create", changes=wide, metadata={"after_request": True}),
        "POST /teams": AuditEntry("note", metadata={"method": "POST", "path": "/teams"}),
    }
    for entry in shown.values():
        await store.log(entry)
    heading, *lines = (await audit("list")).stdout.splitlines()
    assert {line[heading.index("DETAILS") :].partition(",")[0] for line in lines} == set(shown)


@on_sqlite
async def test_control_characters_and_markup_stay_text_in_the_terminal(audit, store):
    odd = "[red]\x1b[2J\r\n\x9b\u202e"
    await store.log(AuditEntry("note", actor_email=odd, model_name=odd, record_id=odd, changes={odd: {}}))
    table = (await audit("list", "--tz", "Europe/Paris")).stdout
    assert table.count("[red]\\x1b[2J\\n\\x9b\\u202e") == 4
    assert len(table.splitlines()) == 2
    assert (await audit("list", "--format", "jsonl")).stdout.rstrip().isprintable()


@on_sqlite
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("list --start-date 03/05/2026", "YYYY-MM-DD"),
        ("list --limit -1", "--limit"),
        ("export --format xml", "--format"),
        ("purge --yes", "--older-than"),
        ("purge --older-than soon", "365d"),
        ("purge --older-than 1d --yes --model=", "empty"),
        ("erase --record-id 1", "--model-name"),
        ("erase --actor-id 1 --model A --record-id 1", "--actor-id"),
        ("keygen --name a+b", "plus"),
    ],
)
async def test_wrong_usage_exits_2_and_names_the_cause(audit, arguments, named):
    assert named in (await audit(*arguments.split(), exits=2)).stderr


async def test_export_writes_a_file_or_standard_output_and_is_an_entry(audit, store, tmp_path):
    await fill(store, range(3))
    expected = [entry.to_dict() for entry in await store.query()]
    assert [json.loads(line) for line in (await audit("export")).stdout.splitlines()] == expected
    await audit("export", "--action", "update", "-o", tmp_path / "log.csv")
    rows = csv.DictReader(io.StringIO((tmp_path / "log.csv").read_text("utf-8-sig")))
    assert [row["id"] for row in rows] == ["e2", "e1", "e0"]
    assert await store.count(AuditQueryFilters(action="export", model_name="AuditLog")) == 2


@on_sqlite
async def test_an_export_that_fails_midway_leaves_no_file(audit, store, database, tmp_path):
    database.outside("""
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1200)
        INSERT INTO admin_audit_log (id, timestamp, action)
        SELECT i, iif(i = 1, '0000', '2026-01-01 00:00:00+00:00'), 'note' FROM n""")
    (folder := tmp_path / "out").mkdir()
    await audit("export", "-o", folder / "log.jsonl", exits=1)
    assert not list(folder.iterdir())
    assert "incomplete" in (await audit("export", exits=1)).stdout.splitlines()[-1]


async def test_keygen_seal_checkpoint_and_verify_work_together(audit, store, database, tmp_path):
    private, public = (line.partition("=")[2] for line in (await audit("keygen")).stdout.splitlines())
    await audit("checkpoint", exits=1)
    await fill(store, [1, 2])
    assert (await audit("seal")).stdout == "Sealed 2 entries.\n"
    assert "not signed" in (await audit("verify")).stdout
    assert "--start-signing" in (await audit("check", exits=1, signing_key=private)).stdout
    await audit("seal", "--start-signing", signing_key=private)
    saved = tmp_path / "saved.txt"
    saved.write_text((await audit("checkpoint")).stdout, "utf-16", newline="\r\n")
    await fill(store, [3])
    passed = await audit("verify", "--public-key", public, "--checkpoint", saved)
    assert passed.stdout.splitlines() == [
        "note  1 entry not sealed yet: e3",
        "The log verifies: 3 sealed, 0 purged, 0 erased.",
    ]
    tamper(database, "UPDATE admin_audit_log SET actor_id = 'x' WHERE id = 'e2'")
    assert (
        "Entry e2 at position 2 was changed" in (await audit("verify", exits=1, public_keys=[public])).stdout
    )
    saved.write_text("")
    assert "holds no checkpoint" in (await audit("verify", "--checkpoint", saved, exits=1)).stderr


async def test_purge_and_erase_ask_before_they_act(audit, store, tmp_path):
    await fill(store, range(4), days_old=400)
    await fill(store, range(4, 8))
    purge = ("purge", "--older-than", "365d", "--archive", tmp_path / "old.jsonl")
    assert "would delete 4 entries" in (await audit(*purge, "--dry-run")).stdout
    await audit(*purge, input="n\n", exits=1)
    await audit("erase", "--actor-id", 1, input="", exits=1)
    assert (await store.count(), (tmp_path / "old.jsonl").exists()) == (8, False)
    assert "4 entries" in (await audit(*purge, "--reason", "retention", input="y\n")).stdout
    assert (await store.query())[0].metadata["reason"] == "retention"
    assert "2 entries" in (await audit("erase", "--actor-email", "user1@example.com", "--yes")).stdout
    assert "1 entry" in (await audit("erase", "--model", "Product", "--record-id", 1, "--yes")).stdout
    assert "4 purged, 3 erased" in (await audit("verify")).stdout


@on_sqlite
async def test_erase_reaches_an_exports_filter_and_refuses_a_reason_that_names_the_person(audit, store):
    await fill(store, [1])
    await audit("export", "--actor-email", "user1@example.com")
    for flag in ("--yes", "--dry-run"):
        refused = await audit("erase", "--actor-id", 1, "--reason", "for User1@example.com", flag, exits=2)
        assert "--reason" in refused.stderr
    assert "2 entries" in (await audit("erase", "--actor-id", 1, "--yes")).stdout
    assert "user1@" not in (await audit("list", "--format", "jsonl")).stdout


async def test_tail_follows_and_resumes_with_no_gap_or_repeat(audit, store, database):
    await fill(store, [1, 2])
    await store.seal()
    command = [
        Path(sys.executable).with_name("litestar"),
        "--app",
        "tests.support.served:app",
        "audit",
        "tail",
    ]
    with subprocess.Popen([*command, "--follow"], env=database.environment(), stdout=subprocess.PIPE) as tail:
        try:
            lines = [tail.stdout.readline(), tail.stdout.readline()]
            await fill(store, [3])
            await store.seal()
            lines.append(tail.stdout.readline())
        finally:
            tail.kill()
    await fill(store, [4])
    await store.seal()
    lines += (await audit("tail", "--after", json.loads(lines[-1])["position"])).stdout.splitlines()
    assert [(line["position"], line["id"]) for line in map(json.loads, lines)] == [
        (n, f"e{n}") for n in range(1, 5)
    ]


@pytest.mark.only("sqlite")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("purge", "--before", "0001-01-01"), "that old"),
        (("purge", "--older-than", "9999y"), "that old"),
        (("verify", "--public-key", "junk"), "cannot be read"),
        (("export", "-o", "missing/all.csv"), "no folder missing"),
    ],
)
async def test_an_option_that_cannot_be_used_is_wrong_usage(audit, arguments, cause):
    assert cause in (await audit(*arguments, exits=2)).stderr


async def test_a_removal_with_a_mistyped_name_says_what_was_meant(audit, store):
    await fill(store, [1], action="doc.read")
    purge = ("purge", "--older-than", "0d", "--yes")
    erase = ("erase", "--record-id", 1, "--yes")
    assert "'Product'?" in (await audit(*erase, "--model", "product", exits=2)).stderr
    assert "pattern" in (await audit(*purge, "--action", "doc.*", exits=2)).stderr
    assert "Did you mean --model Product?" in (await audit(*purge, "--model", "Prodcut")).stderr
    assert await store.count() == 1


async def test_erase_warns_for_as_long_as_the_row_exists(audit, shop, store):
    await audit("sync", track=[Product])
    [row] = await Product.insert(Product(name="Teapot"))
    erase = ("erase", "--model", "Product", "--record-id", row["id"])
    assert (await audit(*erase, input="y\n")).stderr.count("still exists") == 1
    assert "still exists" in (await audit(*erase, "--yes")).stderr
    await Product.delete(force=True)
    assert "still exists" not in (await audit(*erase, "--yes")).stderr
    assert await store.count(AuditQueryFilters(search="Teapot")) == 0


@on_sqlite
async def test_public_key_prints_the_public_half_of_the_signing_key(audit, key):
    assert (await audit("public-key", signing_key=key.reveal())).stdout == f"{key.public}\n"
    assert "no signing key" in (await audit("public-key", exits=1)).stderr


async def test_tail_leaves_out_what_a_subclass_hides(audit, engine):
    class Hiding(PiccoloAuditRepository):
        async def query(self, filters=None):
            return [entry for entry in await super().query(filters) if entry.id != "e2"]

    store = Hiding(engine)
    await fill(store, [1, 2, 3])
    await store.seal()
    lines = map(json.loads, (await audit("tail", repository=store)).stdout.splitlines())
    assert [(line["position"], line["id"]) for line in lines] == [(1, "e1"), (3, "e3")]
