import asyncio
from datetime import UTC, datetime, timedelta

import pytest
import schemathesis
from hypothesis import given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from litestar_audit import AuditEntry, AuditQueryFilters
from litestar_audit.core.filter_parsing import FILTER_PARAMETERS
from tests.web.harness import BASE, ThreeMethods, app_of, client_for, client_of, pages

API = f"{BASE}/api"
ACTIVITY = "/admin/api/dashboard/activity"
MOMENT = datetime(2024, 1, 15, 14, 30, tzinfo=UTC)
EMAIL_CHANGE = {"email": {"old": "old@example.com", "new": "new@example.com"}}
RECORD = {"model_name": "User", "record_id": 42}


def email_change(**fields):
    return AuditEntry(
        "update", timestamp=MOMENT, actor_email="admin@example.com", changes=EMAIL_CHANGE, **RECORD, **fields
    )


async def test_activity_has_exactly_the_shape_that_litestar_admin_gives(any_repository):
    await any_repository.log(AuditEntry("logout", timestamp=MOMENT - timedelta(days=1)))
    await any_repository.log(email_change())
    assert (await client_for(any_repository).get(ACTIVITY)).json() == [
        {
            "action": "update",
            "model": "User",
            "record_id": "42",
            "timestamp": "2024-01-15T14:30:00Z",
            "user": "admin@example.com",
            "details": EMAIL_CHANGE,
        },
        {
            "action": "logout",
            "model": "System",
            "record_id": None,
            "timestamp": "2024-01-14T14:30:00Z",
            "user": None,
            "details": {},
        },
    ]


