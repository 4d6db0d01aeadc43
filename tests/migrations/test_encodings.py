"""A PostgreSQL database that is not in UTF-8 cannot hold every entry."""

import pytest

from litestar_audit import AuditConfigError, PiccoloAuditRepository
from tests.release.host import audit
from tests.support.databases import MIGRATIONS, engine_for

pytestmark = pytest.mark.only("postgres")


@pytest.fixture
def encoded(kind, make_database):
    return lambda encoding: make_database(kind, migrated=False, encoding=encoding)


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII", "WIN1252"])
async def test_no_log_is_started_there(encoded, objects, encoding):
    database = encoded(encoding)
    with pytest.raises(AuditConfigError, match=f"encoding is {encoding}, and the log needs UTF-8"):
        await PiccoloAuditRepository(engine_for(database.url)).migrate()
    assert objects(database) == []


async def test_piccolo_refuses_an_empty_log_and_one_with_entries_migrates_with_a_warning(encoded):
    database = encoded("LATIN1")
    refused = database.command("piccolo", "migrations", "forwards", "audit")
    assert (refused.returncode, "the log needs UTF-8" in refused.stderr) == (1, True)
    assert database.outside("SELECT name FROM migration").split() == MIGRATIONS[:1]

    store = PiccoloAuditRepository(engine_for(database.url))
    database.outside("INSERT INTO admin_audit_log (id, timestamp, action) VALUES ('a', now(), 'login')")
    assert await store.migrate() == MIGRATIONS[1:]
    assert "warn  The database's encoding is LATIN1" in await audit("check", repository=store)
