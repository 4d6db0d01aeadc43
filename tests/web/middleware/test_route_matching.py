from dataclasses import asdict

import pytest
from litestar import Litestar, Response, Router, asgi, delete, get, post, route
from litestar.config.compression import CompressionConfig
from litestar.middleware import DefineMiddleware
from litestar.params import FromPath
from litestar.response import Redirect

from litestar_audit import AuditConfigError, AuditMiddleware, AuditMiddlewareConfig
from tests.support.apps import running

MODELS = "/admin/api/models"


def told(memory_repository):
    return [(entry.action, entry.model_name, entry.record_id) for entry in memory_repository.entries]


def test_the_defaults_are_those_of_litestar_admin():
    assert list(asdict(AuditMiddlewareConfig()).items())[:6] == [
        ("log_reads", False),
        ("log_successful_only", True),
        ("log_path_patterns", [r"/admin/api/models/.*"]),
        ("exclude_path_patterns", [r".*schema$"]),
        ("include_request_body", False),
        ("max_body_size", 10240),
    ]


@pytest.mark.parametrize(
    ("method", "path", "expected"),
    [
        ("POST", f"{MODELS}/User", [("create", "User", "77")]),
        ("PUT", f"{MODELS}/User/42", [("update", "User", "42")]),
        ("PATCH", f"{MODELS}/User/007/", [("update", "User", "007")]),
        ("DELETE", f"{MODELS}/User/42", [("delete", "User", "42")]),
        ("POST", f"{MODELS}/User/bulk/delete", [("bulk_delete", "User", None)]),
        ("DELETE", f"{MODELS}/User/bulk", [("bulk_delete", "User", None)]),
        ("POST", f"{MODELS}/User/bulk/activate", [("bulk_action", "User", None)]),
        ("GET", f"{MODELS}/User/export", [("export", "User", None)]),
        ("POST", f"{MODELS}/bulk_order", [("create", "bulk_order", "77")]),
        ("DELETE", f"{MODELS}/BulkDiscount/3", [("delete", "BulkDiscount", "3")]),
        ("DELETE", "//admin//api/models/User/42", [("delete", "User", "42")]),
        ("DELETE", f"{MODELS}/Page/tax-schema", [("delete", "Page", "tax-schema")]),
        ("GET", f"{MODELS}/User/42", []),
        ("GET", f"{MODELS}/exports", []),
        ("POST", f"{MODELS}/User/schema", []),
        ("POST", "/shop/basket", []),
    ],
)
async def test_the_method_and_the_path_give_the_action_and_the_target(
    make_app, memory_repository, method, path, expected
):
    async with running(make_app()) as client:
        assert (await client.request(method, f"http://testserver{path}")).status_code == 200
    assert told(memory_repository) == expected


async def test_log_reads_records_get_but_never_head_or_options(make_app, memory_repository):
    async with running(make_app(log_reads=True)) as client:
        for method in ("GET", "HEAD", "OPTIONS"):
            await client.request(method, f"{MODELS}/User/42")
    assert told(memory_repository) == [("read", "User", "42")]


async def test_named_groups_give_the_model_and_the_record(make_app, memory_repository):
    patterns = [r"^/shop/(?P<model>\w+)(/(?P<record_id>\d+))?$"]
    async with running(make_app(log_path_patterns=patterns, exclude_path_patterns=["/basket"])) as client:
        for path in ("/shop/order/5", "/shop/basket/5", f"{MODELS}/User/1"):
            await client.delete(path)
    assert told(memory_repository) == [("delete", "order", "5")]


async def test_opt_names_the_action_and_the_target_and_opts_in_or_out(make_app, memory_repository):
    @get("/{key:int}")
    async def read(key: FromPath[int]) -> None: ...

    @delete("/{key:str}")
    async def remove(key: FromPath[str]) -> None: ...

    @post("/{key:int}/approve", audit_action="invoice.approved", audit_record="key")
    async def approve(key: FromPath[int]) -> None: ...

    @post("/preview", audit=False)
    async def preview() -> None: ...

    @get("/logout", audit_action="logout")
    async def logout() -> Redirect:
        return Redirect("/")

    @post("/ping", opt={"audit": True})
    async def ping() -> None: ...

    invoices = Router(
        "/invoices", route_handlers=[read, remove, approve, preview], opt={"audit_model": "Invoice"}
    )
    async with running(make_app(invoices, logout, ping)) as client:
        for request in ("GET /invoices/1", "DELETE /invoices/bulk", "POST /invoices/3/approve"):
            await client.request(*request.split())
        for request in ("POST /invoices/preview", "OPTIONS /invoices/3", "GET /logout", "POST /ping"):
            await client.request(*request.split())
    assert told(memory_repository) == [
        ("delete", "Invoice", "bulk"),
        ("invoice.approved", "Invoice", "3"),
        ("logout", None, None),
        ("create", None, None),
    ]


