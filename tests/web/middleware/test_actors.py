from dataclasses import dataclass
from ipaddress import ip_address
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from litestar import Litestar, Request, post
from litestar.middleware.session.server_side import ServerSideSessionConfig
from litestar.security.jwt import JWTAuth
from litestar.security.session_auth import SessionAuth

from litestar_audit import (
    AuditAction,
    AuditConfigError,
    AuditMiddlewareConfig,
    annotate_entry,
    audit_admin_action,
    extract_actor_info,
    extract_request_info,
)
from litestar_audit.web.middleware.client_address import TrustedProxies
from tests.support.apps import logged_in_as, running

PATH = "/admin/api/models/User/42"


@dataclass
class User:
    id: int
    email: str


def signed_in(user):
    return {"middleware": [logged_in_as(user)]}


def actors(memory_repository):
    return [(entry.actor_id, entry.actor_email, entry.outcome) for entry in memory_repository.entries]


async def test_jwt_auth_gives_the_actor_and_its_refusal_is_denied(make_app, memory_repository):
    auth = JWTAuth(
        retrieve_user_handler=lambda token, _: User(int(token.sub), "ann@example.com"), token_secret="x" * 32
    )
    async with running(
        make_app(log_successful_only=False, app={"on_app_init": [auth.on_app_init]})
    ) as client:
        await client.put(PATH, headers={"authorization": f"Bearer {auth.create_token('7')}"})
        await client.put(PATH)
    assert actors(memory_repository) == [("7", "ann@example.com", "success"), (None, None, "denied")]


async def test_session_auth_gives_the_actor_of_a_logout(make_app, memory_repository):
    @post("/login")
    async def login(request: Request) -> None:
        request.set_session({"id": 7, "email": "ann@example.com"})

    @post("/logout", audit_action="logout")
    async def logout(request: Request) -> None:
        request.clear_session()

    auth = SessionAuth(
        retrieve_user_handler=lambda session, _: session,
        session_backend_config=ServerSideSessionConfig(),
        exclude=["^/login"],
    )
    async with running(make_app(login, logout, app={"on_app_init": [auth.on_app_init]})) as client:
        await client.post("/login")
        await client.post("/logout")
    assert actors(memory_repository) == [("7", "ann@example.com", "success")]


@pytest.mark.parametrize(
    ("user", "expected"),
    [
        ({"id": 0, "email": "ann@example.com"}, ("0", "ann@example.com")),
        ({"sub": "abc"}, ("abc", None)),
        (SimpleNamespace(id=7, email="", username="ann"), ("7", "ann")),
        (SimpleNamespace(id=7, is_authenticated=False), (None, None)),
        (None, (None, None)),
    ],
)
async def test_the_actor_is_read_from_any_usual_user(make_app, memory_repository, user, expected):
    async with running(make_app(app=signed_in(user))) as client:
        await client.put(PATH)
    assert actors(memory_repository) == [(*expected, "success")]


@pytest.mark.parametrize(("user", "actor_id"), [(None, "7"), ({"id": 8}, "8")])
async def test_a_user_in_the_request_state_is_an_actor_of_last_resort_and_no_reader(
    make_app, memory_repository, user, actor_id
):
    def middleware(app):
        async def authenticate(scope, receive, send):
            Request(scope).state.user = {"id": 7, "role": "admin"}
            scope["user"] = user
            await app(scope, receive, send)

        return authenticate

    async with running(make_app(app={"middleware": [middleware]})) as client:
        await client.put(PATH)
        assert actors(memory_repository) == [(actor_id, None, "success")]
        assert (await client.get("/admin/audit/api/entries")).status_code == (403 if user else 401)


async def test_the_users_own_function_gives_the_actor_and_may_fail(make_app, memory_repository, caplog):
    app = make_app(get_actor=lambda request: (request.headers["x-service"], None))
    async with running(app) as client:
        await client.put(PATH, headers={"x-service": "billing"})
        assert (await client.put(PATH)).status_code == 200
    assert actors(memory_repository) == [("billing", None, "success"), (None, None, "success")]
    assert memory_repository.entries[1].metadata["actor_error"] == "KeyError"
    assert "x-service" in caplog.text


