import pytest
from litestar import Litestar, Router
from litestar.config.csrf import CSRFConfig
from litestar.security.jwt import JWTAuth
from piccolo.columns import ForeignKey, Varchar
from piccolo.table import Table, create_db_tables, create_table_class
from piccolo_admin.endpoints import create_admin

from litestar_audit import AuditConfig, AuditController, AuditMiddlewareConfig, AuditPlugin, Track
from litestar_audit.admin import mount_admin
from tests.support.admin import PASSWORD

ANN = ("1", "ann@example.com")

on_sqlite = pytest.mark.only("sqlite")


async def test_each_edit_gives_one_entry_with_its_diff_and_its_actor(visit, story):
    async with visit() as client:
        await client.post("/admin/api/tables/product/", json={"name": "Mug", "stock": 2})
        await client.patch("/admin/api/tables/product/2/", json={"stock": 3})
        await client.put("/admin/api/tables/product/2/", json={"name": "Cup", "stock": 3})
        await client.patch("/admin/api/tables/product/2/", json={"stock": 3})
        await client.delete("/admin/api/tables/product/2/")
        await client.post("/admin/public/logout/")
    assert await story("action", "model_name", "record_id") == [
        ("login", None, None),
        *[(action, "Goods", "2") for action in ("create", "update", "update", "update", "delete")],
        ("logout", None, None),
    ]
    diffs = [{"stock": {"old": 2, "new": 3}}, {"name": {"old": "Mug", "new": "Cup"}}, {}]
    assert [changes for (changes,) in (await story("changes"))[2:5]] == diffs
    assert set(await story("actor", "outcome", "ip_address")) == {(ANN, "success", "198.51.100.7")}


@on_sqlite
async def test_tables_that_are_not_tracked_are_recorded_too(visit, story):
    async with visit(log_reads=True, include_request_body=True) as client:
        await client.post("/admin/api/tables/stock_note/", json={"text": "x", "photo": ""})
        await client.get("/admin/api/tables/stock_note/schema/")
        await client.get("/admin/api/tables/stock_note/1/")
        await client.delete("/admin/api/tables/stock_note/001/")
        await client.get("/admin/api/tables/product/?__page_size=1000")
    assert (await story("action", "model_name", "record_id", "request_body", "actor"))[1:] == [
        ("create", "StockNote", "1", {"text": "x", "photo": ""}, ANN),
        ("read", "StockNote", "1", None, ANN),
        ("delete", "StockNote", "1", None, ANN),
        ("export", "Goods", None, None, ANN),
    ]


@on_sqlite
async def test_a_login_that_only_looks_successful_is_denied(visit, story):
    async with visit(None) as client:
        for sent in (
            {"password": "wrong"},
            {"password": "wrong", "format": "html"},
            {"username": "left"},
            {"username": "clerk"},
        ):
            await client.post("/admin/public/login/", json={"username": "ann", "password": PASSWORD, **sent})
    assert await story("outcome", "actor_email", "username_tried", "reason") == [
        ("denied", None, "ann", None),
        ("denied", None, "ann", None),
        ("denied", "left@example.com", None, "inactive user"),
        ("denied", "clerk@example.com", None, "not an admin"),
    ]


@on_sqlite
async def test_refused_writes_name_the_owner_of_the_cookie(visit, story):
    async with visit("clerk", log_successful_only=False) as client:
        assert (await client.delete("/admin/api/tables/product/1/")).status_code == 401
        await client.delete("/admin/api/tables/product/1/", headers={"x-csrftoken": "wrong"})
        assert (await client.get("/admin/audit")).status_code == 403
    assert (await story("action", "outcome", "actor_email"))[1:] == [
        (action, "denied", "clerk@example.com") for action in ("delete", "delete", "read")
    ]


