"""The names that the released migrations import from here."""

from litestar_audit.db.migrations import ADDED_COLUMNS, require_unicode

__all__ = ["ADDED_COLUMNS", "require_unicode"]
