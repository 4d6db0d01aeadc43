"""The model of `sqlalchemy_shop` under SQLAlchemy-Continuum, with that library's default settings."""

from sqlalchemy.ext.asyncio import AsyncEngine
from sqlalchemy.orm import DeclarativeBase, configure_mappers
from sqlalchemy_continuum import make_versioned, version_class

from benchmarks.workers.shared import serve
from benchmarks.workers.sqlalchemy_saves import Columns, engine_with_row, time_saves

make_versioned(user_cls=None)


class Base(DeclarativeBase):
    pass


class Versioned(Columns, Base):
    __tablename__ = "versioned"
    __versioned__ = {}  # noqa: RUF012


configure_mappers()
engines: dict[str, AsyncEngine] = {}


async def prepare(driver: str) -> None:
    engines["versioned"] = await engine_with_row(Versioned, driver)


async def save_one(times: int) -> float:
    return await time_saves(engines["versioned"], Versioned, times)


async def count_versions() -> int:
    async with engines["versioned"].connect() as connection:
        table = version_class(Versioned).__table__.name
        return (await connection.exec_driver_sql(f"SELECT count(*) FROM {table}")).scalar_one()


async def close() -> None:
    await engines["versioned"].dispose()


if __name__ == "__main__":
    serve(globals())
