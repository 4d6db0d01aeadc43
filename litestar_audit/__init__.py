"""An audit log for Litestar, stored with Piccolo."""

from litestar_audit.capture.sync import sync_tracking
from litestar_audit.capture.track import Track
from litestar_audit.config import AuditConfig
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
from litestar_audit.piccolo_repository import PiccoloAuditRepository
from litestar_audit.plugin import AuditController, AuditPlugin
from litestar_audit.repositories.memory import InMemoryAuditRepository
from litestar_audit.repositories.protocols import AuditRepository
from litestar_audit.repositories.record_state import state_at
from litestar_audit.web.handler_helpers import (
    annotate_entry,
    audit_admin_action,
    extract_actor_info,
    extract_request_info,
)
from litestar_audit.web.middleware.config import AuditMiddlewareConfig
from litestar_audit.web.middleware.middleware import AuditMiddleware

AuditLogger = AuditRepository
DatabaseAuditLogger = PiccoloAuditRepository
InMemoryAuditLogger = InMemoryAuditRepository

__all__ = [
    "AuditAction",
    "AuditConfig",
    "AuditConfigError",
    "AuditConflictError",
    "AuditController",
    "AuditCursor",
    "AuditEntry",
    "AuditError",
    "AuditIntegrityError",
    "AuditLogger",
    "AuditMiddleware",
    "AuditMiddlewareConfig",
    "AuditOutcome",
    "AuditPlugin",
    "AuditQueryFilters",
    "AuditRepository",
    "AuditStoreError",
    "DatabaseAuditLogger",
    "InMemoryAuditLogger",
    "InMemoryAuditRepository",
    "Masking",
    "PiccoloAuditRepository",
    "Track",
    "annotate_entry",
    "audit_admin_action",
    "audit_context",
    "calculate_changes",
    "extract_actor_info",
    "extract_request_info",
    "mask_sensitive_changes",
    "state_at",
    "sync_tracking",
]
