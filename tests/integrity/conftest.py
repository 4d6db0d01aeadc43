import pytest

from litestar_audit import PiccoloAuditRepository
from litestar_audit.integrity.signing import SigningKey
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
