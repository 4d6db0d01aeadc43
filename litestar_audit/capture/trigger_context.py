"""Who is writing, as an audited engine tells it to the triggers."""

import msgspec

from litestar_audit.core import limits
from litestar_audit.core.context import current_source
from litestar_audit.core.entry import as_text
from litestar_audit.core.json_values import json_document
from litestar_audit.core.masking import Masking


def context_row(masking: Masking) -> tuple[str | None, ...]:
    """Actor id, email, address, user agent, request id and metadata, as the log stores them."""
    source = current_source.get()
    if source is None:
        return (None,) * 6
    who = source.attribution()
    metadata = {**who.route, **who.metadata}
    return (
        as_text(who.actor_id, limits.NAME),
        as_text(who.actor_email, limits.NAME),
        as_text(who.ip_address, limits.ADDRESS),
        as_text(who.user_agent, limits.USER_AGENT),
        as_text(who.request_id, limits.REQUEST_ID),
        msgspec.json.encode(json_document(metadata, masking, changes=False)).decode() if metadata else None,
    )