async def test_a_wrong_opt_stops_the_app_at_start_up(make_app):
    @post("/login", audit="login")
    async def login() -> None: ...

    with pytest.RaisesGroup(pytest.RaisesExc(AuditConfigError, match="audit_action"), allow_unwrapped=True):
        async with running(make_app(login)):
            pass


@pytest.mark.parametrize(
    ("content", "headers", "expected"),
    [
        ([{"id": "a1"}], {}, "a1"),
        ({"data": {"user_id": 5}}, {}, "5"),
        ({"id": 9, "padding": "x" * 5000}, {}, "9"),
        ("done", {"location": "/users/a%20b/"}, "a b"),
        ([{"id": 1}, {"id": 2}], {}, None),
    ],
)
async def test_a_created_id_comes_from_the_response_even_compressed(
    make_app, memory_repository, content, headers, expected
):
    @post(f"{MODELS}/User")
    async def create() -> Response[object]:
        return Response(content, headers=headers)

    async with running(make_app(create, app={"compression_config": CompressionConfig("gzip")})) as client:
        await client.post(f"{MODELS}/User")
    assert told(memory_repository) == [("create", "User", expected)]


async def test_a_mounted_app_behind_a_root_path_is_recorded_under_its_whole_path(make_app, memory_repository):
    @asgi("/api", is_mount=True, copy_scope=True)
    async def mounted(scope: dict, receive: object, send: object) -> None:
        await send({"type": "http.response.start", "status": 204, "headers": []})
        await send({"type": "http.response.body", "body": b""})

    async with running(make_app(Router("/admin", route_handlers=[mounted])), root_path="/proxy") as client:
        await client.delete(f"/proxy{MODELS}/User/42")
    assert (told(memory_repository), memory_repository.entries[0].metadata["path"]) == (
        [("delete", "User", "42")],
        f"{MODELS}/User/42",
    )


async def test_the_middleware_works_without_the_plugin_and_twice_over_gives_one_entry(memory_repository):
    @delete(f"{MODELS}/User/1")
    async def remove() -> None: ...

    middleware = [DefineMiddleware(AuditMiddleware, logger=memory_repository, config=AuditMiddlewareConfig())]
    app = Litestar([Router("/", route_handlers=[remove], middleware=middleware)], middleware=middleware)
    async with running(app) as client:
        await client.delete(f"{MODELS}/User/1")
    assert told(memory_repository) == [("delete", "User", "1")]


@pytest.mark.parametrize(
    "wrong",
    [
        {"log_path_patterns": "/admin"},
        {"exclude_path_patterns": ["("]},
        {"trusted_proxies": ["proxy.example.com"]},
        {"max_body_size": -1},
    ],
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(AuditConfigError, match=next(iter(wrong))):
        AuditMiddlewareConfig(**wrong)


@pytest.mark.parametrize(
    ("template", "request_line", "expected"),
    [
        ("{model:str}/records", "POST Product/records", ("create", "77")),
        ("{model:str}/records/{key:int}", "PUT Product/records/7", ("update", "7")),
        ("{model:str}/records/{key:str}", "PUT Product/records/records", ("update", "records")),
        ("{model:str}/records/{key:str}", "DELETE Product/records/bulk", ("delete", "bulk")),
        ("{model:str}/records/bulk-delete", "POST Product/records/bulk-delete", ("bulk_delete", None)),
        ("{rest:path}", "POST Product/records", ("create", "77")),
        ("{rest:path}", "DELETE Product/records/7", ("delete", "7")),
        ("{rest:path}", "GET Product/7/export", ("export", "7")),
        ("Product/{key:str}", "PUT Product/records", ("update", "records")),
        ("Product/items/{item_id:int}", "PUT Product/items/7", ("update", "7")),
        ("Product/actions/{name:str}", "PUT Product/actions/publish", ("update", None)),
        ("Product/import", "PUT Product/import", ("update", None)),
        ("Product/42", "PUT Product/42", ("update", "42")),
    ],
)
async def test_a_fixed_word_of_the_route_is_not_an_id(
    make_app, memory_repository, template, request_line, expected
):
    method, path = request_line.split()

    @route(f"{MODELS}/{template}", http_method=method, status_code=200)
    async def answer() -> dict[str, int]:
        return {"id": 77}

    async with running(make_app(answer)) as client:
        await client.request(method, f"{MODELS}/{path}")
    assert told(memory_repository) == [(expected[0], "Product", expected[1])]


@pytest.mark.parametrize(
    ("type_", "secret"), [("uuid", "AB" * 16), ("path", "abab/cdcd"), ("int", "00424242")]
)
async def test_a_secret_parameter_is_no_record_id_however_it_is_spelled(
    make_app, memory_repository, type_, secret
):
    @delete(f"{MODELS}/Invitation/{{token:{type_}}}")
    async def revoke() -> None: ...

    async with running(make_app(revoke)) as client:
        await client.delete(f"{MODELS}/Invitation/{secret}")
    assert told(memory_repository) == [("delete", "Invitation", "***")]
