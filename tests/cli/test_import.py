import bz2
import gzip
import json
import lzma
from datetime import UTC, datetime

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters, PiccoloAuditRepository
from litestar_audit.core.json_lines import to_line
from tests.support.databases import engine_for
from tests.support.owner import fill, full_entry

on_sqlite = pytest.mark.only("sqlite")
MOMENT = datetime(2026, 3, 5, 14, 30, tzinfo=UTC)
ENTRIES = [full_entry(n, timestamp=MOMENT).for_storage() for n in (3, 2, 1)]
TEXT = "".join(json.dumps(entry.to_dict(), ensure_ascii=False) + "\n" for entry in ENTRIES)
SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "powershell": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no bom": TEXT.encode("utf-16-be"),
    "blank lines, no last newline": ("\n" + TEXT.replace("\n", "\n \n").rstrip()).encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "gzip": gzip.compress(TEXT.encode("utf-8-sig")),
    "bz2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode("utf-16"), preset=0),
    "lzma": lzma.compress(TEXT.encode(), lzma.FORMAT_ALONE, preset=0),
    "joined files": TEXT.encode("utf-8-sig") * 2,
    "z": TEXT.replace("T14:30:00+00:00", " 14:30:00.000Z").encode(),
    "offset": TEXT.replace("2026-03-05T14:30:00+00:00", "20260305T163000+0200").encode(),
    "naive": TEXT.replace("+00:00", "").encode(),
    "array": json.dumps([entry.to_dict() for entry in ENTRIES], indent=2).encode(),
    "logged": "".join(f"[2026-03-05] ERROR - {to_line(entry)}\n" for entry in ENTRIES).encode(),
    "logged as json": "".join(json.dumps({"message": to_line(e)}) + "\n" for e in ENTRIES).encode(),
}


def dumped(pk, **fields):
    defaults = {"content_type": 7, "object_pk": "42", "object_id": 42, "object_repr": "Teapot", "action": 1}
    defaults |= {
        "actor": 3,
        "remote_addr": "192.0.2.1",
        "timestamp": f"2026-03-05T14:30:0{pk}.123Z",
        "cid": None,
    }
    return {"model": "auditlog.logentry", "pk": pk, "fields": {**defaults, **fields}}


async def imported(store):
    return [entry for entry in await store.query() if entry.model_name != "AuditLog"]


@on_sqlite
@pytest.mark.parametrize("name", SAVED)
async def test_a_file_gives_the_same_entries_however_it_was_saved(audit, store, name):
    await audit("import", "-", input=SAVED[name])
    assert await imported(store) == ENTRIES


async def test_export_import_and_export_again_gives_the_same_entries(
    audit, store, make_database, kind, tmp_path
):
    await fill(store, range(5), timestamp=MOMENT)
    await fill(
        store, range(5, 9), changes={"big": {"old": 10**30, "new": 0.1}, "password": {"old": 1, "new": 2}}
    )
    await audit("export", "-o", tmp_path / "first.jsonl")
    other = PiccoloAuditRepository(engine_for(make_database({"sqlite": "postgres"}.get(kind, "sqlite")).url))
    assert (
        "Would store 9"
        in (await audit("import", tmp_path / "first.jsonl", "--dry-run", repository=other)).stdout
    )
    assert await other.count() == 0
    assert "Stored 9 entries" in (await audit("import", tmp_path / "first.jsonl", repository=other)).stdout
    again = await audit("import", tmp_path / "first.jsonl", repository=other)
    assert "Stored 0 entries. Already there: 9." in again.stdout
    second = await audit("export", "--action", "update", repository=other)
    assert second.stdout == (tmp_path / "first.jsonl").read_text()
    record = (await other.query(AuditQueryFilters(action="audit.import")))[-1].metadata
    assert (record["file"], record["new"]) == ("first.jsonl", 9)


