"""Links, API clients and overriding templates that were written against a release keep working."""

import csv
import tomllib
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path

import pytest
from jinja2 import Environment, nodes

from litestar_audit import AuditEntry
from tests.release import signatures
from tests.release.host import ADMIN, CSV_COLUMNS, ENTRY_KEYS, LATER_KEYS, RELEASES, app_with
from tests.support.apps import running

pytestmark = pytest.mark.only("sqlite")

BASE = "/admin/audit"
HISTORY = "history?model_name=Product&record_id=42"
PERIOD = "days=1&last_day=2025-03-05"
ENTRY = dict.fromkeys(ENTRY_KEYS)
# The keys of each answer. A list stands for its items.
API = {
    f"{BASE}/api/entries": {"items": [ENTRY], "next_cursor": None},
    f"{BASE}/api/entries/changed": ENTRY,
    f"{BASE}/api/count": {"count": None},
    f"{BASE}/api/summary?{PERIOD}": {
        **dict.fromkeys(["first_day", "last_day", "total"]),
        "by_day": [dict.fromkeys(["day", "action", "count"])],
        "by_model": [dict.fromkeys(["model_name", "action", "count"])],
        "top_actors": [dict.fromkeys(["actor_id", "actor_email", "count"])],
    },
    f"{BASE}/api/{HISTORY}": {
        "items": [ENTRY],
        "next_cursor": None,
        "state": dict.fromkeys(["exists", "values", "unknown", "complete"]),
    },
    "/admin/api/dashboard/activity": [
        dict.fromkeys(["action", "model", "record_id", "timestamp", "user", "details"])
    ],
    f"{BASE}/api/entries?limit=x": {
        **dict.fromkeys(["status_code", "detail"]),
        "extra": [dict.fromkeys(["key", "message", "source"])],
    },
}
MEDIA_TYPES = {
    "": "text/html",
    "/entries/changed": "text/html",
    "/entries?id=changed": "text/html",
    "/history": "text/html",
    f"/{HISTORY}": "text/html",
    "/overview": "text/html",
    "/compare?model_name=Product&record_id=42&from=changed": "text/html",
    "/export?format=csv": "text/csv",
    "/export?format=jsonl": "application/x-ndjson",
    "/static/audit.css": "text/css",
    "/static/audit.js": "text/javascript",
    "/static/icon.svg": "image/svg+xml",
}
TEMPLATES = [
    pytest.param(name, template, id=f"{release}-{name}")
    for release in RELEASES
    for name, template in tomllib.loads(
        Path(__file__).with_name(f"templates-{release}.toml").read_text()
    ).items()
]


@pytest.fixture
async def log(store):
    shared = {"timestamp": datetime(2025, 3, 5, tzinfo=UTC), "request_id": "request", "actor_id": 7}
    changes = {"name": {"old": "Mug", "new": "Cup"}}
    record = {"model_name": "Product", "record_id": 42, "actor_email": "a@example.com", "ip_address": "::1"}
    await store.log(AuditEntry("update", "changed", changes=changes, **record, **shared))
    await store.log(AuditEntry("login", "denied", outcome="denied", **shared))
    await store.seal()
    return store


def cut_to(shape, answer):
    """The shape of `answer`, without the keys that `shape` lacks."""
    if isinstance(shape, list):
        return [cut_to(shape[0], item) for item in answer[:1]]
    return shape and {key: cut_to(shape[key], value) for key, value in answer.items() if key in shape}


async def test_every_route_answers_a_get_with_the_same_keys_and_columns(log):
    app = app_with(repository=log)
    assert app.route_reverse("litestar_audit.list") == BASE
    async with running(app) as client:
        for url, shape in API.items():
            assert cut_to(shape, (await client.get(url)).json()) == shape, url
        for path, media_type in MEDIA_TYPES.items():
            response = await client.get(BASE + path)
            assert response.status_code == 200, path
            assert response.headers["content-type"].partition(";")[0] == media_type, path
        exported = await client.get(f"{BASE}/export?format=csv&entry_id=changed")
    [row] = csv.DictReader(exported.content.decode("utf-8-sig").splitlines())
    columns = CSV_COLUMNS + LATER_KEYS["0.2.0"]
    assert list(row)[: len(columns)] == columns
    assert (row["id"], row["outcome"], row["record_id"]) == ("changed", "success", "42")


async def test_every_query_parameter_still_narrows_the_answer(log):
    one_of_two = """action=update outcome=denied actor_email=A@ model_name=Product record_id=42 ip_address=::1
        entry_id=changed limit=1 offset=1 q=Mug search=Cup changed_field=name old_value=Mug new_value=Cup"""
    neither = """actor_id=8 request_id=other start_date=2025-03-06 end_date=2025-03-04 range=7d
        end_date=2025-03-05T01:00&tz=Asia/Tokyo tenant_id=acme"""
    async with running(app_with(repository=log)) as client:
        cursor = (await client.get(f"{BASE}/api/entries?limit=1")).json()["next_cursor"]
        for queries, count in ((f"{one_of_two} cursor={cursor}", 1), (neither, 0)):
            for query in queries.split():
                assert len((await client.get(f"{BASE}/api/entries?{query}")).json()["items"]) == count, query


@pytest.mark.parametrize(("name", "released"), TEMPLATES)
def test_a_template_keeps_its_name_its_blocks_and_its_macros(name, released):
    [marker] = Path(files("litestar_audit")).rglob("refused.html")
    tree = Environment().parse(marker.with_name(name).read_text("utf-8"))
    assert set(released.get("blocks", ())) <= {block.name for block in tree.find_all(nodes.Block)}
    macros = {macro.name: signatures.of_macro(macro) for macro in tree.find_all(nodes.Macro)}
    for call in released.get("macros", ()):
        macro, bracket, parameters = call.partition("(")
        assert signatures.breaks(signatures.parse(bracket + parameters), macros[macro]) == [], macro


@pytest.mark.parametrize(("name", "released"), [case for case in TEMPLATES if "context" in case.values[1]])
async def test_an_override_is_used_and_gets_the_same_context(log, tmp_path, name, released):
    expressions = released["context"].split()
    probes = (f"{{% if ({text}) is defined %}}<!-- has {text} -->{{% endif %}}" for text in expressions)
    (tmp_path / name).write_text("".join(probes) + f'{{% extends "builtin/{name}" %}}')
    user = {"id": 2} if name == "refused.html" else ADMIN
    async with running(app_with(user=user, repository=log, template_dir=tmp_path)) as client:
        response = await client.get(BASE + released["url"], headers={"accept": "text/html"})
    assert response.status_code == released.get("status", 200)
    assert [text for text in expressions if f"<!-- has {text} -->" not in response.text] == []