@on_sqlite
async def test_a_password_change_is_judged_by_what_happened(visit, story):
    new = {"new_password": f"{PASSWORD}-2", "confirm_new_password": f"{PASSWORD}-2"}
    async with visit(include_request_body=True) as client:
        await client.post(
            "/admin/api/change-password/", json={"current_password": "x", "format": "html", **new}
        )
        await client.post("/admin/api/change-password/", json={"current_password": PASSWORD, **new})
    assert (await story("action", "outcome", "actor", "model_name", "record_id"))[1:] == [
        ("password_change", outcome, ANN, "BaseUser", "1") for outcome in ("failure", "success")
    ]


@on_sqlite
async def test_setting_another_users_password_is_a_password_change(visit, story):
    async with visit(include_request_body=True) as client:
        for fields in ({"first_name": "A", "password": ""}, {"first_name": "B", "password": f"{PASSWORD}-2"}):
            assert (await client.patch("/admin/api/tables/piccolo_user/3/", json=fields)).status_code == 200
    assert (await story("action", "actor", "model_name", "record_id"))[1:] == [
        (action, ANN, "BaseUser", "3") for action in ("update", "update", "password_change")
    ]


@on_sqlite
async def test_each_try_in_the_plain_login_form_is_recorded(visit, story):
    async with visit(None) as client:
        form = {"csrftoken": client.headers.pop("x-csrftoken"), "username": "ann", "format": "html"}
        for password, status in (("wrong", 200), (PASSWORD, 303)):
            answer = await client.post(
                "/admin/public/login/?audit_next=/", data={**form, "password": password}
            )
            assert answer.status_code == status
    assert await story("outcome", "actor_email", "username_tried") == [
        ("denied", None, "ann"),
        ("success", "ann@example.com", None),
    ]


@on_sqlite
async def test_the_plain_login_form_leads_only_to_a_page_of_this_site(visit):
    async with visit(None) as client:
        for url, status in (
            ("/admin/audit", 303),
            ("//example.com", 200),
            ("/\\example.com", 200),
            ("/\t/x", 200),
        ):
            fields = {"username": "ann", "password": PASSWORD}
            answer = await client.post("/admin/public/login/", params={"audit_next": url}, data=fields)
            assert (answer.status_code, answer.headers.get("location", url)) == (status, url)


@on_sqlite
async def test_mfa_changes_are_judged_by_what_happened(visit, story):
    async with visit() as client:
        for action, password in (
            ("register", "x"),
            ("register", PASSWORD),
            ("register", PASSWORD),
            ("revoke", "x"),
        ):
            await client.post(
                "/admin/api/mfa-setup/", json={"action": action, "password": password, "format": "json"}
            )
        await client.post("/admin/public/login/", json={"username": "ann", "password": PASSWORD})
        await client.post("/admin/api/mfa-setup/", data={"action": "revoke", "password": PASSWORD})
    assert (await story("action", "outcome", "reason"))[1:] == [
        ("admin.mfa_enable", "denied", None),
        ("admin.mfa_enable", "success", None),
        ("admin.mfa_enable", "failure", None),
        ("admin.mfa_disable", "failure", None),
        ("login", "denied", "MFA code required"),
        ("admin.mfa_disable", "success", None),
    ]


@on_sqlite
async def test_forms_uploads_and_new_users_are_recorded(visit, story):
    async with visit(include_request_body=True) as client:
        await client.post("/admin/api/forms/restock/", json={"amount": 5})
        fields = {"table_name": "stock_note", "column_name": "photo"}
        stored = await client.post(
            "/admin/api/media/", data=fields, files={"file": ("a.png", PASSWORD.encode() * 20_000)}
        )
        user = {"username": "new", "password": PASSWORD, "email": "new@example.com"}
        user |= {"first_name": "", "last_name": "", "active": True, "admin": False, "superuser": False}
        await client.post("/admin/api/tables/piccolo_user/", json=user)
    assert (await story("action", "model_name", "form", "file", "actor"))[1:] == [
        ("update", "Goods", None, None, ANN),
        ("admin.form", None, "restock", None, ANN),
        ("admin.upload", "StockNote", None, stored.json()["file_key"], ANN),
        ("create", "BaseUser", None, None, ANN),
    ]