@pytest.mark.parametrize(
    ("query", "count"),
    [("", 50), ("limit=55", 55), ("model_name=Odd", 30), ("model_name=Odd&record_id=3", 1)],
)
async def test_activity_is_limited_and_filtered(memory_repository, query, count):
    for number in range(60):
        await memory_repository.log(
            AuditEntry("update", model_name="Odd" if number % 2 else "Even", record_id=number // 2)
        )
    assert len((await client_for(memory_repository).get(f"{ACTIVITY}?{query}")).json()) == count


@pytest.mark.parametrize("url", [ACTIVITY, f"{API}/entries"])
@pytest.mark.parametrize("limit", ["0", "1001", "many"])
async def test_a_limit_out_of_range_is_refused_and_not_adjusted(memory_repository, url, limit):
    response = await client_for(memory_repository).get(url, params={"limit": limit})
    assert (response.status_code, response.json()["detail"]) == (
        400,
        "limit: must be a whole number from 1 to 1000.",
    )


@pytest.mark.parametrize(
    ("url", "has_key"),
    [
        (f"{API}/entries?", True),
        (f"{API}/count?", True),
        (f"{API}/history?model_name=User&record_id=42&", True),
        (f"{API}/summary?", False),
        (f"{ACTIVITY}?", False),
        (f"{BASE}/export?", False),
    ],
)
async def test_the_answer_names_the_parameters_that_were_ignored(memory_repository, url, has_key):
    await memory_repository.log(email_change())
    client = client_for(memory_repository)
    response = await client.get(f"{url}actor=7&%C3%A9%0D%0A=1&blank=")
    assert (response.status_code, response.headers["x-ignored-parameters"]) == (200, "actor, %C3%A9%0D%0A")
    if has_key:
        assert response.json()["ignored_parameters"] == ["actor", "é\r\n"]
    plain = await client.get(url)
    assert "ignored" not in f"{plain.headers} {plain.text}"


async def test_a_value_that_a_later_one_replaces_is_named(memory_repository):
    answer = (await client_for(memory_repository).get(f"{API}/count?action=create&action=delete")).json()
    assert answer == {"count": 0, "ignored_parameters": ["action=create"]}


@pytest.mark.parametrize(
    ("query", "suggestions"),
    [
        ("entries?model_name=user", {"model_name": "User"}),
        ("count?model_name=users&action=updated", {"action": "update", "model_name": "User"}),
        ("history?model_name=USER&record_id=42", {"model_name": "User"}),
        ("entries?model_name=User&record_id=43", None),
        ("entries?model_name=Invoice&action=bulk_delete", None),
    ],
)
async def test_an_empty_result_suggests_the_name_that_was_meant(memory_repository, query, suggestions):
    for repository in (memory_repository, ThreeMethods()):
        await repository.log(email_change())
        assert (await client_for(repository).get(f"{API}/{query}")).json().get("suggestions") == suggestions


async def test_entries_are_paged_by_cursor_and_counted(any_repository):
    for number in range(5):
        await any_repository.log(AuditEntry("update", timestamp=MOMENT, record_id=number))
    await any_repository.log(AuditEntry("delete"))
    client, found, query = client_for(any_repository), [], {"action": "update", "limit": 2, "cursor": ""}
    while query["cursor"] is not None:
        page = (await client.get(f"{API}/entries", params=query)).json()
        assert page.keys() == {"items", "next_cursor"}
        found += page["items"]
        query["cursor"] = page["next_cursor"]
    assert found == [
        entry.to_dict() for entry in await any_repository.query(AuditQueryFilters(action="update"))
    ]
    assert (await client.get(f"{API}/count?action=update&limit=1")).json() == {"count": 5}


@pytest.mark.parametrize(("entry_id", "path"), [("plain", "plain"), ("a/b ?", "a%2Fb%20%3F")])
async def test_one_entry_is_its_dict(memory_repository, entry_id, path):
    await memory_repository.log(email_change(id=entry_id, metadata={"big": 2**70}))
    assert (
        await client_for(memory_repository).get(f"{API}/entries/{path}")
    ).json() == memory_repository.entries[0].to_dict()
    assert (await client_for(memory_repository).get(f"{API}/entries/missing")).json()["status_code"] == 404


async def test_the_summary_is_the_stores(memory_repository):
    await memory_repository.log(email_change())
    assert (await client_for(memory_repository).get(f"{API}/summary?days=2&last_day=2024-01-15")).json() == {
        "first_day": "2024-01-14",
        "last_day": "2024-01-15",
        "total": 1,
        "by_day": [{"day": "2024-01-15", "action": "update", "count": 1}],
        "by_model": [{"model_name": "User", "action": "update", "count": 1}],
        "top_actors": [{"actor_id": None, "actor_email": "admin@example.com", "count": 1}],
    }
    assert (await client_for(ThreeMethods()).get(f"{API}/summary")).status_code == 404


async def test_history_has_the_entries_and_the_state(any_repository):
    changes = {"email": {"old": None, "new": "old@example.com"}}
    await any_repository.log(
        AuditEntry("create", id="born", timestamp=MOMENT - timedelta(days=2), changes=changes, **RECORD)
    )
    await any_repository.log(email_change())
    for query, email in [({}, "new"), ({"at": "2024-01-14"}, "old"), ({"entry_id": "born"}, "old")]:
        answer = (await client_for(any_repository).get(f"{API}/history", params={**RECORD, **query})).json()
        assert [item["action"] for item in answer["items"]] == ["update", "create"]
        values = {"email": f"{email}@example.com"}
        assert answer["state"] == {
            "exists": True,
            "values": values,
            "unknown": [],
            "complete": True,
            "soft_deleted": None,
        }


async def test_the_hosts_openapi_document_has_the_api_and_not_the_pages(memory_repository):
    document = (await client_of(app_of(pages(memory_repository))).get("/schema/openapi.json")).json()
    ours = ("entries", "entries/{entry_id}", "compare", "count", "summary", "history")
    assert document["paths"].keys() == {ACTIVITY, *(f"{API}/{path}" for path in ours)}
    parameters = {
        item["name"]: item["schema"] for item in document["paths"][f"{API}/entries"]["get"]["parameters"]
    }
    assert parameters.keys() == {*FILTER_PARAMETERS, "limit", "offset", "cursor"}
    assert parameters["limit"]["maximum"] == 1000
    item = email_change(tenant_id="acme").to_dict()
    assert document["components"]["schemas"]["AuditItem"]["properties"].keys() == item.keys()
    schemas = document["components"]["schemas"]
    assert set(schemas["AuditItem"]["required"]) == item.keys() - {"tenant_id"}
    assert "Left out" in schemas["AuditItem"]["properties"]["tenant_id"]["description"]
    assert "#/components/schemas/AuditChange" in str(schemas["AuditItem"]["properties"]["changes"])
    assert schemas["AuditChange"]["properties"].keys() == {"new", "old"}
    assert schemas["AuditEntryNames"]["required"] == ["new", "old", "record"]


@pytest.mark.long
def test_generated_requests_get_documented_answers_and_no_500(memory_repository):
    asyncio.run(memory_repository.log(email_change(id="0")))
    app = app_of(pages(memory_repository))
    schema = schemathesis.openapi.from_dict(app.openapi_schema.to_schema())
    checks = [not_a_server_error, status_code_conformance, response_schema_conformance]
    operations = [result.ok() for result in schema.get_all_operations()]
    assert len(operations) == 7

    for operation in operations:
        # Any text is a valid entry id, so that route has no invalid requests.
        modes = [GenerationMode.POSITIVE] if "{" in operation.path else GenerationMode

        @settings(max_examples=40)
        @given(st.one_of(operation.as_strategy(generation_mode=mode) for mode in modes))
        def check(case):
            request = client_of(app).get(case.formatted_path, params=case.query)
            case.validate_response(asyncio.run(request), checks=checks)

        check()
