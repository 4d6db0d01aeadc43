import gc
import os
import shutil
import uuid

import pytest
from hypothesis import HealthCheck, settings

from litestar_audit import InMemoryAuditRepository, PiccoloAuditRepository
from litestar_audit.tables import AuditLog
from tests.support.cluster import Cluster
from tests.support.databases import Database, engine_for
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
