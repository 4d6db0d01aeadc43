"""Merges the entry that litestar-admin makes for an edit with ours, so that the edit is in the log once.

litestar-admin adds a row of its own to `admin_audit_log` after each edit, and has no setting to stop that.
The row would repeat the entry of a trigger or of the middleware, without our masking or a request id.
"""

from typing import Any, cast

from litestar import Litestar
from litestar.connection import ASGIConnection
from litestar.types import Scope

from litestar_audit.core.context import AttributionBlock, current_source
from litestar_audit.core.entry import AuditAction
from litestar_audit.web.handler_helpers import annotate_entry
from litestar_audit.web.middleware.request_context import RequestContext

_TRIGGERS_ACTIONS = (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE)


def take_over_row(app: Litestar, row: Any, admins: list[Any]) -> bool:
    """Give the row's values to the entry of the current request to `app`. Returns whether the row can go.

    The row stays if neither a trigger nor the middleware records the edit.
    """
    source = current_source.get()
    request = source.request if isinstance(source, AttributionBlock) else source
    if not isinstance(request, RequestContext) or request.has_ended:
        return False
    if request.scope.get("litestar_app") is not app:
        return False
    # The row has the name in the URL, which is the view's. Triggers know a model by the name of its class.
    views = {view.identity: view for admin in admins for view in admin.registry}
    model = getattr(views.get((row.model_name or "").lower()), "model", None)
    model_name = model.__name__ if model else row.model_name
    is_tracked = request.shared.tracked_name(model_name) is not None
    # The middleware makes one entry for a request, and that entry may describe another action already.
    if not request.is_being_recorded or "action" in (request.annotations or {}):
        return is_tracked and row.action in _TRIGGERS_ACTIONS
    annotate_entry(
        ASGIConnection(cast(Scope, request.scope)),
        action=row.action,
        model_name=model_name,
        record_id=row.record_id,
        # The row's values would include the columns that a `Track` masks or ignores.
        changes=None if is_tracked else row.changes,
        metadata=row.metadata_,
    )
    return True
