"""Says in whose name an undo is made, and records the attempts that were refused."""

from contextlib import AbstractContextManager
from typing import Any

from litestar_audit.core.context import audit_context
from litestar_audit.core.entry import AuditEntry, AuditOutcome
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.repository.reader import Reader
from litestar_audit.undo.plan import UNDO
from litestar_audit.web.actor import identify
from litestar_audit.web.controller_request import ADMIN_LOGIN_KEY, MAY_UNDO_KEY, ControllerRequest
from litestar_audit.web.handler_helpers import extract_actor_info
from litestar_audit.web.undo.target import refused_undo

_APPLIED_KEY = "litestar_audit_undo_applied"
_REFUSAL_KEY = "litestar_audit_undo_refusal"


# The key in the metadata of an undo's entries that holds the random id of the form which confirmed it.
FORM_ID = "form_id"
# How many of the newest undos are searched for that of a form which was sent twice.
_RECENT_UNDOS = 50


def in_users_name(request: ControllerRequest, **metadata: Any) -> AbstractContextManager[None]:
    """Return a block whose entries name the user whom the guards have judged."""
    # The host's `get_actor` knows nothing of the admin's login, and may name another account in this browser.
    by_admin_login = ADMIN_LOGIN_KEY in request.connection.state
    actor_id, email = identify(request.user) if by_admin_login else extract_actor_info(request.connection)
    return audit_context(actor_id=actor_id, actor_email=email, **metadata)


async def undo_of_form(reader: Reader, form_id: str) -> AuditEntry | None:
    """Return the undo that this form has already made, as the first half of a double click does."""
    filters = AuditQueryFilters(action=UNDO, outcome=AuditOutcome.SUCCESS, limit=_RECENT_UNDOS)
    undos = await reader.query(filters)
    return next((undo for undo in undos if (undo.metadata or {}).get(FORM_ID) == form_id), None)


def note_applied(request: ControllerRequest) -> None:
    request.connection.state[_APPLIED_KEY] = True


def note_refusal(request: ControllerRequest, **details: Any) -> None:
    """Keep `details` for the metadata of the entry that records this refusal."""
    request.connection.state[_REFUSAL_KEY] = details


async def record_if_refused(request: ControllerRequest, status: int) -> None:
    """Record a POST that undid nothing. One that succeeded is in the log already, as the undo's entries."""
    state, scope = request.connection.state, request.connection.scope
    if _APPLIED_KEY in state:
        return
    # The status cannot show a guard's refusal, because an exception handler may answer it with any.
    by_guard = MAY_UNDO_KEY not in state and status < 500
    details = {
        "method": scope.get("method"),
        "path": scope["path"],
        "status_code": status,
        **state.get(_REFUSAL_KEY, {"refused_by": "guard"} if by_guard else {}),
    }
    outcome = AuditOutcome.DENIED if by_guard or status == 403 else AuditOutcome.FAILURE
    with in_users_name(request):
        entry = refused_undo(request.params, outcome, details)
    await request.config.record(entry)
