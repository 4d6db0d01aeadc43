import itertools
import json
import tracemalloc

import pytest
from litestar import post
from litestar.params import FromPath

from litestar_audit import Masking
from litestar_audit.core.text import is_cut
from tests.support.apps import call, running

PATH = "/admin/api/models/User/42"
SECRET = "hunter2"
JSON = {"content-type": "application/json"}
FORM = {"content-type": "application/x-www-form-urlencoded"}


@pytest.fixture
def send(make_app, memory_repository):
    async def send(path=PATH, **sent):
        async with running(make_app(include_request_body=True)) as client:
            request = client.build_request("PUT", path, **sent)
            size = len(request.read())
            response = await client.send(request)
        assert response.status_code != 200 or response.json()["received"] == size
        assert SECRET not in str(memory_repository.entries)
        return memory_repository.entries[-1].metadata

    return send


@pytest.mark.parametrize(
    ("sent", "stored"),
    [
        ({"json": {"a": [{"newPassword": SECRET}], "b": 1}}, {"a": [{"newPassword": "***"}], "b": 1}),
        (
            {"data": {"tag": ["a", "é"], "user[password]": SECRET}},
            {"tag": ["a", "é"], "user[password]": "***"},
        ),
        ({"content": json.dumps({"password": SECRET}), "headers": FORM}, {"password": "***"}),
        (
            {"json": [{"op": "add", "path": "/password", "value": SECRET}]},
            [{"op": "add", "path": "/password", "value": "***"}],
        ),
        ({"json": {"code": SECRET, "zip_code": "1"}}, {"code": "***", "zip_code": "1"}),
        ({"json": {"mfa": {"code": SECRET}, "a": {"smsCode": 1}}}, {"mfa": "***", "a": {"smsCode": "***"}}),
        (
            {"data": {"form[code]": SECRET, "backup_codes[]": SECRET}},
            {"form[code]": "***", "backup_codes[]": "***"},
        ),
        ({"json": [{"name": "code", "value": SECRET}]}, [{"name": "code", "value": "***"}]),
        (
            {"json": {"a": f"/back?code={SECRET}", "b": json.dumps({"code": SECRET}), "c": "Error code: 5"}},
            {"a": "***", "b": "***", "c": "Error code: 5"},
        ),
        ({"json": {"inner": json.dumps({"token": SECRET})}}, {"inner": "***"}),
        ({"json": {"dsn": f"postgresql://app:{SECRET}@db/shop"}}, {"dsn": "***"}),
        ({"json": {"headers": [["Authorization", SECRET]]}}, {"headers": [["Authorization", "***"]]}),
        (
            {"data": {"title": "é", "api_key": SECRET}, "files": {"scan": ("a.txt", SECRET.encode())}},
            {"title": "é", "api_key": "***", "scan": {"filename": "a.txt", "type": "text/plain", "bytes": 7}},
        ),
    ],
)
async def test_a_body_is_stored_masked_and_the_handler_gets_all_of_it(send, sent, stored):
    assert (await send(**sent))["request_body"] == stored


@pytest.mark.parametrize(
    ("content", "headers", "reason"),
    [
        (json.dumps({"note": SECRET * 5000}), JSON, "larger than max_body_size"),
        (f'{{"password": "{SECRET}', JSON, "not well formed"),
        ("[" * 10_000, JSON, "not well formed"),
        (f'"{SECRET}"', JSON, "not a JSON object"),
        (f"<password>{SECRET}</password>", {"content-type": "text/xml"}, "not a JSON object"),
        (SECRET, {"content-type": "multipart/form-data; boundary=x"}, "not well formed"),
        (SECRET, FORM, "not well formed"),
    ],
    ids=range(7),
)
async def test_a_body_that_cannot_be_masked_is_described(send, content, headers, reason):
    metadata = await send(content=content, headers=headers)
    assert "request_body" not in metadata
    assert metadata["request_body_omitted"]["reason"].startswith(reason)


