"""Carries the actor from `app.emit` to the event's listeners."""

from collections.abc import Sequence
from typing import Any

from litestar.events import EventListener, SimpleEventEmitter

from litestar_audit.core.context import Source, current_source


class AttributingEventEmitter(SimpleEventEmitter):
    """Litestar's emitter, whose listeners act for the request or the block that emitted the event.

    Litestar runs listeners in tasks that the lifespan starts, which inherit nothing from the emitting code.
    Only the actor's source is passed on. The whole context would also pass on an open transaction.
    """

    def __init__(self, listeners: Sequence[EventListener]) -> None:
        super().__init__([_taking_source(listener) for listener in dict.fromkeys(listeners)])

    def emit(self, event_id: str, *args: Any, **kwargs: Any) -> None:
        """Emit an event as Litestar does."""
        super().emit(event_id, current_source.get(), *args, **kwargs)


def _taking_source(listener: EventListener) -> EventListener:
    async def run(source: Source | None, /, *args: Any, **kwargs: Any) -> None:
        token = current_source.set(source)
        try:
            await listener.fn(*args, **kwargs)
        finally:
            current_source.reset(token)

    return EventListener(*listener.event_ids)(run)
