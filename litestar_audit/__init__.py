"""An audit log for Litestar, stored with Piccolo."""

from litestar_audit.config import AuditConfig
from litestar_audit.core.changes import calculate_changes, mask_sensitive_changes
from litestar_audit.core.context import audit_context, tenant_context
from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.errors import (
    AuditConfigError,
    AuditConflictError,
    AuditError,
    AuditIntegrityError,
    AuditStoreError,
)
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.core.masking import Masking
from litestar_audit.derived.summary import ActorCount, AuditSummary, DayCount, ModelCount
from litestar_audit.drivers import audit_transaction
from litestar_audit.history.past_state import RecordState
from litestar_audit.piccolo.repository import PiccoloAuditRepository
from litestar_audit.plugin import AuditController, AuditPlugin
from litestar_audit.recording.health import DeliveryHealth
from litestar_audit.repository.memory import InMemoryAuditRepository
from litestar_audit.repository.protocols import AuditRepository, RelatedEntry, SealState
from litestar_audit.repository.reader import state_at
from litestar_audit.sealing.entry_checks import Findings, Verification
from litestar_audit.tracking.pause import pause_tracking
from litestar_audit.tracking.sync import sync_tracking
from litestar_audit.tracking.track import Track
from litestar_audit.undo.plan import AuditUndoError, UndoField, UndoLink, UndoObstacle, UndoPlan, UndoRow
from litestar_audit.web.config import AuditViewer
from litestar_audit.web.handler_helpers import (
    annotate_entry,
    audit_admin_action,
    extract_actor_info,
    extract_request_info,
)
from litestar_audit.web.middleware.config import AuditMiddlewareConfig
from litestar_audit.web.middleware.middleware import AuditMiddleware

__version__ = "0.2.0"

AuditLogger = AuditRepository
DatabaseAuditLogger = PiccoloAuditRepository
InMemoryAuditLogger = InMemoryAuditRepository

__all__ = [
    "ActorCount",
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
    "AuditSummary",
    "AuditUndoError",
    "AuditViewer",
    "DatabaseAuditLogger",
    "DayCount",
    "DeliveryHealth",
    "Findings",
    "InMemoryAuditLogger",
    "InMemoryAuditRepository",
    "Masking",
    "ModelCount",
    "PiccoloAuditRepository",
    "RecordState",
    "RelatedEntry",
    "SealState",
    "Track",
    "UndoField",
    "UndoLink",
    "UndoObstacle",
    "UndoPlan",
    "UndoRow",
    "Verification",
    "__version__",
    "annotate_entry",
    "audit_admin_action",
    "audit_context",
    "audit_transaction",
    "calculate_changes",
    "extract_actor_info",
    "extract_request_info",
    "mask_sensitive_changes",
    "pause_tracking",
    "state_at",
    "sync_tracking",
    "tenant_context",
]
