import asyncio

import pytest
from litestar import Request, Response, get, post
from litestar.config.csrf import CSRFConfig
from litestar.di import NamedDependency
from litestar.exceptions import HTTPException, NotAuthorizedException
from litestar.response import Stream

from litestar_audit import AuditEntry, AuditRepository, annotate_entry, audit_admin_action
from tests.support.apps import call, eventually, running

PATH = "/admin/api/models/User/42"
ANSWERS = ("200", "303", "401", "403", "404", "422", "500", "crash")


async def test_by_default_only_2xx_is_recorded(make_app, memory_repository):
    async with running(make_app()) as client:
        for answer in ANSWERS:
            await client.put(PATH, headers={"x-answer": answer})
    assert [entry.metadata for entry in memory_repository.entries] == [
        {"method": "PUT", "path": PATH, "status_code": 200}
    ]


async def test_otherwise_refusals_are_denied_and_errors_are_failures(make_app, memory_repository):
    async with running(make_app(log_successful_only=False)) as client:
        for answer in ANSWERS:
            await client.put(PATH, headers={"x-answer": answer})
    assert [entry.outcome for entry in memory_repository.entries] == ["success"] * 2 + ["denied"] * 2 + [
        "failure"
    ] * 4
    assert "sample secret" not in str(memory_repository.entries)


async def test_a_csrf_refusal_is_denied(make_app, memory_repository):
    async with running(
        make_app(log_successful_only=False, app={"csrf_config": CSRFConfig("x" * 32)})
    ) as client:
        assert (await client.put(PATH)).status_code == 403
    assert [entry.outcome for entry in memory_repository.entries] == ["denied"]


@pytest.mark.parametrize(
    "sent",
    [
        {"json": {"email": "ann@example.com", "pw": "hunter2"}},
        {"data": {"username": "ann@example.com", "password": "hunter2"}},
        {"files": {"username": (None, "ann@example.com"), "password": (None, "hunter2")}},
        {"auth": ("ann@example.com", "hunter2")},
    ],
)
@pytest.mark.parametrize("include_request_body", [False, True])
async def test_a_failed_login_has_the_name_tried_and_never_the_password(
    make_app, memory_repository, sent, include_request_body
):
    @post("/login", audit_action="login")
    async def login() -> None:
        raise NotAuthorizedException

    async with running(make_app(login, include_request_body=include_request_body)) as client:
        await client.post("/login", **sent)
    [entry] = memory_repository.entries
    assert (entry.outcome, entry.actor_email) == ("denied", None)
    assert entry.metadata["username_tried"] == "ann@example.com"
    assert "hunter2" not in str(entry)


async def test_a_handler_adds_to_the_entry(make_app, memory_repository):
    @post("/login", audit_action="login")
    async def login(request: Request) -> None:
        annotate_entry(request, actor={"id": 7, "email": "ann@example.com"}, metadata={"mfa": True})
        annotate_entry(request, outcome="failure", metadata={"api_key": "k"}, model_name="User", record_id=7)

    async with running(make_app(login)) as client:
        await client.post("/login")
    [entry] = memory_repository.entries
    assert (entry.actor_id, entry.actor_email, entry.outcome) == ("7", "ann@example.com", "failure")
    assert (entry.record_id, entry.metadata["mfa"], entry.metadata["api_key"]) == ("7", True, "***")


@pytest.mark.parametrize(
    ("action", "model", "others", "total"),
    [
        ("create", "user", 0, 1),
        ("create", "User", 9, 10),
        ("create", "Invoice", 0, 2),
        ("export", "User", 0, 2),
    ],
)
async def test_the_middleware_adds_nothing_to_what_the_handler_logged(
    make_app, memory_repository, action, model, others, total
):
    @post("/admin/api/models/User")
    async def create(request: Request, audit_logger: NamedDependency[AuditRepository]) -> None:
        await audit_logger.log(await audit_admin_action(request, action, model, 1))
        for _ in range(others):
            await audit_logger.log(AuditEntry("create", model_name="Role"))

    async with running(make_app(create)) as client:
        await client.post("/admin/api/models/User", headers={"user-agent": "Sample/1.0"})
        await client.post("/admin/api/models/User", headers={"user-agent": "Sample/1.0"})
    assert len(memory_repository.entries) == 2 * total
    assert len({(e.request_id, e.ip_address, e.user_agent) for e in memory_repository.entries}) == 2


