"""Finds the `audit_context` blocks that speak for a whole request, and not just for the code inside them.

Litestar may run a dependency in a task of its own, from which no context variable reaches the handler, and it
closes the dependency before the response is sent. So the request keeps a dependency's block itself.
"""

import asyncio
import inspect
from types import CodeType
from typing import Any, NamedTuple

from litestar_audit.core.context import Block


class _Opening(NamedTuple):
    """Where a block was opened."""

    caller: CodeType
    task: asyncio.Task[Any] | None


class RequestBlocks:
    """Follows the blocks that are opened during one request."""

    def __init__(self) -> None:
        # The blocks that are open, and those of dependencies that have been closed, oldest first.
        self._openings: dict[Block, _Opening] = {}
        self._closed_dependencies: set[Block] = set()
        self._last_error: BaseException | None = None
        self._left_by_last_error: Block | None = None

    def opened(self, block: Block) -> None:
        """Note that the calling code has entered `block`."""
        # A task or a thread that the app has started cannot be a dependency, so its blocks stay its own.
        if (caller := _litestar_caller()) is not None:
            self._openings[block] = _Opening(caller, _current_task())

    def closed(self, block: Block, error: BaseException | None) -> None:
        """Note that the calling code has left `block`, because of `error` if there is one."""
        if (opening := self._openings.get(block)) is None:
            return
        if _is_done(opening.task) or _litestar_caller() not in (opening.caller, None):
            # Litestar opened the block in one place and closes it in another, so it spans a `yield`.
            self._closed_dependencies.add(block)
            return
        del self._openings[block]
        if isinstance(error, Exception) and error is not self._last_error:
            self._last_error, self._left_by_last_error = error, block

    def of_dependencies(self) -> list[Block]:
        """Return the blocks that the request's dependencies have yielded in, with the blocks around them.

        An open block is left out while its task runs, because that task's context variable already has it.
        """
        return [
            member
            for block, opening in self._openings.copy().items()
            if block in self._closed_dependencies or _is_done(opening.task)
            for member in block.with_enclosing()
        ]

    def left_by(self, error: BaseException) -> Block | None:
        """Return the innermost block that `error` has passed through, if any."""
        return self._left_by_last_error if error is self._last_error else None


def _litestar_caller() -> CodeType | None:
    """Return the function of Litestar's that has called the running code, within the current task."""
    frame = inspect.currentframe()
    while frame is not None:
        package, _, _ = frame.f_globals.get("__name__", "").partition(".")
        if package == "litestar":
            return frame.f_code
        frame = None if package == "asyncio" else frame.f_back
    return None


def _current_task() -> asyncio.Task[Any] | None:
    try:
        return asyncio.current_task()
    except RuntimeError:
        # This thread has no event loop.
        return None


def _is_done(task: asyncio.Task[Any] | None) -> bool:
    return task is not None and task.done()
