"""Who is writing, as an audited engine tells it to the triggers."""

from typing import NamedTuple

import msgspec

from litestar_audit.core import limits
from litestar_audit.core.context import Attribution, current_source
from litestar_audit.core.entry import as_text
from litestar_audit.core.json_values import json_document
from litestar_audit.core.masking import Masking
from litestar_audit.tracking.pause import current_pause

# Inside `pause_tracking`, this takes the place of the brace that opens the metadata. The encoder writes no
# spaces, so no key of `audit_context` can pause tracking. The triggers of version 1 store it as it is.
PAUSED = '{"audit.paused": true,'


class TriggerContext(NamedTuple):
    """The columns of an entry that a trigger cannot know by itself, as the log stores them.

    PostgreSQL's triggers receive the fields as an array. Installed triggers rely on this order, so a new
    field goes last. SQLite's receive them in the columns of `admin_audit_context`, which have these names.
    """

    actor_id: str | None = None
    actor_email: str | None = None
    ip_address: str | None = None
    user_agent: str | None = None
    request_id: str | None = None
    metadata: str | None = None
    tenant_id: str | None = None


# The fields that say who wrote and from where, which a trigger copies to its entries as they are.
WRITER_FIELDS = tuple(name for name in TriggerContext._fields if name not in ("metadata", "tenant_id"))
_NOBODY = TriggerContext()


def current_trigger_context(masking: Masking) -> TriggerContext:
    """The context of the current request or `audit_context` block, with `masking` applied to its metadata."""
    source, pause = current_source.get(), current_pause()
    if source is None and pause is None:
        return _NOBODY
    who = source.attribution() if source else Attribution()
    metadata = {**who.route, **who.metadata}
    if pause:
        who = who._replace(request_id=who.request_id or pause.request_id)
        metadata["reason"] = pause.reason
    text = msgspec.json.encode(json_document(metadata, masking, changes=False)).decode() if metadata else None
    return TriggerContext(
        actor_id=as_text(who.actor_id, limits.NAME),
        actor_email=as_text(who.actor_email, limits.NAME),
        ip_address=as_text(who.ip_address, limits.ADDRESS),
        user_agent=as_text(who.user_agent, limits.USER_AGENT),
        request_id=as_text(who.request_id, limits.REQUEST_ID),
        metadata=PAUSED + text.removeprefix("{") if pause and text else text,
        tenant_id=as_text(who.tenant_id or None, limits.NAME),
    )
