"""An entry made as someone else names both people."""

from dataclasses import dataclass
from uuid import UUID

import pytest

from litestar_audit import AuditEntry, audit_context
from tests.web.harness import BASE, client_for, read, records

HOSTILE = '<img src=x onerror=alert(1)> "{{7*7}}" -actor:1'
CUSTOMER = {"actor_id": 1, "actor_email": "bob@example.com"}


@dataclass
class Staff:
    id: int
    email: str


def edit(record_id=1, **fields):
    changes = {"price": {"old": 1, "new": 2}}
    return AuditEntry("update", model_name="Product", record_id=record_id, changes=changes, **fields)


async def test_any_value_is_shown_and_its_link_finds_just_its_entries(memory_repository):
    named = [
        ("staff-7", "staff-7"),
        ("staff-70", "staff-70"),
        (0, "User 0"),
        (UUID(int=5), f"User {UUID(int=5)}"),
        ("ann@example.com", "ann@example.com"),
        (Staff(8, "cat@example.com"), "cat@example.com"),
        ((9, "dan@example.com"), "dan@example.com"),
        ({"username": "eve"}, "eve"),
        (HOSTILE, HOSTILE),
    ]
    unnamed, nobody = [True, "***", {"role": "support"}, [1, 2, 3]], [None, False, "", {}]
    for number, value in enumerate([*(value for value, _ in named), *unnamed, *nobody]):
        with audit_context(impersonator=value, **CUSTOMER):
            await memory_repository.log(edit(number))
    client = client_for(memory_repository)
    page = await read(client)
    names = [*(name for _, name in named), *["Someone else"] * len(unnamed)]
    expected = [f"{name}, acting as bob@example.com" for name in names] + ["bob@example.com"] * len(nobody)
    assert page.texts(".who")[::-1] == expected
    assert not page.all("img")
    for number, (_, name) in enumerate(named):
        assert records(await read(client, page.link(name))) == [str(number)]
    assert len(records(await read(client, q="impersonator:*"))) == len(names)
    assert len(records(await read(client, q="-impersonator:*"))) == len(nobody)


@pytest.mark.only("sqlite")
async def test_every_page_names_both_and_never_blames_the_actor_for_an_erased_impersonator(store):
    with audit_context(impersonator="ann@example.com", **CUSTOMER):
        await store.log(edit(id="e"))
        await store.log(AuditEntry("export", outcome="denied"))
    client, record = client_for(store), "model_name=Product&record_id=1"
    paths = ["", "/entries/e", f"/history?{record}"]
    for path in (*paths, "/overview", f"/compare?{record}"):
        assert "ann@example.com, acting as bob@example.com" in (await read(client, BASE + path)).text, path

    await store.erase_actor(actor_email="ann@example.com")
    for path in paths:
        assert "Someone erased, acting as bob@example.com" in (await read(client, BASE + path)).text, path
    await store.erase_record("Product", 1)
    assert "acting as" not in (await read(client, f"{BASE}/entries/e")).text
