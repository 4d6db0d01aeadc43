"""Says in whose name an undo is made, and records the attempts that were refused."""

from contextlib import AbstractContextManager
from typing import Any

from litestar_audit.core.context import audit_context
from litestar_audit.core.entry import AuditOutcome
from litestar_audit.web.actor import identify
from litestar_audit.web.controller_request import ADMIN_LOGIN_KEY, MAY_UNDO_KEY, ControllerRequest
from litestar_audit.web.handler_helpers import extract_actor_info
from litestar_audit.web.undo.target import refused_undo

_APPLIED_KEY = "litestar_audit_undo_applied"
_REFUSAL_KEY = "litestar_audit_undo_refusal"


def in_users_name(request: ControllerRequest) -> AbstractContextManager[None]:
    """Return a block whose entries name the user whom the guards have judged."""
    # The host's `get_actor` knows nothing of the admin's login, and may name another account in this browser.
    by_admin_login = ADMIN_LOGIN_KEY in request.connection.state
    actor_id, email = identify(request.user) if by_admin_login else extract_actor_info(request.connection)
    return audit_context(actor_id=actor_id, actor_email=email)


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
