"""What the middleware needs from a host's SQLAlchemy: its commits, its new rows and its users' attributes.

The host may keep the log elsewhere, and have an old SQLAlchemy or one without asyncio. So this module imports
nothing else from its folder.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import event, inspect
from sqlalchemy.orm import Session


def watch_commits(began: Callable[[object], None], succeeded: Callable[[object], None]) -> None:
    """Call `began` with each session that starts to commit, and `succeeded` once it has committed."""
    for name, listener in (("before_commit", began), ("after_commit", succeeded)):
        if not event.contains(Session, name, listener):
            # Our listeners run first, because an error in one of the host's skips those after it.
            event.listen(Session, name, listener, insert=True)


@contextmanager
def intercepting_litestar_admin_rows(take: Callable[[Any], bool]) -> Iterator[None]:
    """Offer `take` each row that litestar-admin adds to the log. A row that it takes is not inserted."""

    def intercept(session: Session, *_: object) -> None:
        # litestar-admin imports its model only when it makes the first row.
        if (models := sys.modules.get("litestar_admin.audit.models")) is None:
            return
        for row in [row for row in session.new if isinstance(row, models.AuditLog)]:
            if take(row):
                session.expunge(row)

    event.listen(Session, "before_flush", intercept)
    try:
        yield
    finally:
        event.remove(Session, "before_flush", intercept)


def loaded_attribute(row: Any, name: str) -> Any:
    """Read `name` from a SQLAlchemy row without a query. Of an expired row, only the key is known."""
    mapper = row.__mapper__
    if name in vars(row) or name not in mapper.column_attrs:
        return getattr(row, name, None)
    key_names = [mapper.get_property_by_column(column).key for column in mapper.primary_key]
    key = inspect(row).identity or ()
    return dict(zip(key_names, key, strict=False)).get(name)
