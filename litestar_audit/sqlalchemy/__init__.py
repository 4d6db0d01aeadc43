"""The log in an app that uses SQLAlchemy. Needs the `sqlalchemy` extra."""

from importlib.util import find_spec

if find_spec("sqlalchemy") is None:
    raise ImportError("litestar_audit.sqlalchemy needs SQLAlchemy. Install litestar-audit[sqlalchemy].")

from litestar_audit.sqlalchemy.actor.listeners import carry_actor
from litestar_audit.sqlalchemy.audit_log import AuditLog
from litestar_audit.sqlalchemy.repository import SQLAlchemyAuditRepository

__all__ = ["AuditLog", "SQLAlchemyAuditRepository", "carry_actor"]