def test_an_async_actor_function_is_refused():
    async def find(request): ...

    with pytest.raises(AuditConfigError, match="plain function"):
        AuditMiddlewareConfig(get_actor=find)


async def test_a_login_is_not_credited_to_whoever_was_logged_in_before(make_app, memory_repository):
    @post("/login", audit_action="login")
    async def login() -> None: ...

    async with running(make_app(login, app=signed_in(User(1, "first@example.com")))) as client:
        await client.post("/login", json={"username": "second"})
    assert (actors(memory_repository), memory_repository.entries[0].metadata["username_tried"]) == (
        [(None, None, "success")],
        "second",
    )


async def test_the_helpers_work_without_the_middleware():
    seen = []

    @post("/")
    async def handler(request: Request) -> None:
        changes = {"email": {"old": "a", "new": "b"}}
        entry = await audit_admin_action(
            connection=request, action=AuditAction.UPDATE, model_name="User", record_id=42, changes=changes
        )
        seen.extend([extract_actor_info(request), extract_request_info(request)])
        seen.append((entry.actor_id, entry.record_id, entry.ip_address, entry.changes == changes))
        with pytest.raises(AuditConfigError, match="AuditPlugin"):
            annotate_entry(request, record_id=1)

    async with running(
        Litestar([handler], **signed_in(User(7, "ann@example.com"))), peer="127.0.0.1"
    ) as client:
        response = await client.post(
            "/", headers={"user-agent": "Sample/1.0", "x-forwarded-for": "192.0.2.1"}
        )
    assert response.status_code == 201
    assert seen == [(7, "ann@example.com"), ("192.0.2.1", "Sample/1.0"), (7, 42, "192.0.2.1", True)]


@pytest.mark.parametrize(
    ("peer", "forwarded", "expected"),
    [
        ("198.51.100.7", "192.0.2.1", "198.51.100.7"),
        ("10.0.0.1", "203.0.113.9, 192.0.2.1, 10.0.0.2", "192.0.2.1"),
        ("::ffff:10.0.0.1", "192.0.2.1:4711", "192.0.2.1"),
        ("10.0.0.1", '"[2001:DB8::1]:4711"', "2001:db8::1"),
        ("10.0.0.1", "fe80::1%eth0", "fe80::1"),
        ("10.0.0.1", "::ffff:192.0.2.1", "192.0.2.1"),
        ("10.0.0.1", "10.0.0.3, 10.0.0.2", "10.0.0.3"),
        ("10.0.0.1", "192.0.2.1, unknown", "10.0.0.1"),
        ("10.0.0.1", "<script>" * 999, "10.0.0.1"),
        ("10.0.0.1", "", "10.0.0.1"),
    ],
    ids=range(10),
)
async def test_forwarded_addresses_are_believed_only_from_trusted_proxies(
    make_app, memory_repository, peer, forwarded, expected
):
    async with running(make_app(trusted_proxies=["10.0.0.0/8"]), peer=peer) as client:
        await client.put(PATH, headers={"x-forwarded-for": forwarded})
    assert memory_repository.entries[0].ip_address == expected


def test_the_forwarded_header_of_rfc_7239_can_be_chosen():
    headers = [
        (b"forwarded", b'for=203.0.113.9, by=x;For="[2001:db8::1]";proto=https'),
        (b"x-forwarded-for", b"192.0.2.1"),
    ]
    assert TrustedProxies(["::1"], "Forwarded").client("::1", headers) == "2001:db8::1"


@given(
    st.binary(max_size=60) | st.text('0123456789.:[], %"af', max_size=40).map(str.encode),
    st.ip_addresses(network="192.0.2.0/24"),
)
def test_nothing_a_client_puts_in_the_header_changes_its_address(junk, real):
    proxies = TrustedProxies(["127.0.0.1"])
    assert ip_address(proxies.client("127.0.0.1", [(b"x-forwarded-for", junk)]))
    appended = [(b"x-forwarded-for", junk), (b"x-forwarded-for", junk + b", " + str(real).encode())]
    assert proxies.client("127.0.0.1", appended) == str(real)
