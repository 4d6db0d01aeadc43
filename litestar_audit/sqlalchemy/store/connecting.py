"""Opens a connection exactly as an engine does, but outside its pool."""

from typing import Any

from sqlalchemy import Engine
from sqlalchemy.util import greenlet_spawn


async def open_driver_connection(engine: Engine) -> Any:
    """A new connection of the async driver behind `engine`, which the caller must close."""
    return await greenlet_spawn(_open, engine)


def _open(engine: Engine) -> Any:
    # A recreated pool is empty, and has the original's creator and listeners. One for each connection
    # means that neither the pool's size nor its event loop matters.
    pooled = engine.pool.recreate().connect()
    try:
        # A listener may have left its settings in an open transaction.
        pooled.commit()
    except BaseException:
        pooled.invalidate()
        raise
    connection = pooled.driver_connection
    pooled.detach()
    return connection
