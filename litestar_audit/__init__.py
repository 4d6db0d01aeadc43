"""An audit log for Litestar, stored with Piccolo."""

from litestar_audit.capture.sync import sync_tracking
from litestar_audit.capture.track import Track
from litestar_audit.core.changes import calculate_changes, mask_sensitive_changes
from litestar_audit.core.context import audit_context
from litestar_audit.core.cursor import AuditCursor
from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.errors import (
    AuditConfigError,
    AuditConflictError,
    AuditError,
    AuditIntegrityError,
    AuditStoreError,
)
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.masking import Masking
from litestar_audit.repositories.history import state_at
from litestar_audit.repositories.memory import InMemoryAuditRepository
from litestar_audit.repositories.protocols import AuditRepository
from litestar_audit.repository import PiccoloAuditRepository

AuditLogger = AuditRepository
DatabaseAuditLogger = PiccoloAuditRepository
InMemoryAuditLogger = InMemoryAuditRepository

__all__ = [
    "AuditAction",
    "AuditConfigError",
    "AuditConflictError",
    "AuditCursor",
    "AuditEntry",
    "AuditError",
    "AuditIntegrityError",
    "AuditLogger",
    "AuditOutcome",
    "AuditQueryFilters",
    "AuditRepository",
    "AuditStoreError",
    "DatabaseAuditLogger",
    "InMemoryAuditLogger",
    "InMemoryAuditRepository",
    "Masking",
    "PiccoloAuditRepository",
    "Track",
    "audit_context",
    "calculate_changes",
    "mask_sensitive_changes",
    "state_at",
    "sync_tracking",
]