@on_sqlite
async def test_one_login_serves_both_and_each_links_to_the_other(visit):
    async with visit(None) as client:
        refused = await client.get("/admin/audit", headers={"accept": "text/html"})
        assert refused.headers["location"] == "/admin/?audit_next=/admin/audit#/login"
        assert (await client.get("/admin")).headers["location"] == "/admin/"
        assert (await client.get("/admin-x")).status_code == 404
    async with visit() as client:
        await client.patch("/admin/api/tables/product/1/", json={"stock": 3})
        assert (await client.get("/admin/api/links/")).json() == {"Audit log": "/admin/audit"}
        assert 'href="/admin/"' in (await client.get("/admin/audit")).text
        assert (
            "/admin/#/product/1/"
            in (await client.get("/admin/audit/history?model_name=Goods&record_id=1")).text
        )
        assert (await client.get("/admin/api/dashboard/activity")).json()[0]["user"] == "ann@example.com"


@on_sqlite
async def test_it_works_without_the_plugin_in_a_router_behind_a_proxy(visit, admin, story):
    app = Litestar([Router("/staff", route_handlers=[mount_admin(admin), AuditController])])
    async with visit(app=app, home="/proxy/staff/admin/", root_path="/proxy") as client:
        await client.delete("/proxy/staff/admin/api/tables/product/1/")
        assert (await client.get("/proxy/staff/admin/api/links/")).json() == {
            "Audit log": "/proxy/staff/admin/audit"
        }
        assert 'href="/proxy/staff/admin/"' in (await client.get("/proxy/staff/admin/audit")).text
    assert await story("action", "actor") == [("login", ANN), ("delete", ANN)]


@on_sqlite
async def test_the_hosts_own_authentication_and_csrf_check_leave_the_admin_alone(visit, admin, story):
    auth = JWTAuth(retrieve_user_handler=lambda token, _: {"id": token.sub}, token_secret="x" * 32)
    settings = {"on_app_init": [auth.on_app_init], "csrf_config": CSRFConfig("x" * 32)}
    async with visit(app=Litestar([mount_admin(admin)], plugins=[AuditPlugin()], **settings)) as client:
        await client.delete("/admin/api/tables/product/1/")
        assert (await client.get("/admin/audit")).status_code == 200
    assert await story("action", "actor") == [("login", ANN), ("delete", ANN)]


@on_sqlite
@pytest.mark.parametrize("guards", [None, []])
async def test_whom_the_host_refuses_gets_in_only_as_an_admin(visit, admin, guards):
    auth = JWTAuth(retrieve_user_handler=lambda token, _: {"id": 9, "role": "admin"}, token_secret="x" * 32)
    plugins = [AuditPlugin(AuditConfig(guards=guards))]
    app = Litestar([mount_admin(admin)], plugins=plugins, on_app_init=[auth.on_app_init])
    async with visit(None, app=app) as client:
        assert (await client.get("/admin/audit/api/entries")).status_code == 401
        assert (await client.get("/admin/audit", headers={"accept": "text/html"})).status_code == 303
        token = {"authorization": f"Bearer {auth.create_token('9')}"}
        assert (await client.get("/admin/audit", headers=token)).status_code == 200
        await client.post("/admin/public/login/", json={"username": "clerk", "password": PASSWORD})
        assert (await client.get("/admin/audit")).status_code == 403


