"""One model tracked on an engine that carries the actor, and its twin untracked on a plain engine."""

import os
import time
from decimal import Decimal

from sqlalchemy import Numeric, String, insert, make_url
from sqlalchemy.ext.asyncio import AsyncEngine, AsyncSession, create_async_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from benchmarks.workers.shared import serve
from litestar_audit import audit_context, sync_tracking
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository


class Base(DeclarativeBase):
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(String(100), default="Product 1")
    description: Mapped[str] = mapped_column(default="A sample product, made to last.")
    price: Mapped[Decimal] = mapped_column(Numeric(10, 2), default=12)
    stock: Mapped[int] = mapped_column(default=0)


class Untracked(Base):
    __tablename__ = "untracked"


class Tracked(Base):
    __tablename__ = "tracked"


MODELS: dict[str, type[Base]] = {"untracked": Untracked, "tracked": Tracked}
engines: dict[str, AsyncEngine] = {}


async def prepare(driver: str) -> None:
    url = make_url(os.environ["DATABASE_URL"]).set(drivername=f"postgresql+{driver}")
    for name, model in MODELS.items():
        engines[name] = create_async_engine(url)
        async with engines[name].begin() as connection:
            await connection.run_sync(Base.metadata.create_all)
            await connection.execute(insert(model))
    await sync_tracking([Tracked], repository=SQLAlchemyAuditRepository(engines["tracked"]))


async def save_one(name: str, times: int) -> float:
    """Microseconds for each change and its commit."""
    async with AsyncSession(engines[name], expire_on_commit=False) as session:
        row = await session.get_one(MODELS[name], 1)
        start = time.perf_counter()
        for _ in range(times):
            with audit_context(actor_id=7, actor_email="support@example.com"):
                row.stock += 1
                await session.commit()
        return 1e6 * (time.perf_counter() - start) / times


if __name__ == "__main__":
    serve(globals())
