"""The model and the timed work that our SQLAlchemy worker shares with its peer's."""

import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from decimal import Decimal

from sqlalchemy import URL, Numeric, String, make_url
from sqlalchemy.ext.asyncio import AsyncEngine, AsyncSession, create_async_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column


class Columns:
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(String(100), default="Product 1")
    description: Mapped[str] = mapped_column(default="A sample product, made to last.")
    price: Mapped[Decimal] = mapped_column(Numeric(10, 2), default=12)
    stock: Mapped[int] = mapped_column(default=0)


async def engine_with_row(model: type[DeclarativeBase], driver: str, file_suffix: str = "") -> AsyncEngine:
    """On SQLite, a suffix gives the model a file of its own."""
    address = os.environ["DATABASE_URL"]
    if driver == "aiosqlite":
        engine = create_async_engine(URL.create("sqlite+aiosqlite", database=address + file_suffix))
    else:
        engine = create_async_engine(make_url(address).set(drivername=f"postgresql+{driver}"))
    async with engine.begin() as connection:
        await connection.run_sync(model.metadata.create_all)
    async with AsyncSession(engine) as session, session.begin():
        session.add(model())
    return engine


async def time_saves(
    engine: AsyncEngine,
    model: type[Columns],
    times: int,
    around: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> float:
    """Microseconds for each change and its commit."""
    async with AsyncSession(engine, expire_on_commit=False) as session:
        row = await session.get_one(model, 1)
        start = time.perf_counter()
        for _ in range(times):
            with around():
                row.stock += 1
                await session.commit()
        return 1e6 * (time.perf_counter() - start) / times
