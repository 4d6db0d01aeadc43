import pytest

from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository


@pytest.fixture
def log(async_engine):
    return SQLAlchemyAuditRepository(async_engine)
