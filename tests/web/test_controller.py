import pytest
from litestar import Router
from litestar.datastructures import CacheControlHeader
from litestar.di import Provide

from litestar_audit import AuditConfigError, AuditEntry
from litestar_audit.web.config import PAGES_KEY, find_option
from tests.web.harness import BASE, FakeAdmin, app_of, client_for, client_of, crawl, pages, read

CHANGE = {"price": {"old": "1", "new": "2"}}


@pytest.mark.parametrize(
    ("path", "outer", "root_path", "base", "activity"),
    [
        (BASE, "/", "", BASE, "/admin"),
        ("/staff/log/", "/", "", "/staff/log", "/staff"),
        ("/audit", "/", "", "/audit", ""),
        ("/", "/", "", "", ""),
        (BASE, "/v1", "", "/v1/admin/audit", "/v1/admin"),
        ("/", "/log", "", "/log", "/log"),
        ("/audit", "/{tenant:str}", "", "/north/audit", "/north"),
        (BASE, "/", "/shop", "/shop/admin/audit", "/shop/admin"),
    ],
)
async def test_every_link_works_wherever_the_pages_are_mounted(
    memory_repository, path, outer, root_path, base, activity
):
    await memory_repository.log(
        AuditEntry("update", id="e", model_name="Product", record_id=1, changes=CHANGE)
    )
    router = Router(outer, route_handlers=[pages(memory_repository, attributes={"path": path})])
    client = client_of(app_of(router), root_path=root_path)
    assert len((await client.get(f"{activity}/api/dashboard/activity")).json()) == 1
    found = {path.removeprefix(base) or "/" for path in await crawl(client, base or "/")}
    assert {"/", "/entries/e", "/history", "/overview", "/export", "/static/audit.css"} <= found


async def test_links_keep_the_prefix_that_a_proxy_has_stripped(memory_repository):
    await memory_repository.log(AuditEntry("update", id="e", model_name="Product", record_id=1))
    client = client_of(app_of(pages(memory_repository), FakeAdmin().mount()), root_path="/shop")
    page = await read(client, f"{BASE}/entries/e")
    assert page.link("Entries") == f"/shop{BASE}"
    assert page.link("Open in admin") == "/shop/admin/#/product/1/"


async def test_the_admins_own_api_still_answers_beside_the_pages(memory_repository):
    client = client_of(app_of(pages(memory_repository), FakeAdmin().mount()))
    assert (await client.get("/admin/api/tables/product/1/")).text == "the admin"
    assert (await client.get("/admin/api/dashboard/activity")).json() == []


def test_the_list_can_be_found_and_the_middleware_is_told_to_skip_every_route(memory_repository):
    app = app_of(pages(memory_repository), openapi_config=None)
    assert app.route_reverse("litestar_audit.list") == BASE
    assert find_option(app, PAGES_KEY) is True
    assert {route.route_handler_map["GET"][0].opt["audit"] for route in app.routes} == {False}


async def test_one_controller_serves_two_apps(memory_repository):
    controller = pages(memory_repository)
    with_admin, without = app_of(controller, FakeAdmin().mount()), app_of(controller)
    assert (await read(client_of(with_admin))).link("Admin") == "/admin/"
    assert (await read(client_of(without))).link("Admin") is None


async def test_the_hosts_own_dependencies_and_caching_do_not_reach_the_pages(memory_repository):
    for number in range(2):
        await memory_repository.log(AuditEntry("update", record_id=number))
    limit = Provide(lambda: 99, sync_to_thread=False)
    app = app_of(
        pages(memory_repository), dependencies={"limit": limit}, cache_control=CacheControlHeader(max_age=60)
    )
    response = await client_of(app).get(f"{BASE}/api/entries?limit=1")
    assert len(response.json()["items"]) == 1
    assert response.headers["cache-control"] == "no-store"


async def test_a_host_overrides_one_template_and_builds_on_ours(memory_repository, tmp_path):
    (tmp_path / "base.html").write_text(
        '{% extends "builtin/base.html" %}{% block brand %}Shop for {{ viewer }}{% endblock %}'
    )
    page = await read(
        client_for(memory_repository, template_dir=tmp_path, user={"email": "<b>", "role": "admin"})
    )
    assert page.one(".brand").text == "Shop for <b>"
    assert page.one("h1").text == "Entries"
    assert (await read(client_for(memory_repository))).one(".brand").text == "Audit log"


def test_a_missing_template_folder_is_reported_at_start_up(memory_repository, tmp_path):
    with pytest.raises(AuditConfigError, match="template_dir: there is no folder"):
        app_of(pages(memory_repository, template_dir=tmp_path / "missing"))


@pytest.mark.parametrize("name", ["missing.css", "refusal.css", "..%5Cgate.py"])
async def test_only_the_listed_files_are_served(memory_repository, name):
    assert (await client_for(memory_repository).get(f"{BASE}/static/{name}")).status_code == 404
