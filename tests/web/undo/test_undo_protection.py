import pytest
from litestar.config.csrf import CSRFConfig
from litestar.exceptions import NotAuthorizedException
from litestar.security.jwt import JWTCookieAuth

from litestar_audit import AuditConfig, AuditConfigError
from tests.support.undoing import OWNER, submit, superusers_only
from tests.web.harness import ADMIN, BASE, read

pytestmark = pytest.mark.only("sqlite")


@pytest.mark.parametrize(
    "guards", [[], superusers_only, [None], "admins"], ids=["empty", "bare", "none", "text"]
)
def test_undo_guards_must_be_a_list_with_a_guard_in_it(guards):
    with pytest.raises(AuditConfigError, match="undo_guards takes a list of one or more guards"):
        AuditConfig(undo_guards=guards)


async def ask_to_log_in(connection, handler):
    raise NotAuthorizedException


async def test_only_those_who_pass_both_kinds_of_guard_see_a_button_or_undo(sales, visit):
    change = await sales.rename("Bolt")
    entry, url = f"{BASE}/entries/{change.id}", f"{BASE}/undo?entry_id={change.id}"
    async with visit() as owner:
        preview = await read(owner, url)
    async with visit(undo_guards=None) as client:
        assert (await read(client, entry)).link("Undo this change") is None
        assert [(await client.request(method, url)).status_code for method in ("GET", "POST")] == [404, 404]

    for user, guard, status in (
        (ADMIN, superusers_only, 403),
        (ADMIN, lambda connection, handler: False, 403),
        (ADMIN, ask_to_log_in, 401),
        ({**OWNER, "role": "clerk"}, superusers_only, 403),
    ):
        async with visit(user, [guard]) as client:
            assert "/undo" not in (await client.get(entry)).text
            await sales.news()
            client.cookies = owner.cookies
            await read(client, url, status)
            assert (await submit(client, preview)).status_code == status
        assert [(e.action, e.outcome, e.actor_email) for e in await sales.news()] == [
            (action, "denied", user["email"]) for action in ("read", "audit.undo")
        ]
    assert await sales.client.select("name") == [{"name": "Bolt"}]


async def test_a_form_from_another_origin_or_without_the_cookie_is_refused_and_recorded(sales, visit):
    change = await sales.rename("Bolt")
    async with visit() as client:
        url = f"{BASE}/undo?entry_id={change.id}"
        preview, headers = await read(client, url), (await client.get(url)).headers
        assert "frame-ancestors 'none'" in headers["content-security-policy"]
        assert headers["x-frame-options"] == "DENY"
        assert "HttpOnly" in headers["set-cookie"]
        await sales.news()
        for headers, typed in (
            ({"sec-fetch-site": "cross-site"}, {}),
            ({"sec-fetch-site": "same-site", "origin": "http://testserver"}, {}),
            ({"origin": "http://testserver:8001"}, {}),
            ({"origin": "null"}, {}),
            ({"referer": "http://[testserver/"}, {}),
            ({"sec-fetch-site": "same-origin"}, {"token": "0" * 64}),
            ({}, {"token": "é"}),
            ({"cookie": "litestar_audit_csrf="}, {"token": ""}),
        ):
            assert (await submit(client, preview, headers, **typed)).status_code == 403, (headers, typed)
            [refusal] = await sales.news()
            assert (refusal.outcome, refusal.metadata["refused_by"]) == ("denied", "csrf")
        assert (await submit(client, preview, digest="")).status_code == 400
    assert await sales.client.select("name") == [{"name": "Bolt"}]


async def test_another_worker_takes_the_form_behind_a_proxy_and_the_hosts_own_csrf_check(sales, visit):
    auth = JWTCookieAuth[dict](retrieve_user_handler=lambda token, connection: OWNER, token_secret="s" * 32)
    renamed = {"cookie_name": "xsrf", "header_name": "x-xsrf", "exclude_from_csrf_key": "no_xsrf"}
    public = {"origin": "http://shop.example"}
    for csrf, headers in (
        (CSRFConfig("secret"), {**public, "sec-fetch-site": "same-origin"}),
        (CSRFConfig("secret", cookie_path="/app", **renamed), {**public, "x-forwarded-host": "shop.example"}),
        (None, {**public, "forwarded": 'for=192.0.2.1;host="shop.example"'}),
    ):
        change = await sales.rename("Bolt")
        host = {"user": None, "csrf_config": csrf, "on_app_init": [auth.on_app_init], "root_path": "/shop"}
        async with visit(**host) as one, visit(**host) as other:
            one.cookies["token"] = f"Bearer {auth.create_token('7')}"
            preview = await read(one, f"/shop{BASE}/undo", entry_id=change.id)
            other.cookies = one.cookies
            done = await submit(other, preview, headers)
        assert done.headers["location"].startswith(f"/shop{BASE}?request_id=")
        assert await sales.client.select("name") == [{"name": "Acme"}]
