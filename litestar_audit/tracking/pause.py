"""Pauses tracking for the writes of one block of code."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from weakref import WeakSet

from litestar_audit.core.ids import new_id


@dataclass
class Pause:
    """One `pause_tracking` block.

    Attributes:
        reason: Why tracking is paused.
        task: The task that entered the block, or None if it was entered outside an event loop.
        request_id: Groups the block's entries, if no request or `audit_context` block does.
        helpers: Tasks in which an ORM finishes the work of `task`. The pause covers them too.
        is_open: Whether the block is still running.
    """

    reason: str
    task: object
    request_id: str = field(default_factory=new_id)
    helpers: WeakSet[asyncio.Task[object]] = field(default_factory=WeakSet)
    is_open: bool = True


_innermost: ContextVar[Pause | None] = ContextVar("litestar_audit_pause", default=None)


@contextmanager
def pause_tracking(*, reason: str) -> Iterator[None]:
    """Leave the writes made in a `with` block out of the log, as for seed data or a backfill.

    In place of an entry for each row, each tracked table that the block writes to gets an
    `audit.tracking_paused` entry with the actor and the reason. `state_at` vouches for nothing across it.

    The pause covers only the task that entered the block. Other tasks are recorded as usual, even those
    that the block starts, as `asyncio.gather` does. A block entered outside an event loop covers the
    loops that it runs, as with `run_sync()`. With SQLAlchemy, flush the session inside the block.

    Args:
        reason: Why the writes are left out. It is stored in the entry's metadata.

    Raises:
        ValueError: `reason` is not a string, or is blank.
    """
    if not isinstance(reason, str) or not reason.strip():
        raise ValueError('pause_tracking needs a reason for the log, as in reason="seed data".')
    outer, pause = _innermost.get(), Pause(reason, running_task())
    _innermost.set(pause)
    try:
        yield
    finally:
        # A task that the block started keeps its own copy of the variable, so the pause itself is closed.
        pause.is_open = False
        # A token cannot be reset in another context, which is where Litestar may close a dependency.
        _innermost.set(outer)


def current_pause() -> Pause | None:
    """The pause that covers a write made now, if there is one."""
    pause = _innermost.get()
    if pause is None or not pause.is_open:
        return None
    task = running_task()
    return pause if pause.task is None or pause.task is task or task in pause.helpers else None


def running_task() -> asyncio.Task[object] | None:
    """The task that is running, or None outside one."""
    try:
        return asyncio.current_task()
    except RuntimeError:
        # No event loop is running.
        return None
