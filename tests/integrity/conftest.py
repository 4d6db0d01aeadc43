import pytest

from litestar_audit import PiccoloAuditRepository
from litestar_audit.sealing.signing import SigningKey
from tests.support.databases import engine_for
from tests.support.owner import fill


@pytest.fixture
def key():
    return SigningKey.generate("sample")


@pytest.fixture
def signer(engine, key):
    return PiccoloAuditRepository(engine, signing_key=key.reveal())


@pytest.fixture
def auditor(engine, key):
    """Has the public key alone."""
    return PiccoloAuditRepository(engine, public_keys=[str(key.public)])


@pytest.fixture
async def sealed(signer):
    """e1 to e12 at positions 1 to 12, under three checkpoints. The first six are 100 days old."""
    await fill(signer, range(1, 7), days_old=100)
    await signer.seal()
    for numbers in (range(7, 10), range(10, 13)):
        await fill(signer, numbers)
        await signer.seal()
    return signer


@pytest.fixture
async def limited(database):
    """A repository on PostgreSQL whose role has the grants that the release documented."""
    role = f"{database.name}_app"
    database.outside(f"""
        CREATE ROLE {role} LOGIN;
        GRANT SELECT, INSERT ON admin_audit_log, admin_audit_seal, admin_audit_checkpoint TO {role};
        GRANT SELECT ON admin_audit_receipt, migration TO {role};
        GRANT SELECT, INSERT, UPDATE ON admin_audit_total TO {role}""")
    repository = PiccoloAuditRepository(engine_for(database.cluster.url(database.name, role)))
    yield repository
    await repository.close()
