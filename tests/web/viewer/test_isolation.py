"""Whatever is added outside a viewer's scope, each of its responses stays the same, byte for byte."""

import os
import random
import re
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import (
    AuditCursor,
    AuditEntry,
    AuditQueryFilters,
    InMemoryAuditRepository,
)
from litestar_audit.repository import bulk_changes, paging
from litestar_audit.web.pages import list_page
from litestar_audit.web.pages.rendering import environment
from tests.support.tracked_models import tracked_models
from tests.support.viewers import PATH, SCHEMA, ReleasedStore, app_with, run, tracks, viewer
from tests.web.harness import client_of

SEEDS = range(int(os.environ.get("VIEWER_SEEDS", "1")))
# The suite has time for one seed, and for one kind of scope on each store. `make test-viewers` runs more.
SCOPES = ["tenant", "actor"] if len(SEEDS) > 1 else ["tenant"]
START = datetime(2026, 3, 1, tzinfo=UTC)
MOMENTS = [START + timedelta(hours=hours) for hours in range(6)]
OUR_ROWS = """
    INSERT INTO product VALUES (1, 'Lamp', 5);
    INSERT INTO customer VALUES (1, 'acme', 'Ann Smith', 'Oslo'), (2, 'acme', 'Bob Smith', 'Rome');
    INSERT INTO customer VALUES (3, 'globex', 'Cy Smith', 'Bern'), (4, 'acme', 'Di Smith', 'Graz');
    INSERT INTO customer VALUES (5, 'acme', 'Ed Smith', 'Linz'), (6, 'globex', 'Flo Smith', 'Riga');
    INSERT INTO sale VALUES (1, 'acme', 'First', 1, 1), (2, 'acme', 'Second', 3, 1);
    UPDATE customer SET city = 'Bergen' WHERE id = 1;
    UPDATE customer SET org = 'globex' WHERE id = 2;
    UPDATE customer SET org = 'acme' WHERE id = 6;
    DELETE FROM customer WHERE id = 4"""
# They point at our rows, change those that we point at or once had, and use an id again.
THEIR_ROWS = """
    UPDATE product SET name = 'Secret lamp', price = 7;
    UPDATE customer SET name = 'Secret Smith', city = 'Secret' WHERE org = 'globex';
    INSERT INTO customer VALUES (4, 'globex', 'Secret heir', 'Secret'), (9, 'globex', 'Smith', 'Secret');
    INSERT INTO sale VALUES (3, 'globex', 'Secret', 1, 1), (4, 'globex', 'Secret', 9, 1);
    DELETE FROM customer WHERE id IN (2, 4);
    WITH RECURSIVE n(i) AS (SELECT 100 UNION ALL SELECT i + 1 FROM n WHERE i < 140)
    INSERT INTO customer SELECT i, 'globex', 'Smith', 'Secret' FROM n"""


def invented(chance, name, count, actors, tenants):
    """Entries whose times, requests, models and record ids are drawn from the same few for everyone."""
    is_ours = name == "ours"
    actions = ["create", "update", "update", "delete", "login", "bulk_delete", "audit.note"]
    for number in range(count):
        actor, old, new = chance.choice(actors), chance.choice("abc"), chance.choice("abc")
        # The last ones make a bulk change, in a request that all share.
        in_bulk = number >= count - 12
        yield AuditEntry(
            "update" if in_bulk else chance.choice(actions + ["secret.done"] * (not is_ours)),
            id=f"{name}-{number}",
            timestamp=chance.choice(MOMENTS),
            actor_id=actors[0] if in_bulk else actor,
            actor_email=None if in_bulk else f"user{actor}@example.com",
            model_name=chance.choice(["Note", "Task", "customer"] + ["Notebook"] * (not is_ours)),
            record_id=chance.choice("123"),
            changes={"name": {"old": f"{name} {old}", "new": f"{name} {new}"}},
            metadata={"note": name},
            outcome="success" if in_bulk else chance.choice(["success", "success", "denied", "failure"]),
            request_id="bulk" if in_bulk else chance.choice(["r1", "r2", None]),
            tenant_id=chance.choice(tenants),
        )


