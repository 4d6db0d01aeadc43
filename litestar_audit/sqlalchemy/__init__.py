"""The log in an app that uses SQLAlchemy. Needs the `sqlalchemy` extra."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if find_spec("sqlalchemy") is None:
    raise ImportError("litestar_audit.sqlalchemy needs SQLAlchemy. Install litestar-audit[sqlalchemy].")

__all__ = ["AuditLog", "SQLAlchemyAuditRepository", "attribute_migrations", "carry_actor"]

if TYPE_CHECKING:
    from litestar_audit.sqlalchemy.actor.listeners import carry_actor
    from litestar_audit.sqlalchemy.audit_log import AuditLog
    from litestar_audit.sqlalchemy.data_migrations import attribute_migrations
    from litestar_audit.sqlalchemy.repository import SQLAlchemyAuditRepository
else:
    # The names are imported on first use. They need SQLAlchemy 2 with asyncio, and `hooks` must work without.
    _MODULES = {
        "AuditLog": "audit_log",
        "SQLAlchemyAuditRepository": "repository",
        "attribute_migrations": "data_migrations",
        "carry_actor": "actor.listeners",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