async def test_bad_records_are_named_and_nothing_is_stored_unless_asked(audit, store):
    await store.log(AuditEntry("note", id="taken"))
    good = ENTRIES[0].to_dict()
    changed = [{"timestamp": "03/05/2026"}, {"actor": 1}, {"action": "x"}, {"id": "taken"}, {"outcome": "ok"}]
    lines = [json.dumps(good), "", '{"id": "torn', *(json.dumps(good | change) for change in changed)]
    data = "\n".join([*lines, '{"incomplete": "gone"}', "[" * 10**5, '"\xe9"']).encode("latin-1")
    causes = dict(
        line.split(": ", 1) for line in (await audit("import", "-", input=data, exits=1)).stderr.splitlines()
    )
    expected = {3: "not valid JSON", 4: "YYYY-MM-DD", 5: "unknown field 'actor'", 6: "line 1 has a different"}
    expected |= {
        7: "the log has a different",
        8: "outcome",
        9: "entries are missing",
        10: "nested",
        11: "not UTF-8",
    }
    assert {n: cause for n, cause in expected.items() if cause not in causes[f"line {n}"]} == {}
    assert await store.count() == 1
    assert (
        "Stored 1 entry. Already there: 0. Bad: 9."
        in (await audit("import", "-", "--skip-bad", input=data)).stdout
    )


@on_sqlite
@pytest.mark.parametrize(
    "data",
    [SAVED["gzip"][:-20], SAVED["array"][:-2], SAVED["array"][:-50], SAVED["powershell"][:-1]],
    ids=range(4),
)
async def test_a_file_that_was_cut_short_is_refused(audit, store, data):
    await audit("import", "-", input=data, exits=1)
    assert await store.count() == 0


@on_sqlite
async def test_a_spooled_line_is_not_added_to_what_a_trigger_recorded(audit, store):
    await store.log(AuditEntry("update", model_name="Product", request_id="r1"))
    lines = [
        to_line(AuditEntry("update", model_name="Product", request_id=r), unless_recorded=True)
        for r in ("r1", "r2")
    ]
    result = await audit("import", "-", input="\n".join([*lines, '{"position":1,"purged":true}']))
    assert "Stored 1 entry. Already there: 1." in result.stdout
    assert "purged position" in result.stdout


@on_sqlite
@pytest.mark.parametrize("layout", [None, 2, "lines"])
async def test_a_dump_of_django_auditlog_becomes_entries(audit, store, layout):
    tags = {"type": "m2m", "operation": "add", "objects": ["Sale"]}
    records = [
        dumped(1, action=0, changes={"name": ["None", "Teapot"], "password": ["None", "hunter2"]}),
        dumped(2, changes='{"name": ["Teapot", "None"]}', actor=["ann"], content_type=["shop", "product"]),
        dumped(
            3, changes={"tags": tags}, actor_email="ann@example.com", serialized_data={"token": "hunter2"}
        ),
        dumped(4, action=3, changes=None, content_type=8),
        {"model": "contenttypes.contenttype", "pk": 7, "fields": {"app_label": "shop", "model": "product"}},
    ]
    data = "\n".join(map(json.dumps, records)) if layout == "lines" else json.dumps(records, indent=layout)
    assert "--content-type 8=NAME" in (await audit("import", "-", input=data, exits=1)).stderr
    names = ("--content-type", "shop.product=Product", "--content-type", "8=Order")
    await audit("import", "-", *names, input=data)
    assert "Already there: 4" in (await audit("import", "-", *names, input=data)).stdout
    read, m2m, update, create = entries = await imported(store)
    assert [e.model_name for e in entries] == ["Order", "Product", "Product", "Product"]
    assert (create.action, create.actor_id, create.record_id, create.ip_address) == (
        "create",
        "3",
        "42",
        "192.0.2.1",
    )
    assert create.changes["name"] == {"old": None, "new": "Teapot"}
    assert (update.actor_id, update.changes["name"]["new"]) == ("ann", "None")
    assert (m2m.metadata["other_changes"], m2m.actor_email, read.action) == (
        {"tags": tags},
        "ann@example.com",
        "read",
    )
    assert "hunter2" not in str(entries)


