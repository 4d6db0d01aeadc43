import pytest
from litestar import Litestar
from sqlalchemy import Column, Integer, MetaData, Table, Text
from sqlalchemy.ext.asyncio import AsyncSession

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditEntry,
    AuditPlugin,
    DatabaseAuditLogger,
    InMemoryAuditRepository,
    PiccoloAuditRepository,
    sync_tracking,
)
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from litestar_audit.testing.fixtures import NewEntries
from tests.support.databases import engine_for
from tests.support.sqlalchemy_engines import async_engine_for

pytest_plugins = ["litestar_audit.testing.fixtures"]

RENAMED = {"name": {"old": "Red", "new": "Blue"}}
teams = Table("team", MetaData(), Column("id", Integer, primary_key=True), Column("name", Text))


@pytest.fixture
def app(repository):
    return Litestar(plugins=[AuditPlugin(AuditConfig(repository=repository))])


@pytest.fixture
async def seeded(repository):
    await repository.log(AuditEntry("seed"))


async def test_only_the_tests_own_entries_are_shown(audit_entries, seeded, repository):
    await repository.log(AuditEntry("login"))
    await repository.log(AuditEntry("logout"))
    assert [entry.action for entry in await audit_entries.all()] == ["login", "logout"]
    assert await repository.count() == 3


@pytest.fixture
async def renamed():
    entries = NewEntries(repository := InMemoryAuditRepository())
    await entries.begin()
    await repository.log(AuditEntry("login"))
    changes = {**RENAMED, "size": {"old": 1, "new": 2}}
    await repository.log(AuditEntry("update", model_name="Team", record_id=1, actor_id=7, changes=changes))
    return entries


async def test_an_entry_matches_by_a_part_of_its_changes(renamed):
    assert (await renamed.assert_one(record_id=1, changes=RENAMED)).actor_id == "7"
    await renamed.assert_none(changes={**RENAMED, "motto": {"old": "a", "new": "b"}})


async def test_a_failure_shows_how_the_closest_entries_differ(renamed):
    with pytest.raises(AssertionError) as failure:
        await renamed.assert_one(action="update", actor_id=8)
    assert str(failure.value).splitlines() == [
        "Expected one entry with action='update', actor_id=8, but found 0.",
        "Entries since the test began, closest first: 2",
        "  update Team 1 by 7",
        "    actor_id is '7'",
        "  login by nobody",
        "    action is 'login'",
        "    actor_id is None",
    ]


async def test_too_many_entries_fail(renamed):
    with pytest.raises(AssertionError, match=r"one entry.*found 2"):
        await renamed.assert_one()
    with pytest.raises(AssertionError, match=r"no entry.*found 1"):
        await renamed.assert_none(action="login")


async def test_a_misspelt_field_cannot_pass_for_no_match(renamed):
    with pytest.raises(TypeError, match=r"no field 'model'.*model_name"):
        await renamed.assert_none(model="Team")


async def test_entries_cannot_be_read_before_the_test_begins():
    with pytest.raises(AuditConfigError, match="no start yet"):
        await NewEntries(InMemoryAuditRepository()).all()


async def test_the_test_itself_may_migrate_the_log(kind, make_database):
    repository = PiccoloAuditRepository(engine_for(make_database(kind, migrated=False).url))
    await (entries := NewEntries(repository)).begin()
    await repository.migrate()
    await repository.log(AuditEntry("login"))
    await entries.assert_one(action="login")


class TestInATransactionThatIsRolledBack:
    @pytest.fixture
    async def session(self, database):
        engine = async_engine_for(database, "asyncpg" if database.kind == "postgres" else "aiosqlite")
        database.outside("CREATE TABLE team (id INTEGER PRIMARY KEY, name TEXT)")
        await sync_tracking([teams], repository=SQLAlchemyAuditRepository(engine))
        async with engine.connect() as connection:
            await connection.execute(teams.insert().values(id=1, name="Red"))
            async with AsyncSession(connection, join_transaction_mode="create_savepoint") as session:
                yield session
        await engine.dispose()
        assert database.outside("SELECT count(*) FROM admin_audit_log WHERE record_id = '1'") == "0"

    @pytest.fixture
    def audit_repository(self, session):
        return DatabaseAuditLogger(session)

    async def test_the_tests_writes_are_shown_without_its_fixtures(self, session, audit_entries):
        await session.execute(teams.update().values(name="Blue"))
        await session.commit()
        assert [entry.changes for entry in await audit_entries.all()] == [RENAMED]
