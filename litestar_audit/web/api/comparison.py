"""What the API answers when it is asked to compare two moments."""

from msgspec import Struct, field

from litestar_audit.core.errors import FilterError
from litestar_audit.history.past_state import RecordState
from litestar_audit.web.comparison import read_comparison, read_moment, read_record
from litestar_audit.web.controller_request import ControllerRequest


class AuditComparison(Struct, kw_only=True):
    before: RecordState = field(name="from")
    after: RecordState = field(name="to")
    changed: list[str]
    unchanged: list[str]
    unknown: list[str]


async def compare(request: ControllerRequest) -> AuditComparison:
    read_record(request)
    if (before := await read_moment(request, "from")) is None:
        raise FilterError("from", "is needed. Give the id of an entry, or a time.")
    found = await read_comparison(request, before, await read_moment(request, "to"))
    return AuditComparison(
        before=found.before.state,
        after=found.after.state,
        changed=found.fields("changed"),
        unchanged=found.fields("unchanged"),
        unknown=found.fields("unknown"),
    )
