"""litestar-admin itself, from PyPI, with the app that docs/how-to/move-in.md shows."""

import os
import shutil
from pathlib import Path

import httpx
import pytest

from litestar_audit import PiccoloAuditRepository
from litestar_audit.core.masking import MASK
from tests.support.databases import ROOT, engine_for
from tests.support.manual import section, write_files
from tests.support.server import Server
from tests.support.sqlalchemy_engines import url_for

PEER = ROOT / ".venv-litestar-admin/bin/python"


def edit_in_the_admin(client, admin_path):
    login = client.post(
        f"{admin_path}/api/auth/login", json={"email": "admin@example.com", "password": "sample"}
    )
    client.headers["authorization"] = f"Bearer {login.json()['access_token']}"
    for method, path, body in [
        ("POST", "Product", {"name": "Tea"}),
        ("PATCH", "Product/1", {"name": "Green tea"}),
        ("PUT", "product/1", {"name": "Green tea"}),
        ("DELETE", "Product/1", None),
        ("POST", "valued-clients", {"iban": "XX01"}),
        ("PATCH", "valued-clients/1", {"iban": "XX02"}),
        ("POST", "Webhook", {"url": "/old", "passphrase": "XX03"}),
        ("PATCH", "Webhook/1", {"url": "/new", "passphrase": "XX04"}),
    ]:
        client.request(method, f"{admin_path}/api/models/{path}", json=body).raise_for_status()


async def entries_of_edits(database, tmp_path, admin_path):
    assert PEER.exists(), f"{PEER} is missing. `make test` builds it."
    write_files(section("docs/how-to/move-in.md", "## From litestar-admin"), tmp_path)
    shutil.copy(Path(__file__).with_name("litestar_admin_host") / "shop.py", tmp_path)
    url = url_for(database, "asyncpg" if database.kind == "postgres" else "aiosqlite")
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT),
        "ADMIN_PATH": admin_path,
        "PICCOLO_CONF": "absent",
        "DATABASE_URL": url.render_as_string(hide_password=False),
    }
    with (
        Server("app:app", environment, cwd=tmp_path, python=PEER) as server,
        httpx.Client(base_url=server.url, trust_env=False) as client,
    ):
        edit_in_the_admin(client, admin_path)
        assert "<html" in client.get(f"{admin_path}/login/").text
        assert client.get("/admin/audit/entries/1").status_code == 401
        assert "Traceback" not in server.output()

    repository = PiccoloAuditRepository(engine_for(database.url))
    entries = [entry for entry in reversed(await repository.query()) if not entry.action.startswith("audit.")]
    assert (await repository.verify()).ok
    await repository.close()
    assert {(entry.actor_id, entry.actor_email) for entry in entries} == {("7", "admin@example.com")}
    return entries


@pytest.mark.only("postgres")
async def test_each_edit_gives_one_entry_with_its_values_and_its_admin(database, tmp_path):
    entries = await entries_of_edits(database, tmp_path, "/admin")
    assert [(entry.action, entry.model_name, entry.record_id) for entry in entries] == [
        *((action, "Product", "1") for action in ("create", "update", "update", "delete")),
        *((action, model, "1") for model in ("Customer", "Webhook") for action in ("create", "update")),
    ]
    assert [entry.changes for entry in entries if entry.action == "update"] == [
        {"name": {"old": "Tea", "new": "Green tea"}},
        {},
        {"iban": {"old": MASK, "new": MASK}},
        {"url": {"old": "/old", "new": "/new"}, "passphrase": {"old": MASK, "new": MASK}},
    ]
    assert "XX0" not in str([entry.to_dict() for entry in entries])


@pytest.mark.only("sqlite")
async def test_where_the_middleware_records_nothing_only_untracked_models_keep_its_rows(database, tmp_path):
    entries = await entries_of_edits(database, tmp_path, "/office")
    assert [(entry.action, entry.model_name) for entry in entries] == [
        *((action, "Product") for action in ("create", "update", "delete")),
        *((action, model) for model in ("Customer", "Webhook") for action in ("create", "update")),
    ]
    # litestar-admin's own rows have no request id.
    assert {entry.model_name for entry in entries if entry.request_id is None} == {"Webhook"}