def questions(ours, theirs):
    """Query strings, each of which is put to every route that heeds one of its parameters."""
    cursors = [
        str(AuditCursor.at(entry, newer=newer)) for entry in (ours[0], theirs[0]) for newer in (False, True)
    ]
    records = [("Note", 1), ("Task", 2), ("product", 1), ("sale", 2), ("sale", 3)]
    records += [("customer", number) for number in (1, 2, 3, 4, 6, 9)]
    lists = [
        {"last_day": "2026-03-02", "limit": 5},
        *({"q": q} for q in ("smith", "theirs", "-theirs model:note", "tenant:globex", "actor:user")),
        {"q": "done OR secret.done"},
        {"tenant_id": "globex", "actor_id": 3},
        {"request_id": "bulk"},
        {"model_name": "Notebok", "action": "secret.don"},
        {"q": "nowhere", "format": "jsonl"},
        *({"cursor": cursor, "limit": 4} for cursor in cursors),
    ]
    histories = [
        {"model_name": model, "record_id": number, "from": "2999-01-01"} for model, number in records
    ]
    customer = {"model_name": "customer", "record_id": 1}
    histories += [
        {"model_name": "Note", "record_id": 1, "at": MOMENTS[3].isoformat(), "from": MOMENTS[3].isoformat()},
        {**customer, "q": "-theirs", "from": "2999-01-01"},
        {**customer, "entry_id": theirs[0].id, "from": theirs[0].id},
        {**customer, "cursor": cursors[2], "related_cursor": cursors[3], "from": ours[0].id},
    ]
    entries = [{"id": entry.id} for entry in (ours[0], ours[-1], theirs[0])]
    return {
        r"/history|/compare": histories,
        r"(?<!/api)/entries$|\{": entries,
        r"/overview|/summary|/activity": [{}, lists[0]],
        r"/static/": [{}],
        r"/api/count|/export": lists[:10],
        r"audit$|/api/entries$": lists,
        # A route that is added later is asked everything.
        "": [*lists, *histories, *entries],
    }


async def responses(app, asked):
    found = {}
    async with client_of(app) as client:
        for route in (route for route in app.routes if route.path.startswith(PATH)):
            for query in next(
                queries for pattern, queries in asked.items() if re.search(pattern, route.path)
            ):
                path = re.sub(r"\{.*?\}", query.get("id", "1"), route.path)
                for method in route.methods - {"OPTIONS"}:
                    response = await client.request(method, path, params=query)
                    assert response.status_code < 500, response.text
                    # An export is named after the time at which it was made.
                    headers = {**response.headers, "content-disposition": None}
                    found[f"{method} {response.url}"] = (response.status_code, headers, response.text)
    return found


@pytest.fixture(autouse=True)
def small_and_steady(monkeypatch):
    """A few entries make a bulk change, a search stops after its first stretch, and no time passes."""
    monkeypatch.setattr(bulk_changes, "_FEWEST_IN_A_REQUEST", 8)
    monkeypatch.setattr(paging, "_FIRST_STRETCH", 10)
    monkeypatch.setattr(list_page, "PAGE_SECONDS", 600)
    monkeypatch.setitem(environment(None).filters, "ago", lambda moment: "lately")

    def read_page(repository, filters, seconds):
        return paging.read_page(repository, filters, seconds=0)

    monkeypatch.setattr(list_page, "read_page", read_page)


async def check(repository, by, seed, add_rows=None):
    chance = random.Random(seed)
    if by == "tenant":
        scope = AuditQueryFilters(tenant_id="acme")
        ours = list(invented(chance, "ours", 40, [1, 2], ["acme"]))
        theirs = list(invented(chance, "theirs", 90, [1, 2, 3], ["globex", "Acme", "acme "]))
    else:
        scope = AuditQueryFilters(actor_id=1)
        ours = list(invented(chance, "ours", 40, [1], ["acme", None]))
        theirs = list(invented(chance, "theirs", 90, [3, 11], ["acme", "globex", None]))
    # A cursor names an entry that will be tied with ours.
    theirs[0].timestamp = ours[0].timestamp
    log = repository.log
    for entry in ours:
        await log(entry)

    async def log_nothing(entry):
        assert entry.action == "export"

    # An export would add an entry to the scope.
    repository.log = log_nothing
    app, asked = app_with(repository, viewer(lambda request: scope)), questions(ours, theirs)
    before = await responses(app, asked)
    repository.log = log

    for entry in theirs:
        await log(entry)
    if add_rows:
        add_rows()
        await repository.seal()
    if by == "tenant":
        assert await repository.purge(before=datetime.now(UTC), tenant_id="acme ")

    repository.log = log_nothing
    after = await responses(app, asked)
    for url in before:
        assert after[url] == before[url], url
    shown = "".join(text for _, _, text in after.values())
    assert "ours-0" in shown or ours[0].action == "audit.note"
    return shown


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("store", "by"),
    [
        *((InMemoryAuditRepository, by) for by in ["actor", "tenant"][: len(SCOPES)]),
        *((ReleasedStore, by) for by in SCOPES),
    ],
)
async def test_other_entries_change_no_response(store, by, seed):
    assert "theirs a" not in await check(store(), by, seed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("by", SCOPES)
async def test_other_entries_rows_and_seals_change_no_response(database, by, seed):
    async with tracked_models(database) as models:
        await models.track(SCHEMA, *tracks())
        run(models, OUR_ROWS)
        shown = await check(models.repository, by, seed, lambda: run(models, THEIR_ROWS))
    assert "Secret" not in shown
    assert ("Ann Smith" in shown) == (by == "tenant")
    assert "Cy Smith" not in shown
