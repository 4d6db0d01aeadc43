"""The names that the released migrations import from here."""

from litestar_audit.db.postgres_ddl import MIGRATION_LOCK, build_concurrently, with_brief_lock

__all__ = ["MIGRATION_LOCK", "build_concurrently", "with_brief_lock"]