@on_sqlite
async def test_secrets_inside_a_django_json_field_are_masked(audit, store):
    changes = {"settings": ['{"api_key": "hunter2", "size": 1}', "None"], "name": ["[old] pot", "{new"]}
    await audit("import", "-", "--content-type", "7=Product", input=json.dumps([dumped(1, changes=changes)]))
    [entry] = await imported(store)
    assert entry.changes["settings"]["old"] == {"api_key": "***", "size": 1}
    assert entry.changes["name"] == {"old": "[old] pot", "new": "{new"}


@on_sqlite
async def test_a_bad_record_in_a_dump_of_one_line_is_named_by_its_key(audit):
    data = json.dumps([dumped(1), dumped(2, action=9)])
    result = await audit("import", "-", "--content-type", "7=Product", input=data, exits=1)
    assert "line 1: pk 2: action must be" in result.stderr


async def import_dump(audit, store, *changed):
    """The entries of a dump that has a record for each of `changed`, in that order."""
    records = [dumped(pk, **fields) for pk, fields in enumerate(changed)]
    await audit("import", "-", "--content-type", "7=Product", input=json.dumps(records))
    return (await imported(store))[::-1]


async def test_secrets_in_a_json_field_as_python_prints_it_are_masked(audit, store):
    logged = {
        "{'token': 'hunter2', 'on': True}": {"token": "***", "on": True},
        "[{'a': {'password': 'hunter2'}}]": [{"a": {"password": "***"}}],
        "{'token': 'hunter2', 'price': Decimal('1')}": "***",
        "OrderedDict([('token', 'hunter2')])": "***",
        '{"token": "hunter2", "cut': "***",
        "{'size': 1}": "{'size': 1}",
    }
    records = ({"changes": json.dumps({"data": ["None", text]}), "additional_data": text} for text in logged)
    entries = await import_dump(audit, store, *records)
    assert [entry.changes["data"]["new"] for entry in entries] == list(logged.values())
    assert [entry.metadata["additional_data"] for entry in entries] == list(logged.values())


async def test_changes_that_are_prose_or_a_list_go_to_the_metadata(audit, store):
    alone, beside, listed = await import_dump(
        audit,
        store,
        {"changes": None, "changes_text": "Approved by phone"},
        {"changes": {"name": ["a", "b"]}, "changes_text": "Renamed"},
        {"changes": [["name", "a", "b"], {"field": "password", "new": "hunter2"}]},
    )
    assert (alone.changes, alone.metadata["changes_text"]) == (None, "Approved by phone")
    assert (list(beside.changes), beside.metadata["changes_text"]) == (["name"], "Renamed")
    assert (listed.changes, listed.metadata["other_changes"]) == (None, [["name", "a", "b"], "***"])


@on_sqlite
async def test_an_action_may_be_a_number_in_quotes(audit, store):
    entries = await import_dump(audit, store, {"action": "0"}, {"action": "2"})
    assert [entry.action for entry in entries] == ["create", "delete"]


@on_sqlite
async def test_a_file_that_cannot_be_read_is_refused_with_its_format_or_its_damage(audit):
    for data, cause in (
        (b'<?xml version="1.0"?>\n<django-objects version="1.0">\n', "this is XML"),
        (gzip.compress(b"- model: auditlog.logentry\n  pk: 1\n"), "this is YAML"),
        (b"PK\3\4\xff", "compressed with zip"),
        (SAVED["bz2"][:20] + bytes(99), "damaged"),
        (SAVED["xz"][:20] + bytes(99), "damaged"),
    ):
        assert cause in (await audit("import", "-", input=data, exits=1)).stderr
