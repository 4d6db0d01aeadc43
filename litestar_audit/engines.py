"""Piccolo's engines, extended to tell the triggers of tracked tables who is writing."""

from litestar_audit.capture.postgres.engine import AuditedPostgresEngine
from litestar_audit.capture.sqlite.engine import AuditedSQLiteEngine

__all__ = ["AuditedPostgresEngine", "AuditedSQLiteEngine"]
