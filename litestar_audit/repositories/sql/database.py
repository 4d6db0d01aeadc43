"""The names that the released migrations import from here."""

from litestar_audit.db.database import LOG, Database, Session

__all__ = ["LOG", "Database", "Session"]
