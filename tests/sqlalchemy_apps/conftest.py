import pytest

from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.sqlalchemy_engines import DRIVERS, async_engine_for


@pytest.fixture(params=DRIVERS)
def driver(request):
    """Each async driver. Narrow it with `@pytest.mark.parametrize("driver", ["aiosqlite"])`."""
    return request.param


@pytest.fixture
def app_database(driver, make_database):
    """A migrated database for the driver."""
    return make_database(DRIVERS[driver])


@pytest.fixture
async def async_engine(driver, app_database):
    engine = async_engine_for(app_database, driver)
    yield engine
    await engine.dispose()


@pytest.fixture
def log(async_engine):
    return SQLAlchemyAuditRepository(async_engine)
