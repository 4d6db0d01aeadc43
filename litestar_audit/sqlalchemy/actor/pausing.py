"""Lets `pause_tracking` cover the flush that ends `async with sessionmaker.begin()`.

A pause covers only the task that entered it, and SQLAlchemy runs that flush in a task of its own.
"""

import asyncio
from weakref import WeakKeyDictionary

from sqlalchemy import event
from sqlalchemy.orm import Session, SessionTransaction

from litestar_audit.tracking.pause import Pause, current_pause, running_task

_begun_in: WeakKeyDictionary[SessionTransaction, Pause] = WeakKeyDictionary()


def follow_sessions() -> None:
    """Listen to every session, unless that is being done. Outside a pause, the listeners do nothing."""
    for name, listener in (("after_transaction_create", _note_pause), ("before_commit", _extend_pause)):
        if not event.contains(Session, name, listener):
            # Ours go first, because one of the host's listeners may write.
            event.listen(Session, name, listener, insert=True)


def _note_pause(session: Session, transaction: SessionTransaction) -> None:
    if (pause := current_pause()) is not None:
        _begun_in[transaction] = pause


def _extend_pause(session: Session) -> None:
    transaction = session.get_transaction()
    pause = None if transaction is None else _begun_in.get(transaction)
    if pause is not None and (task := running_task()) is not None and _runs_only_sqlalchemy(task):
        pause.helpers.add(task)


def _runs_only_sqlalchemy(task: asyncio.Task[object]) -> bool:
    frame = getattr(task.get_coro(), "cr_frame", None)
    return frame is not None and frame.f_globals.get("__name__", "").startswith("sqlalchemy.")
