import asyncio
import inspect
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import Mock

import pytest
from click.testing import CliRunner
from litestar import Litestar, post
from litestar.cli._utils import LitestarEnv
from litestar.cli.main import litestar_group
from sqlalchemy import create_engine
from sqlalchemy.ext.asyncio import create_async_engine

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditConflictError,
    AuditEntry,
    AuditPlugin,
    AuditQueryFilters,
    AuditStoreError,
    PiccoloAuditRepository,
    sync_tracking,
)
from litestar_audit.lifespan import purge_expired
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from litestar_audit.testing import RepositoryContract, clear_log
from tests.support.apps import running
from tests.support.databases import MIGRATIONS, engine_for
from tests.support.shop import Product
from tests.support.sqlalchemy_engines import DRIVERS, async_engine_for

LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)
AWKWARD = {"text": "100% $1 %s :name ? {a,b} \\ \" ' é 😀", "float": 1e22, "big": 2**70, "null": None}


@post("/note", audit_action="note")
async def note() -> None: ...


def app_on(repository, **settings):
    config = AuditConfig(repository=repository, guards=[], **settings)
    return Litestar([note], plugins=[AuditPlugin(config)], logging_config=None)


async def test_it_passes_the_contract(log):
    for name, check in inspect.getmembers(RepositoryContract()):
        if name.startswith("test_"):
            await check(log)
            await clear_log(log)


async def test_either_repository_reads_seals_and_verifies_what_the_other_wrote(log, app_database, tmp_path):
    piccolo = PiccoloAuditRepository(engine_for(app_database.url))
    for writer, other in ((log, piccolo), (piccolo, log)):
        entries = [
            AuditEntry("note", actor_id="7", model_name="NULL", record_id="{1}", metadata=AWKWARD),
            AuditEntry("update", model_name="Mug", record_id=1, changes={"a": {"old": 1.5, "new": "%"}}),
            AuditEntry("old", timestamp=LONG_AGO),
        ]
        await asyncio.gather(*map(writer.log, entries))
        await other.log(entries[0])
        with pytest.raises(AuditConflictError):
            await other.log(AuditEntry("another", id=entries[0].id))
        assert await other.seal() == 3
        assert (await writer.verify()).ok
    assert await log.query() == await piccolo.query()
    assert [entry.metadata for entry in await log.query(AuditQueryFilters(action="note"))] == [AWKWARD] * 2
    assert await log.summary() == await piccolo.summary()
    assert await log.choices() == await piccolo.choices()

    assert await log.erase_actor(actor_id="7") == 2
    assert await log.erase_record("Mug", 1) == 2
    await purge_expired(log, timedelta(days=30), tmp_path)
    assert len(next(tmp_path.glob("audit-before-*")).read_text().splitlines()) == 2
    for repository in (log, piccolo):
        report = await repository.verify()
        assert (report.ok, report.purged, report.erased) == (True, 2, 4)


async def test_the_commands_and_the_pages_work_from_an_empty_database(driver, make_database, tmp_path):
    log = SQLAlchemyAuditRepository(async_engine_for(make_database(DRIVERS[driver], migrated=False), driver))
    app = app_on(log)

    async def audit(*words, exits=0):
        environment = LitestarEnv(app_path="app:app", app=app, cwd=Path.cwd())
        result = await asyncio.to_thread(
            CliRunner().invoke, litestar_group, ["audit", *words], obj=environment, catch_exceptions=False
        )
        assert result.exit_code == exits, result.output
        return result

    with pytest.raises(AuditStoreError, match="litestar audit migrate"):
        await log.count()
    await audit("check", exits=1)
    assert MIGRATIONS[-1] in (await audit("migrate")).output
    async with running(app) as client:
        await client.post("/note")
        [entry] = await log.query()
        for path in ("", "/overview", f"/entries/{entry.id}", "?search=note"):
            assert (await client.get(f"/admin/audit{path}", follow_redirects=True)).status_code == 200, path
    assert entry.id in (await log.seal_state([entry.id])).positions

    for command in ("sync", "seal", "check", "verify", "checkpoint", "routes"):
        await audit(command)
    assert "note" in (await audit("list")).output
    [line] = (await audit("export", "--format", "jsonl", "--action", "note")).stdout.splitlines()
    (tmp_path / "in.jsonl").write_text(json.dumps({**json.loads(line), "id": "imported"}))
    await audit("import", str(tmp_path / "in.jsonl"))
    assert await log.count(AuditQueryFilters(action="note")) == 2


@pytest.mark.parametrize("driver", ["aiosqlite"])
async def test_read_node_names_one_of_the_extra_nodes(async_engine, make_database):
    replica = async_engine_for(make_database("sqlite"), "aiosqlite")
    await SQLAlchemyAuditRepository(replica).log(AuditEntry("only.on.the.replica"))
    log = SQLAlchemyAuditRepository(async_engine, extra_nodes={"replica": replica})
    async with running(app_on(log, read_node="replica")) as client:
        await client.post("/note")
        assert "only.on.the.replica" in (await client.get("/admin/audit", follow_redirects=True)).text
    assert [entry.action for entry in await log.query()] == ["note"]
    with pytest.RaisesGroup(pytest.RaisesExc(AuditConfigError, match="extra_nodes={'other'")):
        async with running(app_on(log, read_node="other")):
            pass


@pytest.mark.parametrize("path", ["", ":memory:", "file:shop?mode=memory&cache=shared&uri=true"])
async def test_a_database_in_memory_stops_the_start(path):
    log = SQLAlchemyAuditRepository(create_async_engine(f"sqlite+aiosqlite:///{path}"))
    with pytest.RaisesGroup(pytest.RaisesExc(AuditConfigError, match=r"in memory.*Use a file")):
        async with running(app_on(log)):
            pass


def test_other_engines_are_refused_with_the_remedy():
    with pytest.raises(TypeError, match=r"create_async_engine.*carry_actor"):
        SQLAlchemyAuditRepository(create_engine("sqlite://"))
    with pytest.raises(TypeError, match="not str"):
        SQLAlchemyAuditRepository("sqlite+aiosqlite:///shop.db")
    # Making an engine connects to nothing, so its driver need not be installed.
    other = create_async_engine("mssql+aioodbc://", module=Mock(paramstyle="qmark", version="5.0"))
    with pytest.raises(AuditConfigError, match=r"the engine is for mssql\+aioodbc"):
        SQLAlchemyAuditRepository(other)


@pytest.mark.parametrize("driver", ["aiosqlite"])
async def test_a_piccolo_table_is_refused_with_the_remedy(log):
    with pytest.raises(AuditConfigError, match="repository=PiccoloAuditRepository"):
        await sync_tracking([Product], repository=log)
