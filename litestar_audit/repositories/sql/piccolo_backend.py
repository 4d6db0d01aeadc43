"""The names that the released migrations import from here."""

from litestar_audit.piccolo.backend import backend_of

__all__ = ["backend_of"]