@on_sqlite
async def test_a_secret_column_of_an_untracked_table_is_masked_in_the_request(admin, visit, story, engine):
    class Payee(Table, db=engine):
        name = Varchar()
        iban = Varchar(secret=True)

    await Payee.create_table()
    middleware = AuditMiddlewareConfig(include_request_body=True, log_successful_only=False)
    config = AuditConfig(seal_interval=None, middleware=middleware)
    app = Litestar([mount_admin(create_admin([Payee]))], plugins=[AuditPlugin(config)])
    async with visit(app=app) as client:
        await client.post("/admin/api/tables/payee/", json={"name": "Shop", "iban": "XX00"})
        await client.get("/admin/api/tables/payee/?iban=XX00&__page_size=1000")
    assert (await story("request_body", "query_params"))[1:] == [
        ({"name": "Shop", "iban": "***"}, None),
        (None, {"iban": "***", "__page_size": "1000"}),
    ]


@on_sqlite
@pytest.mark.parametrize(
    ("secret_by", "is_tracked"),
    [
        ("name", False),
        ("name", True),
        ("column name", False),
        ("target", False),
        ("target", True),
        ("mask", True),
        ("target's mask", False),
        ("target's mask", True),
    ],
)
async def test_a_secret_primary_key_is_in_neither_the_record_id_nor_the_path(
    admin, visit, story, engine, secret_by, is_tracked
):
    class Voucher(Table, db=engine):
        number = Varchar(primary_key=True, secret=secret_by == "target")

    name, key = {
        "name": ("token", Varchar(primary_key=True)),
        "column name": ("ref", Varchar(primary_key=True, db_column_name="token")),
        "target": ("ref", ForeignKey(Voucher, primary_key=True, null=False)),
        "mask": ("ref", Varchar(primary_key=True)),
        "target's mask": ("ref", ForeignKey(Voucher, primary_key=True, null=False)),
    }[secret_by]
    invitation = create_table_class(
        "Invitation", class_kwargs={"db": engine}, class_members={name: key, "note": Varchar()}
    )
    await create_db_tables(Voucher, invitation)
    await Voucher.insert(Voucher(number="XX00"))
    await invitation.insert(invitation(**{name: "XX00", "note": "a"}))
    track = [Track(invitation, mask=[name] if secret_by == "mask" else [])] if is_tracked else []
    track += [Track(Voucher, mask=["number"])] if secret_by == "target's mask" else []
    config = AuditConfig(
        seal_interval=None,
        track=track,
        middleware=AuditMiddlewareConfig(log_reads=True, log_successful_only=False),
    )
    app = Litestar([mount_admin(create_admin([invitation]))], plugins=[AuditPlugin(config)])
    async with visit(app=app) as client:
        await client.get(f"/admin/api/tables/invitation/XX00/?{name}=XX00")
        await client.delete("/admin/api/tables/invitation/XX00/")
    assert (await story("action", "record_id", "path", "query_params"))[1:] == [
        ("read", "***", "/admin/api/tables/invitation/***", {name: "***"}),
        ("delete", "***", "/admin/api/tables/invitation/***", None),
    ]


@on_sqlite
@pytest.mark.parametrize("is_tracked", [False, True])
async def test_a_secret_primary_key_of_a_new_record_is_masked(admin, visit, story, engine, is_tracked):
    class Invitation(Table, db=engine):
        token = Varchar(primary_key=True, default="XX00")
        note = Varchar()

    await Invitation.create_table()
    config = AuditConfig(seal_interval=None, track=[Invitation] if is_tracked else [])
    app = Litestar([mount_admin(create_admin([Invitation]))], plugins=[AuditPlugin(config)])
    async with visit(app=app) as client:
        await client.post("/admin/api/tables/invitation/", json={"token": "XX00", "note": "a"})
    assert (await story("action", "record_id", "path"))[1:] == [
        ("create", "***", "/admin/api/tables/invitation")
    ]


async def test_erasing_an_admin_reaches_the_login_at_which_they_mistyped(visit, store):
    async with visit(None) as client:
        for password in ("wrong", PASSWORD):
            await client.post("/admin/public/login/", json={"username": "ann", "password": password})
    assert await store.erase_actor(actor_email="ann@example.com") == 2
    assert [entry.metadata for entry in await store.query() if entry.action == "login"] == [None, None]
