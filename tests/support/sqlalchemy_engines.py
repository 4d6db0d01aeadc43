"""SQLAlchemy's engines for a test's database."""

from sqlalchemy import URL, create_engine, make_url
from sqlalchemy.ext.asyncio import create_async_engine

# Each async driver, with the kind of its database.
DRIVERS = {"asyncpg": "postgres", "psycopg": "postgres", "aiosqlite": "sqlite"}


def url_for(database, driver):
    if database.kind == "sqlite":
        return URL.create(f"sqlite+{driver}", database=database.name)
    return make_url(database.url).set(drivername=f"postgresql+{driver}")


def async_engine_for(database, driver, **options):
    return create_async_engine(url_for(database, driver), **options)


def sync_engine_for(database, **options):
    return create_engine(url_for(database, "pysqlite" if database.kind == "sqlite" else "psycopg"), **options)