@pytest.mark.parametrize("shape", ["whole", "empty", "stream", "sized stream"])
async def test_the_entry_is_stored_before_the_client_has_the_whole_response(
    make_app, memory_repository, shape
):
    @get("/report", audit_action="export")
    async def report() -> Response:
        if shape.endswith("stream"):
            return Stream(iter([b"ab", b"cd"]), headers={"content-length": "4"} if "sized" in shape else None)
        return Response(b"abcd") if shape == "whole" else Response(None, status_code=204)

    stored = []

    async def note(message):
        stored.append(len(memory_repository.entries))

    await call(make_app(report), "GET", "/report", send=note)
    expected = {"whole": [0, 1], "empty": [1, 1], "stream": [0, 0, 0, 1], "sized stream": [0, 0, 1, 1]}
    assert stored == expected[shape]


async def test_a_streamed_request_reaches_the_handler_chunk_by_chunk(make_app, memory_repository):
    order = []

    def chunks():
        for n in range(4):
            order.append(f"sent {n}")
            yield b"x"

    @post("/upload", audit=True)
    async def upload(request: Request) -> None:
        async for chunk in request.stream():
            order.extend(["read"] if chunk else [])

    await call(make_app(upload, include_request_body=True), "POST", "/upload", chunks())
    assert order.index("read") < order.index("sent 3")
    assert (order.count("read"), len(memory_repository.entries)) == (4, 1)


async def test_an_export_that_breaks_midway_is_recorded(make_app, memory_repository):
    async def rows():
        yield b"some rows"
        raise RuntimeError

    @get("/report", audit_action="export")
    async def report() -> Stream:
        return Stream(rows())

    async with running(make_app(report)) as client:
        await client.get("/report")
    assert [(e.outcome, e.metadata["interrupted"]) for e in memory_repository.entries] == [("failure", True)]


async def test_a_request_that_is_cancelled_after_its_change_is_recorded(make_app, memory_repository):
    changed = asyncio.Event()

    @post("/pay", audit_action="payment")
    async def pay() -> None:
        changed.set()
        await asyncio.Event().wait()

    request = asyncio.create_task(call(make_app(pay), "POST", "/pay"))
    await changed.wait()
    request.cancel()
    with pytest.raises(asyncio.CancelledError):
        await request
    [entry] = await eventually(lambda: memory_repository.entries)
    assert (entry.action, entry.metadata["interrupted"]) == ("payment", True)


@pytest.mark.parametrize("status", [200, 303])
@pytest.mark.parametrize(
    ("error", "only_successes", "expected"),
    [
        (NotAuthorizedException(), True, []),
        (NotAuthorizedException(), False, ["denied"]),
        # An app may raise its own exceptions to answer a success, so these are never left out.
        (LookupError(), True, ["failure"]),
        (HTTPException(status_code=303), True, ["success"]),
    ],
)
async def test_an_error_that_an_exception_handler_answers_politely_is_no_success(
    make_app, memory_repository, status, error, only_successes, expected
):
    @post("/close", audit_action="account.closed")
    async def close() -> None:
        raise error

    handlers = {type(error): lambda request, error: Response("Please log in", status_code=status)}
    app = make_app(close, log_successful_only=only_successes, app={"exception_handlers": handlers})
    async with running(app) as client:
        assert (await client.post("/close")).status_code == status
    assert [entry.outcome for entry in memory_repository.entries] == expected


async def test_a_login_that_the_handler_names_is_treated_as_one(make_app, memory_repository):
    @post("/session", audit=True)
    async def login(request: Request) -> None:
        annotate_entry(request, action="login")
        raise NotAuthorizedException

    async with running(make_app(login, include_request_body=True)) as client:
        await client.post("/session", json={"username": "ann", "pw": "hunter2"})
    [entry] = memory_repository.entries
    assert (entry.action, entry.outcome, entry.metadata["username_tried"]) == ("login", "denied", "ann")
    assert "hunter2" not in str(entry)


async def test_a_handler_may_name_a_class_and_call_its_redirect_a_success(make_app, memory_repository):
    class Invoice: ...

    @post(PATH, status_code=303)
    async def save(request: Request) -> None:
        annotate_entry(request, model_name=Invoice, outcome="success")

    async with running(make_app(save)) as client:
        await client.post(PATH)
    assert [(entry.model_name, entry.outcome) for entry in memory_repository.entries] == [
        ("Invoice", "success")
    ]
