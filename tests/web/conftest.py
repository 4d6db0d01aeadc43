import pytest

from litestar_audit import InMemoryAuditRepository, PiccoloAuditRepository
from tests.support.databases import engine_for
from tests.web.harness import ThreeMethods


@pytest.fixture
def memory_repository():
    return InMemoryAuditRepository()


@pytest.fixture(params=["memory", "three-methods", "sqlite", "postgres"])
def any_repository(request, make_database):
    """Each of our repositories, and one that has only `log`, `query` and `count`."""
    if request.param == "memory":
        return InMemoryAuditRepository()
    if request.param == "three-methods":
        return ThreeMethods()
    return PiccoloAuditRepository(engine_for(make_database(request.param).url))
