import gc
import os
import shutil
import uuid

import pytest
from hypothesis import HealthCheck, settings

from litestar_audit import InMemoryAuditRepository, PiccoloAuditRepository
from litestar_audit.sealing.signing import SigningKey
from litestar_audit.tables import AuditLog
from tests.support.cluster import Cluster
from tests.support.databases import Database, engine_for
from tests.support.owner import fill
from tests.support.shop import shop_on

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

for name in ("DATABASE_URL", "LITESTAR_AUDIT_SIGNING_KEY", "LITESTAR_AUDIT_PUBLIC_KEYS", "PICCOLO_CONF"):
    os.environ.pop(name, None)
# Many tests start a Python process, and compiling the same modules again would take most of their time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_collection_finish():
    """Spare the garbage collector from walking every imported module again and again."""
    gc.freeze()


def pytest_generate_tests(metafunc):
    """Run on each database, unless the test is marked `only("sqlite")` or `only("postgres")`."""
    only = metafunc.definition.get_closest_marker("only")
    if "repository" in metafunc.fixturenames:
        metafunc.parametrize("kind", only.args if only else ["memory", "sqlite", "postgres"])
    elif "kind" in metafunc.fixturenames:
        metafunc.parametrize("kind", only.args if only else ["sqlite", "postgres"])


@pytest.fixture(scope="session")
def cluster():
    with Cluster() as running:
        yield running


@pytest.fixture(scope="session")
def postgres_template(cluster):
    cluster.psql("CREATE DATABASE migrated")
    Database("migrated", cluster).migrate()
    return "migrated"


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("template") / "migrated.sqlite")
    Database(path).migrate()
    return path


@pytest.fixture
def make_database(request, tmp_path):
    """Makes databases: empty, or with the log and piccolo-admin's tables migrated."""
    made = []

    def make(kind, *, migrated=True, encoding=None):
        name = f"test_{uuid.uuid4().hex}"
        template = request.getfixturevalue(f"{kind}_template") if migrated else None
        if kind == "sqlite":
            path = str(tmp_path / f"{name}.sqlite")
            return Database(shutil.copy(template, path) if template else path)
        made.append(Database(name, request.getfixturevalue("cluster")))
        source = f"template0 ENCODING '{encoding}'" if encoding else template or "template1"
        made[-1].cluster.psql(f"CREATE DATABASE {name} TEMPLATE {source}")
        return made[-1]

    yield make
    for database in made:
        database.cluster.psql(f"DROP DATABASE {database.name} WITH (FORCE)")


@pytest.fixture
def database(kind, make_database):
    return make_database(kind)


@pytest.fixture
def engine(database):
    """An audited engine, which is also the default one of `AuditLog` and so of the repository."""
    AuditLog._meta.db = engine = engine_for(database.url)
    yield engine
    AuditLog._meta.db = None


@pytest.fixture
def store(engine):
    """The Piccolo repository, on each database."""
    return PiccoloAuditRepository(engine)


@pytest.fixture
def repository(kind, request):
    """Each of the three stores."""
    return InMemoryAuditRepository() if kind == "memory" else request.getfixturevalue("store")


@pytest.fixture
async def shop(engine):
    async with shop_on(engine):
        yield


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
