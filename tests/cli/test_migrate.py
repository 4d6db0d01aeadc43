from litestar_audit import InMemoryAuditRepository, PiccoloAuditRepository
from tests.support.databases import MIGRATIONS, engine_for


async def test_check_names_the_command_which_migrates_the_repositorys_own_database(
    audit, kind, make_database
):
    own = PiccoloAuditRepository(engine_for(make_database(kind, migrated=False).url))
    assert "Run `litestar audit migrate`" in (await audit("check", exits=1, repository=own)).stdout
    printed = (await audit("migrate", repository=own)).stdout
    assert printed.splitlines() == [f"Ran migration {name}." for name in MIGRATIONS]
    assert "warn" not in (await audit("check", repository=own)).stdout
    assert "No migration is pending" in (await audit("migrate", repository=own)).stderr


async def test_a_repository_with_no_database_is_refused(audit):
    refused = await audit("migrate", exits=1, repository=InMemoryAuditRepository())
    assert "not InMemoryAuditRepository" in refused.stderr
