import pytest
from litestar import Router, asgi, delete, get, route

from tests.support.apps import running

MANUAL = r"^/api/(?P<model>\w+)(?:/(?P<record_id>\d+))?"
UUID = "01234567-89ab-7def-8123-456789abcdef"


def answering(method, template, **opt):
    @route(template, http_method=method, status_code=200, opt=opt)
    async def answer() -> dict[str, int]:
        return {"id": 77}

    return answer


@pytest.fixture
def named(make_app, memory_repository):
    """The model and the record of the entry for one request."""

    async def named(request_line, *handlers, **settings):
        async with running(make_app(*handlers, **settings)) as client:
            assert (await client.request(*request_line.split())).is_success
        [entry] = memory_repository.entries
        return entry.model_name, entry.record_id

    return named


@pytest.mark.parametrize(
    ("pattern", "path", "expected"),
    [
        (MANUAL, "/api/teams/5", ("teams", "5")),
        (MANUAL, "/api/teams/5.json", ("teams", "5")),
        (MANUAL, "/api/teams/01a2", ("teams", None)),
        (MANUAL, f"/api/teams/{UUID}", ("teams", None)),
        (f"{MANUAL}.*", f"/api/teams/{UUID}", ("teams", None)),
        (MANUAL, "/api/teams/1.5", ("teams", None)),
        (MANUAL, "/api/team-invites/5", (None, None)),
        (r"(?P<record_id>\d+)$", "/api/teams/ab12", (None, None)),
        (r"^/api/(?P<model>team)s?/(?P<record_id>\w+)", "/api/teams/ann.smith", ("team", None)),
        (r"^/api/\w+/order-(?P<record_id>\d+)", "/api/teams/order-5", (None, "5")),
        (r"^/api/\w+/(?P<record_id>\d+)-\w+", "/api/teams/5-red", (None, "5")),
    ],
)
async def test_a_group_that_takes_a_part_of_a_segment_by_accident_names_nothing(
    named, pattern, path, expected
):
    handler = answering("DELETE", "/api/{kind:str}/{key:str}")
    assert await named(f"DELETE {path}", handler, log_path_patterns=[pattern]) == expected


@pytest.mark.parametrize(
    ("request_line", "template", "record"),
    [
        ("DELETE teams/5/members/9", "teams/{team:int}/members/{member:int}", None),
        ("PATCH teams/5/members/ann", "teams/{team:int}/members/{member:str}", None),
        ("PATCH teams/5/members/9", "{rest:path}", None),
        ("DELETE teams/5/logo", "teams/{team:int}/logo", None),
        ("DELETE teams/5/members/bulk", "teams/{team:int}/members/bulk", None),
        ("POST teams/5/members", "teams/{team:int}/members", None),
        ("POST teams/red/members", "teams/{team:str}/members", None),
        ("POST teams", "teams", "77"),
        ("PUT teams/5/2fa", "teams/{team:int}/2fa", "5"),
        ("DELETE teams/5/delete", "teams/{team:int}/delete", "5"),
    ],
)
@pytest.mark.parametrize("base", ["/api", "/admin/api/models"])
async def test_a_request_for_something_below_a_record_does_not_name_the_record(
    named, base, request_line, template, record
):
    method, path = request_line.split()
    settings = {"log_path_patterns": [MANUAL]} if base == "/api" else {}
    handler = answering(method, f"{base}/{template}")
    assert await named(f"{method} {base}/{path}", handler, **settings) == ("teams", record)


async def test_a_pattern_that_spells_out_the_rest_of_the_path_is_taken_at_its_word(named):
    handler = answering("DELETE", "/api/teams/{team:int}/forever")
    patterns = [r"^/api/(?P<model>\w+)/(?P<record_id>\d+)/forever$"]
    assert await named("DELETE /api/teams/5/forever", handler, log_path_patterns=patterns) == ("teams", "5")


async def test_a_nested_path_of_a_mounted_app_names_no_record(named):
    @asgi("/api", is_mount=True, copy_scope=True)
    async def mounted(scope: dict, receive: object, send: object) -> None:
        await send({"type": "http.response.start", "status": 204, "headers": []})
        await send({"type": "http.response.body", "body": b""})

    assert await named("PUT /api/teams/5/members/9", mounted, log_path_patterns=[MANUAL]) == ("teams", None)


@pytest.mark.parametrize(
    ("prefix", "template", "request_line", "record"),
    [
        ("/teams", "/{key:int}", "DELETE /teams/5", "5"),
        ("/teams", "/", "POST /teams", "77"),
        ("/teams", "/by-slug/{slug:str}", "DELETE /teams/by-slug/red", "red"),
        ("/orgs", "/{org:int}/teams/{key:int}", "DELETE /orgs/1/teams/5", "5"),
        ("/orgs/{org:int}/squads", "/{key:int}", "DELETE /orgs/1/squads/5", "5"),
        ("/teams", "/{key:int}/members/{member:int}", "DELETE /teams/5/members/9", None),
        ("/teams/{key:int}/members", "/{member:int}", "DELETE /teams/5/members/9", None),
        ("/teams", "/{key:int}/{member:int}", "DELETE /teams/5/9", None),
        ("/teams", "/{key:int}/members", "POST /teams/5/members", None),
        ("/teams", "/invitations/{key:int}", "DELETE /teams/invitations/9", None),
        ("/teams", "/member/{member_id:int}", "PUT /teams/member/9", None),
        ("/squads", "/{key:int}/members/{member:int}", "DELETE /squads/5/members/9", None),
    ],
)
async def test_a_routers_model_gets_an_id_only_from_a_route_that_ends_at_that_model(
    named, prefix, template, request_line, record
):
    handler = answering(request_line.split()[0], template)
    router = Router(prefix, route_handlers=[handler], opt={"audit_model": "Team"})
    assert await named(request_line, router) == ("Team", record)


@pytest.mark.parametrize(("method", "record"), [("DELETE", None), ("PUT", "5")])
async def test_a_routers_audit_record_is_not_deleted_with_what_lies_below_it(named, method, record):
    handler = answering(method, "/{team:int}/members/{member:int}")
    router = Router("/teams", route_handlers=[handler], opt={"audit_model": "Team", "audit_record": "team"})
    assert await named(f"{method} /teams/5/members/9", router) == ("Team", record)


@pytest.mark.parametrize("model", ["Member", "Seat"])
async def test_a_handlers_own_model_gets_the_last_id_and_not_the_one_in_a_pattern(named, model):
    handler = answering("DELETE", "/{team:int}/members/{key:int}", audit_model=model)
    router = Router("/api/teams", route_handlers=[handler], opt={"audit_model": "Team"})
    assert await named("DELETE /api/teams/5/members/9", router, log_path_patterns=[MANUAL]) == (model, "9")


async def test_two_routes_that_differ_only_in_a_parameters_name_both_have_their_id(named):
    @delete("/teams/{key:int}", audit_model="Team")
    async def remove() -> None: ...

    @get("/teams/{number:int}")
    async def read() -> None: ...

    assert await named("DELETE /teams/5", remove, read) == ("Team", "5")
