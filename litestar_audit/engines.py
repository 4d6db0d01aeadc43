"""Piccolo's engines, extended to tell the triggers of tracked tables who is writing."""

from litestar_audit.piccolo.actor.postgres import AuditedPostgresEngine
from litestar_audit.piccolo.actor.sqlite import AuditedSQLiteEngine

__all__ = ["AuditedPostgresEngine", "AuditedSQLiteEngine"]
