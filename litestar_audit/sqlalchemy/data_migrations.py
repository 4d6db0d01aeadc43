"""Attributes the writes of Alembic's data migrations to their revisions."""

import inspect
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from litestar_audit.core.context import Attribution, AttributionBlock, current_source, overlay
from litestar_audit.core.ids import new_id
from litestar_audit.sqlalchemy.actor.listeners import carry_actor


@contextmanager
def attribute_migrations(connection: Connection) -> Iterator[None]:
    """Attribute what each Alembic revision writes in a `with` block to the actor `alembic:` and its id.

    Put it around `context.run_migrations()` in env.py. Each revision gets a request id of its own, and
    `revision` and `direction` in its metadata. An `audit_context` around the block may name another actor.

    Args:
        connection: The connection that was given to `context.configure`.
    """
    carry_actor(connection.engine)
    outer = current_source.get()
    token = current_source.set(_RunningRevision(outer.attribution() if outer else Attribution()))
    try:
        yield
    finally:
        current_source.reset(token)


class _RunningRevision:
    """A `RequestSource` for which each step of a migration is a request."""

    has_ended = False

    def __init__(self, outer: Attribution) -> None:
        self._outer = outer._replace(request_id=None)
        self._request_ids: defaultdict[str, str] = defaultdict(new_id)

    def attribution(self, within: AttributionBlock | None = None) -> Attribution:
        step = _running_step()
        actor = f"alembic:{step['revision']}" if step else "alembic"
        own = Attribution(actor, request_id=self._request_ids[repr(step)], metadata=step)
        return overlay(own.overlaid(self._outer), within.with_enclosing() if within else ())

    def block_opened(self, block: AttributionBlock) -> None:
        """A migration's blocks apply only to the code inside them."""

    def block_closed(self, block: AttributionBlock, error: BaseException | None) -> None:
        """There is nothing to forget."""


def _running_step() -> dict[str, str]:
    """The revision and the direction of the script that has called the running code, if one has."""
    # Alembic has a hook for after each step, but none for before it.
    step, frame = {}, inspect.currentframe()
    while frame is not None:
        # The outermost counts, because one revision may call another's function.
        if frame.f_code.co_name in ("upgrade", "downgrade") and "down_revision" in frame.f_globals:
            step = {"revision": frame.f_globals["revision"], "direction": frame.f_code.co_name}
        frame = frame.f_back
    return step