async def test_the_body_of_a_refused_request_is_recorded_though_nobody_read_it(make_app, memory_repository):
    async with running(make_app(include_request_body=True, log_successful_only=False)) as client:
        await client.put(PATH, json={"role": "admin"}, headers={"x-answer": "403"})
    assert memory_repository.entries[0].metadata["request_body"] == {"role": "admin"}


async def test_no_body_is_stored_by_default(make_app, memory_repository):
    async with running(make_app()) as client:
        await client.put(PATH, json={"name": "x"})
    assert memory_repository.entries[0].metadata.keys() == {"method", "path", "status_code"}


async def test_secrets_in_the_query_are_masked(send):
    query = f"page=2&access_token={SECRET}&code={SECRET}&next=%2Fa%3Ftoken%3D{SECRET}&a=1;password={SECRET}"
    masked = dict.fromkeys(("access_token", "code", "next", "a"), "***")
    assert (await send(f"{PATH}?{query}"))["query_params"] == {"page": "2", **masked}


async def test_a_secret_in_the_path_is_masked(make_app, memory_repository):
    @post("/reset/{token:str}", audit_action="password_reset_complete", audit_model="User")
    async def reset(token: FromPath[str]) -> None: ...

    async with running(make_app(reset, include_request_body=True)) as client:
        await client.post(f"/reset/{SECRET}", json={"new": SECRET})
    assert memory_repository.entries[0].metadata["path"] == "/reset/***"
    assert SECRET not in str(memory_repository.entries)


@pytest.mark.parametrize(("word", "stored"), [("verify-email", "***"), ("products", "A1")])
async def test_a_code_in_the_path_is_a_secret_only_on_a_route_that_takes_credentials(
    make_app, memory_repository, word, stored
):
    @post(f"/{word}/{{code:str}}", audit_model="Thing")
    async def use(code: FromPath[str]) -> None: ...

    async with running(make_app(use)) as client:
        await client.post(f"/{word}/A1")
    [entry] = memory_repository.entries
    assert (entry.metadata["path"], entry.record_id) == (f"/{word}/{stored}", stored)


async def test_an_exempt_code_is_stored(make_app, memory_repository):
    memory_repository.masking = Masking(exempt=["code"])
    async with running(make_app(include_request_body=True)) as client:
        await client.put(PATH, json={"code": "MUG-1", "sms_code": SECRET})
    assert memory_repository.entries[0].metadata["request_body"] == {"code": "MUG-1", "sms_code": "***"}


async def test_control_characters_and_great_length_change_no_response_and_hide_no_entry(
    make_app, memory_repository
):
    app = make_app(include_request_body=True)
    odd = "a\0\x1b[2J\n\ud800" + "é" * 70_000
    headers = [(b"user-agent", b"\0\xff\x1b" * 9000), (b"content-type", b"application/json")]
    body = json.dumps({odd[:20]: odd[:20], "deep": json.loads("[" * 500 + "]" * 500)}).encode()
    sent = await call(app, "PUT", f"/admin/api/models/{odd}/{odd}", [body], headers, b"\xff=%00&" * 9000)
    assert (sent[0]["status"], json.loads(sent[1]["body"])["received"]) == (200, len(body))
    [entry] = memory_repository.entries
    assert all(map(is_cut, (entry.model_name, entry.record_id, entry.user_agent, entry.metadata["path"])))
    assert entry.metadata["query_params"] == "[not stored: 54000 bytes]"
    assert "nested too deeply" in str(entry.metadata["request_body"]["deep"])


async def test_a_100_mb_body_passes_through_in_little_memory(make_app, memory_repository):
    app = make_app(include_request_body=True)
    await call(app, "PUT", PATH)
    tracemalloc.start()
    sent = await call(app, "PUT", PATH, (bytes(100_000) for _ in itertools.repeat(None, 1000)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert json.loads(sent[1]["body"])["received"] == 100_000_000
    assert memory_repository.entries[1].metadata["request_body_omitted"]["bytes_read"] == 100_000_000
    assert peak < 5_000_000
